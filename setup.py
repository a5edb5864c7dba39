"""The package's metadata. It stays here because colcon cannot read a [project] table in pyproject.toml."""

import re
from pathlib import Path

from setuptools import find_packages, setup

NAME = "turncost_planner"
# Read as text, since the package cannot be imported before it is built. ROS needs a copy in package.xml.
VERSION = re.findall(r'__version__ = "(.+)"', (Path(__file__).parent / NAME / "__init__.py").read_text())[0]
ROS_WHEELS = ["rclpy[fastrtps]", "diagnostic-msgs", "nav-msgs", "sensor-msgs", "std-srvs", "visualization-msgs"]
GIS = ["pyogrio>=0.10"]
LOGS = ["pymavlink", "pyulog"]
TERRAIN = ["rasterio>=1.3.9"]
TEST_TOOLS = ["pytest>=7", "hypothesis>=6.100", "networkx>=2.8", *LOGS, *GIS, *TERRAIN]


def shared_files(*folders: str) -> list[tuple[str, list[str]]]:
    """Each file below `folders`, bound for the same place under share/, where ROS looks for it."""
    files = sorted(file for folder in folders for file in Path(folder).rglob("*") if file.is_file())
    return [(f"share/{NAME}/{file.parent}", [str(file)]) for file in files if "__pycache__" not in file.parts]


setup(
    name=NAME,
    version=VERSION,
    description="Mission planner for drones that pay for turning: safe tours with a proven lower bound",
    maintainer="Turncostplanner maintainers",
    maintainer_email="maintainers@users.noreply.turncostplanner.example",
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=[f"{NAME}*"]),
    package_data={NAME: ["py.typed"], f"{NAME}.formats.write.pages": ["templates/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *shared_files("launch", "config", "examples"),
    ],
    # numba keeps its compiled kernels beside the source files.
    zip_safe=False,
    install_requires=[
        "contourpy>=1.0.7",
        "defusedxml",
        "highspy>=1.8",
        "jinja2>=3.0.3",
        "matplotlib>=3.6",
        # kernels/ uses private names of numba, so a new version is allowed only once the tests have passed on it.
        "numba>=0.59,<0.69",
        "numpy>=1.26",
        "pillow>=9.2",
        "pyomo>=6.9.2",
        "pyproj>=3.6",
        "pyyaml",
        "rosbags>=0.11.6",
        "rustworkx>=0.14",
        "scipy>=1.11.1",
        "shapely>=2.0.3",
    ],
    extras_require={
        # Real rclpy for machines without ROS. A drone uses its own ROS instead.
        "ros": [f"ros-jazzy-{wheel}" for wheel in ROS_WHEELS],
        # For shapefiles, GeoPackages, OpenStreetMap XML and workbooks.
        "gis": GIS,
        # For rasters of the ground's height.
        "terrain": TERRAIN,
        # For auditing .tlog and .ulg logs.
        "logs": LOGS,
        # For flights on an autopilot's firmware.
        "firmware": ["pymavlink"],
        # colcon runs pytest only if an extra of this name asks for it.
        "test": TEST_TOOLS,
        "dev": [*TEST_TOOLS, "import-linter", "mypy", "playwright", "pytest-xdist>=3.8", "ruff", "types-PyYAML"],
        # For benchmarks only: LKH, inside elkai, is not free for commercial use. trajgenpy needs geojson.
        "peers": ["elkai>=2", "ortools>=9.10", "pyvrp>=0.14,<0.15", "trajgenpy>=0.3", "geojson"],
    },
    entry_points={
        "console_scripts": [
            f"turncost = {NAME}.cli:main",
            f"planner_node = {NAME}.ros.nodes.planner_node:main",
            f"follower_node = {NAME}.ros.nodes.follower_node:main",
            f"payload_node = {NAME}.ros.nodes.payload_node:main",
            f"gazebo_bridge = {NAME}.sim.gazebo.bridge:main",
        ]
    },
)
