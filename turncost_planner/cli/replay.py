"""`turncost replay`: play a rosbag2 into the planner node, record the result and compare it."""

from __future__ import annotations

import argparse
from pathlib import Path

from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.notes import counted, suggestion

WORK_LIMIT = 1.0


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    try:
        from turncost_planner.ros.nodes.publications import RESULTS
        from turncost_planner.ros.replay import bags, comparison, player
    except ImportError as error:
        raise PlannerError(f"replay needs ROS 2 and the rosbags package, but {error.name} is missing") from None

    remapping = {old.lstrip("/"): new.lstrip("/") for old, new in options.remap}
    arguments = _ros_arguments(options.params_file, options.param)
    if options.record:
        bags.check_new_bag(options.record)
    expected = list(bags.read_bag(options.expect, RESULTS, remapping)) if options.expect else None
    # Read it all once before playing, so that a damaged bag is refused before any planning.
    played = sum(1 for _ in bags.read_bag(options.bag, player.PLAYED, remapping))
    known = bags.topics_in(options.bag) | (bags.topics_in(options.expect) if options.expect else set())
    for name in sorted(remapping.keys() - known):
        raise InputError(f"--remap: the bag has no topic {name!r}; {suggestion(name, sorted(known))}")

    result = player.play(bags.read_bag(options.bag, player.PLAYED, remapping), arguments)
    paths = [entry.message for entry in result if entry.topic == "path"]
    holds = sum(not path.poses for path in paths)
    print(f"{counted(played, 'message')} in; {counted(len(paths) - holds, 'path')} and {counted(holds, 'hold')} out")
    if options.record:
        bags.write_bag(options.record, result)
        print(f"recorded to {options.record}")
    if expected is None:
        return 0
    found = list(comparison.differences(expected, result))
    print("\n".join([f"differs from {options.expect}:", *found]) if found else f"same as {options.expect}")
    return 1 if found else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="turncost replay",
        description="Play a rosbag2 into a private planner node. Unless you set another, the node has "
        f"work_limit {WORK_LIMIT:g} in place of the clock, so each run gives the same paths.",
    )
    parser.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder, or its .mcap or .db3 file")
    for flag, metavar, text in (
        ("--remap", "FROM:=TO", "play the bag's topic FROM as the planner's topic TO"),
        ("--param", "NAME:=VALUE", "set a node parameter"),
    ):
        parser.add_argument(flag, type=_pair, action="append", default=[], metavar=metavar, help=f"{text}; repeatable")
    parser.add_argument("--params-file", type=Path, metavar="FILE", help="a ROS parameter file")
    parser.add_argument("--record", type=Path, metavar="BAG", help="write path and report to this new bag")
    parser.add_argument("--expect", type=Path, metavar="BAG", help="exit with status 1 if the result differs from this")
    return parser


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.partition(":=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} must be two parts joined by :=")
    return name, value


def _ros_arguments(params_file: Path | None, parameters: list[tuple[str, str]]) -> list[str]:
    """The node's parameters as ROS arguments, of which later ones win."""
    from turncost_planner.ros.nodes.parameters import SETTINGS
    from turncost_planner.ros.parameter_file import parameter_arguments, read_parameter_file

    from_file = read_parameter_file(params_file) if params_file else {}
    for name in sorted({name for name, _ in parameters} - SETTINGS.keys()):
        raise InputError(f"--param: unknown parameter {name!r}; {suggestion(name, SETTINGS)}")
    given = [word for name, value in parameters for word in ("-p", f"{name}:={value}")]
    # The file may be a drone's, whose work_limit of 0 would bring back the clock.
    return [*parameter_arguments(from_file | {"work_limit": from_file.get("work_limit") or WORK_LIMIT}), *given]
