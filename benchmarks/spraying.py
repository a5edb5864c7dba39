"""What the payload does in each mishap, with the real planner and follower processes on the wall clock.

    python benchmarks/spraying.py [--repeats 3] [--swath 3] [MISHAP ...]

Each mishap comes at full speed, in the middle of a pass over a pond. The drone is a point that lags its commands.
"""

from __future__ import annotations

import argparse
import json
import signal
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from sensor_msgs.msg import BatteryState

from turncost_planner.sim.spray_trial import SprayTrial


def take_over(velocity: tuple[float, float, float], trial: SprayTrial) -> None:
    trial.pilot = velocity


def signal_follower(number: int, trial: SprayTrial) -> None:
    trial.follower.process.send_signal(number)


def run_low(trial: SprayTrial) -> None:
    trial.client.publish("battery", BatteryState(percentage=0.1))
    trial.fly_until(lambda: trial.progress["state"] == "between_routes", "the way home")
    trial.client.publish("battery", BatteryState(percentage=1.0))
    trial.call("next_route")


def restart(planner: bool, follower: bool, trial: SprayTrial) -> None:
    for is_killed, node in ((planner, trial.planner), (follower, trial.follower)):
        if is_killed:
            node.process.kill()
    trial.fly(3)
    if planner:
        trial.start_planner()
    if follower:
        trial.start_follower()


# For the first kind we measure how long the spraying goes on, and for the second how much is sprayed twice.
STOPS: dict[str, Callable[[SprayTrial], None]] = {
    "cancel": lambda trial: trial.call("cancel"),
    "pilot-stops": partial(take_over, (0.0, 0.0, 0.0)),
    "pilot-veers": partial(take_over, (3.0, 3.0, 0.0)),
    "pilot-climbs": partial(take_over, (4.75, 0.0, 2.0)),
    "follower-killed": partial(signal_follower, signal.SIGKILL),
    "follower-frozen": partial(signal_follower, signal.SIGSTOP),
    "follower-hung-up": partial(signal_follower, signal.SIGHUP),
}
BREAKS: dict[str, Callable[[SprayTrial], None]] = {
    "replan": lambda trial: trial.call("replan"),
    "battery": run_low,
    "planner-restart": partial(restart, True, False),
    "follower-restart": partial(restart, False, True),
    "both-restart": partial(restart, True, True),
}


def measure(mishap: str, swath: float, delay: float) -> str:
    pond = {"exterior": [[5, 0], [55, 0], [55, 3 * swath], [5, 3 * swath]]}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "mission.json")
        file.write_text(json.dumps({"home": {"x": 0, "y": 0}, "areas": [pond], "swath": swath, "altitude": 3}))
        planning = {"mission_file": str(file), "state_file": f"{folder}/state.json", "time_budget": 1.0}
        with SprayTrial(planning, lockstep=False, log=subprocess.DEVNULL) as trial:
            trial.fly_until(lambda: trial.is_spraying and 20 < trial.position[0] < 30, "the first pass")
            trial.fly(delay)
            began = trial.time
            if mishap in STOPS:
                STOPS[mishap](trial)
                trial.fly(3)
                return f"{trial.seconds_sprayed(began):.2f} s (last word {trial.last_word})"
            BREAKS[mishap](trial)
            trial.fly_until(lambda: trial.progress.get("state") == "finished", "the end")
            share = trial.progress["swept"][0]["share"]
            return f"{trial.metres_sprayed_twice(began, swath):.1f} m twice (share {share:.3f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mishaps", nargs="*", metavar="MISHAP", help=", ".join([*STOPS, *BREAKS]))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--swath", type=float, default=3.0)
    options = parser.parse_args()
    if unknown := set(options.mishaps) - {*STOPS, *BREAKS}:
        parser.error(f"there is no mishap called {unknown.pop()}")
    for mishap in options.mishaps or [*STOPS, *BREAKS]:
        # The delays spread the mishap over the second between two saves of the state file.
        results = [measure(mishap, options.swath, repeat / options.repeats) for repeat in range(options.repeats)]
        print(f"{mishap}: {', '.join(results)}", flush=True)


if __name__ == "__main__":
    main()
