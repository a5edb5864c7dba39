"""Parameters as ROS writes them in files and on command lines. No ROS here."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from turncost_planner.formats.parsing.documents import as_mapping, parse_yaml
from turncost_planner.formats.parsing.text import read_text
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located

NODE_NAME = "turncost_planner"


def parameter_arguments(parameters: Mapping[str, Any]) -> list[str]:
    """What follows `--ros-args` to set these parameters."""
    arguments = []
    for name, value in parameters.items():
        text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=sys.maxsize).strip()[1:-1]
        arguments += ["-p", f"{name}:={text}"]
    return arguments


def read_parameter_file(path: Path, node: str = NODE_NAME) -> dict[str, Any]:
    """One node's parameters, in whatever namespace. ROS itself would silently pass over those of another."""
    with located(path):
        sections = dict(_sections(as_mapping(parse_yaml(read_text(path)), "a parameter file")))
        shared = [name for name in sections if name.endswith("*")]
        for_node = [name for name in sections if name.rpartition("/")[2] == node]
        if not shared and not for_node:
            raise InputError(f"has no ros__parameters for {node} or /**")
        if len(named := [name for name in for_node if "*" not in name]) > 1:
            raise InputError(f"has parameters for several planners: {', '.join(named)}")
        merged = {
            key: value for name in sections if name in (*shared, *for_node) for key, value in sections[name].items()
        }
        # Nested values are other nodes' business.
        return {key: value for key, value in merged.items() if not isinstance(value, dict)}


def _sections(document: dict[str, Any], node: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from (
                [(node, value)] if key == "ros__parameters" else _sections(value, f"{node}/{str(key).strip('/')}")
            )
