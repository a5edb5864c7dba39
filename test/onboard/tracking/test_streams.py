"""Which of the autopilot's streams are asked for, and which are named as missing or slow."""

from turncost_planner.onboard.tracking.streams import ATTITUDE, BATTERY, HOME, POSITION, WINDOW, StreamWatch


class Autopilot:
    def __init__(self):
        self.steps = 0
        self.watch = StreamWatch(lambda: self.steps / 60)

    def stream(self, seconds, rates):
        for _ in range(round(60 * seconds)):
            self.steps += 1
            for stream, rate in rates.items():
                if self.steps % round(60 / rate) == 0:
                    self.watch.hear(stream)

    def requests(self, is_armed=False, has_home=True):
        return list(iter(lambda: self.watch.next_request(is_armed, has_home), None))


def test_a_silent_autopilot_is_asked_again_on_the_ground_but_not_in_flight():
    autopilot = Autopilot()
    assert autopilot.requests(has_home=False) == [POSITION, ATTITUDE, BATTERY, HOME]
    assert len([warning for warning in autopilot.watch.warnings() if "is missing" in warning]) == 3
    autopilot.stream(WINDOW + 1, {})
    assert autopilot.requests(is_armed=True) == []
    assert autopilot.requests() == [POSITION, ATTITUDE, BATTERY]


def test_only_a_slow_stream_is_named_and_asked_for():
    autopilot = Autopilot()
    autopilot.stream(10, {POSITION: 3, ATTITUDE: 3, BATTERY: 0.5})
    (warning,) = autopilot.watch.warnings()
    assert "LOCAL_POSITION_NED comes too slowly" in warning
    autopilot.stream(10, {POSITION: 10, ATTITUDE: 10, BATTERY: 0.5})
    assert autopilot.requests() == [POSITION]
    autopilot.stream(3, {POSITION: 30, ATTITUDE: 30, BATTERY: 0.5})
    assert not list(autopilot.watch.warnings())
