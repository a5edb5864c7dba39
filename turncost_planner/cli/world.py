"""`turncost world`: write a mission as a Gazebo world."""

from __future__ import annotations

from pathlib import Path

from turncost_planner.cli.arguments import Parser, add_mission_arguments, mission_from
from turncost_planner.formats.write.atomic import write_atomically
from turncost_planner.model.errors import InputError
from turncost_planner.model.settings import number
from turncost_planner.sim.gazebo.world import OBSTACLE_HEIGHT, world_sdf


def main(argv: list[str]) -> int:
    parser = Parser(prog="turncost world", description="Write a mission as a Gazebo world.")
    add_mission_arguments(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="FILE", help="the SDF file to write (standard output)")
    output.add_argument("--gazebo", choices=("harmonic", "classic"), default="harmonic", help="which one (harmonic)")
    output.add_argument(
        "--height", type=float, default=OBSTACLE_HEIGHT, help="of obstacles that have none, in metres (10)"
    )
    options = parser.parse_args(argv)
    height = number(options.height, "--height", 0.01, 1e4)
    if options.out is not None and Path(options.out).suffix.lower() not in (".sdf", ".world"):
        raise InputError(f"--out must end in .sdf or .world, not {options.out}")
    text = world_sdf(mission_from(options), classic=options.gazebo == "classic", height=height)
    if options.out is None:
        print(text, end="")
    else:
        write_atomically(options.out, text)
    return 0
