"""`turncost world`: write a mission as a Gazebo world."""

from __future__ import annotations

import re
from pathlib import Path

from turncost_planner.cli.arguments import Parser, add_mission_arguments, mission_from
from turncost_planner.formats.write.atomic import check_writable, write_atomically
from turncost_planner.model.errors import InputError
from turncost_planner.model.settings import number
from turncost_planner.sim.gazebo.world import OBSTACLE_HEIGHT, world_files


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
    mission, out = mission_from(options), Path(options.out or "world.sdf")
    if options.out is None and mission.terrain is not None:
        raise InputError("a world with a terrain needs --out, since its ground is a mesh in a file beside it")
    # A mesh is named by a URI, in which many characters have a meaning.
    name = re.sub(r"[^\w.-]", "_", out.stem, flags=re.ASCII)
    world = world_files(mission, classic=options.gazebo == "classic", height=height, name=name)
    if options.out is None:
        print(world.sdf, end="")
        return 0
    check_writable(out)
    for file, mesh in world.meshes.items():
        write_atomically(out.with_name(file), mesh)
    write_atomically(out, world.sdf)
    return 0
