from setuptools import find_packages, setup

setup(
    name="turncost_planner",
    version="0.1.0",
    packages=find_packages(include=["turncost_planner*"]),
    entry_points={
        "console_scripts": [
            "turncost = turncost_planner.cli:main",
            "planner_node = turncost_planner.ros.planner_node:main",
            "follower_node = turncost_planner.ros.follower_node:main",
        ]
    },
)
