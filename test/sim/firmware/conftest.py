"""The firmware to fly, which TURNCOST_AUTOPILOTS names: paths to `arducopter` or `px4`, joined by colons."""

import os
from pathlib import Path

import pytest

PROGRAMS = {Path(name).name: Path(name) for name in os.environ.get("TURNCOST_AUTOPILOTS", "").split(os.pathsep)}


def named(name):
    if name not in PROGRAMS:
        pytest.skip(f"no simulator is given: add the path of {name} to TURNCOST_AUTOPILOTS")
    return PROGRAMS[name]


@pytest.fixture(params=["arducopter", "px4"])
def program(request):
    return named(request.param)


@pytest.fixture
def arducopter():
    return named("arducopter")


@pytest.fixture
def px4():
    return named("px4")
