"""Flies an ArduPilot flight file in the model, and works its repeat commands as the firmware does."""

import json

import numpy as np
from formats.samples import metres

from turncost_planner import save_plan
from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.autopilot.waypoints import LEG, TIME, Waypoints, X, Y

STEP = 0.01


def valve_tracks(folder, mission, planned):
    """For each route, rows of time, x, y, z, yaw and whether the valve is open."""
    return [_flown(path, mission) for path in save_plan(planned, folder / "f.plan", mission)]


def _flown(path, mission):
    rows, commands = [], []
    for item in json.loads(path.read_text())["mission"]["items"]:
        command, values = item["command"], item["params"]
        if command in (16, 22):
            rows.append(values)
        elif command in (181, 183):
            commands.append((len(rows) - 1, 0, 1.0))
        elif command in (182, 184):
            cycles, cycle = values[1:3] if command == 182 else values[2:4]
            # It is timed 50 times a second.
            commands.append((len(rows) - 1, cycles, np.ceil(cycle / 2 / 0.02) * 0.02))
    rows, model = np.array(rows, float), AUTOPILOTS["ardupilot"]
    places = np.array([metres(longitude, latitude) for latitude, longitude in rows[:, 4:6]])
    waypoints = Waypoints(places, rows[:, 0].copy(), rows[:, 1].copy(), rows[:, 3].copy(), rows[:, 6].copy())
    track = model.cruise(waypoints, float(mission.speed or 5), model.airframe)
    times = np.arange(0, track[-1, TIME], STEP)
    is_open = np.zeros(len(times))
    for leg, cycles, seconds in commands:
        since = times - track[min(np.searchsorted(track[:, LEG], leg), len(track) - 1), TIME]
        is_open[since >= 0] = ((since // seconds % 2 == 0) & (since < 2 * cycles * seconds))[since >= 0]
    x, y = (np.interp(times, track[:, TIME], track[:, axis]) for axis in (X, Y))
    return np.column_stack([times, x, y, 0 * times, 0 * times, is_open])
