"""Facts that ROS and Python packaging make us state twice."""

import re
from pathlib import Path
from xml.etree import ElementTree

import turncost_planner

ROOT = Path(__file__).parents[2]


def test_every_file_states_the_same_version():
    in_setup = re.search(r'version="(.+?)"', (ROOT / "setup.py").read_text())[1]
    assert in_setup == ElementTree.parse(ROOT / "package.xml").findtext("version") == turncost_planner.__version__
