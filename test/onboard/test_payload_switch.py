"""The payload node's commands, against a model of ArduPilot's relay and servo on a link that loses messages."""

import random

import pytest

from turncost_planner.autopilot.payload import REPEAT_RELAY, REPEAT_SERVO, SET_ACTUATOR, SET_RELAY
from turncost_planner.model.drone import Payload
from turncost_planner.model.lease import LEASE
from turncost_planner.onboard.payload_lease import PayloadLease, PayloadState
from turncost_planner.onboard.payload_switch import PayloadSwitch

RELAY, SERVO = Payload(3.0, 0.0, 1, None, 2000, 1000), Payload(3.0, 0.0, None, 9, 2000, 1000)
STEP, RUN_OUT = 0.02, 1.0


class Bench:
    """A repeated relay is toggled now and after half the cycle, and a repeated servo then goes to its trim."""

    def __init__(self, payload, autopilot="ardupilot"):
        self.time, self.is_open, self.timer, self.sent = 0.0, False, None, []
        self.switch = PayloadSwitch(payload, autopilot, RUN_OUT, lambda: self.time)

    def run(self, seconds, is_wanted, *, is_alive=True, fate=lambda: "accepted"):
        """The share of the time for which the valve is open."""
        states = []
        for _ in range(round(seconds / STEP)):
            while is_alive and (sent := self.switch.next_command(is_wanted)):
                self.sent.append(sent.command.number)
                if (outcome := fate()) in ("accepted", "answer lost"):
                    self.obey(*sent.command)
                self.switch.answer(sent, outcome == "accepted")
            self.time += STEP
            if self.timer and self.time >= self.timer[0]:
                self.is_open, self.timer = self.timer[1](self.is_open), None
            states.append(self.is_open)
        return sum(states) / len(states)

    def obey(self, number, values):
        if number == REPEAT_RELAY:
            self.is_open, self.timer = not self.is_open, (self.time + values[2] / 2, lambda is_open: not is_open)
        elif number == REPEAT_SERVO:
            self.is_open, self.timer = True, (self.time + values[3] / 2, lambda _: False)
        else:
            on_value = {SET_RELAY: values[1] == 1, SET_ACTUATOR: values[0] == 1}.get(number, values[1] == 2000)
            self.is_open, self.timer = on_value, None


@pytest.mark.parametrize(("payload", "autopilot"), [(RELAY, "ardupilot"), (SERVO, "ardupilot"), (RELAY, "px4")])
def test_the_valve_follows_and_an_idle_switch_leaves_it_to_the_pilot(payload, autopilot):
    bench = Bench(payload, autopilot)
    bench.is_open = True
    assert bench.run(3, False) == 0 and len(bench.sent) == 1
    bench.is_open = True
    assert bench.run(5, True) == 1 and bench.switch.is_on
    assert bench.run(3, False) == 0 and not bench.switch.is_on


@pytest.mark.parametrize("payload", [RELAY, SERVO])
def test_on_ardupilot_the_valve_shuts_by_itself_whenever_we_die_and_whatever_was_lost(payload):
    for seed in range(200):
        dice, bench = random.Random(seed), Bench(payload)
        for _ in range(6):
            fates = iter(dice.choices(["accepted", "accepted", "lost", "answer lost"], k=999))
            bench.run(dice.uniform(STEP, 1.5), dice.random() < 0.7, fate=fates.__next__)
            assert bench.is_open or not bench.switch.is_on, seed
        bench.run(RUN_OUT + STEP, False, is_alive=False)
        assert bench.run(3, False, is_alive=False) == 0, seed


def test_a_refused_command_is_tried_again_and_is_not_reported_as_on():
    bench = Bench(SERVO)
    assert bench.run(1, True, fate=lambda: "lost") == 0 and not bench.switch.is_on and 3 <= len(bench.sent) <= 5
    assert bench.run(1, True) > 0.7


def test_off_does_not_wait_for_an_answer_but_on_does():
    bench = Bench(SERVO)
    bench.run(1, False)
    on = bench.switch.next_command(True)
    assert bench.switch.next_command(True) is None
    assert bench.switch.next_command(False).command == bench.switch.off
    bench.switch.answer(on, True)
    assert not bench.switch.is_on and bench.switch.next_command(True) is None


def test_a_lease_runs_out_and_tells_since_when_it_has_held():
    time = 0.0
    lease = PayloadLease(lambda: time)
    assert lease.state is PayloadState.UNKNOWN
    lease.hear(True)
    time += 0.8 * LEASE
    lease.hear(True)
    assert lease.is_on and lease.share_on(1.6 * LEASE) == pytest.approx(0.5)
    time += 1.1 * LEASE
    assert lease.state is PayloadState.SILENT and lease.share_on(1.0) == 0
    lease.hear(True)
    assert lease.is_on and lease.share_on(1.0) == 0
