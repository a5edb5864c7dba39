"""JSON and YAML, parsed strictly and within limits, and checks on what they hold."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterable
from typing import Any, ClassVar

import yaml

from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.limits import require_at_most
from turncost_planner.model.notes import closest, suggestion

MAX_DEPTH = 64
MAX_JSON_CONTAINERS = 1_000_000
MAX_YAML_VALUES = 300_000
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"


def parse_json(text: str) -> Any:
    require_at_most(text.count("[") + text.count("{"), MAX_JSON_CONTAINERS, "JSON lists and objects")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 20].partition("\n")[0]
        place = f"at {found!r}" if found else "at the end of the line"
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON {place}: {error.msg}") from None
    except RecursionError:
        raise LimitError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with too many digits") from None


def _without_repeats(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    # Parsers keep the last of two equal keys, which would silently drop the first list of obstacles.
    result = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {key!r:.60} is given twice")
        result[key] = value
    return result


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Numbers as YAML 1.2 reads them. PyYAML's own rules make 1e3 a string, 010 eight and 1:30 ninety."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        _without_repeats((key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode))
        return super().construct_mapping(node, deep)


for _tag, _pattern in (
    ("null", r"~|null|Null|NULL|"),
    ("bool", r"true|True|TRUE|false|False|FALSE"),
    ("int", r"[-+]?[0-9]+"),
    ("float", r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)"),
    ("merge", r"<<"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: int(loader.construct_scalar(node)))


def parse_yaml(text: str) -> Any:
    try:
        _check_yaml_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        tabs = "; indent with spaces, not tabs" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise InputError(f"{line}not valid YAML: {error.problem}{tabs}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # PyYAML lets the last three out when an explicit tag does not fit its value.
        raise InputError(f"not valid YAML: {error!s:.100}") from None


def _check_yaml_size(text: str) -> None:
    """Count values as if aliases were written out, before anything is built."""
    total = 0
    sizes: dict[str | None, int] = {}
    unfinished: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((event.anchor, total))
            if len(unfinished) > MAX_DEPTH:
                raise LimitError(TOO_DEEP)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unfinished.pop()
            sizes[anchor] = total - before
        require_at_most(total, MAX_YAML_VALUES, "or more YAML values (JSON holds more)")


def as_mapping(value: Any, place: str, required: Iterable[str] = (), known: Collection[str] = ()) -> dict[str, Any]:
    """`value`, if it is a mapping with the `required` keys and, where `known` is given, no others."""
    if not isinstance(value, dict):
        raise InputError(f"{place} must be a mapping of keys to values, not {value!r:.60}")
    for key in value if known else ():
        if key not in known:
            raise InputError(f"{place} has the unknown key {key!r:.60}; {suggestion(key, known)}")
    for key in required:
        if key not in value:
            near = closest(key, map(str, value), 0.75)
            raise InputError(f"{place} lacks the key {key!r}" + (f"; is {near!r} meant to be it?" if near else ""))
    return value


def as_list(value: Any, place: str) -> list[Any]:
    """`value`, if it is a list. A missing one is empty."""
    if value is not None and not isinstance(value, list):
        raise InputError(f"{place} must be a list, not {value!r:.60}")
    return value or []


def unquoted(value: Any) -> Any:
    """A number that another program wrote as text, as a number. Anything else is left as it is."""
    return float(value) if isinstance(value, str) and re.fullmatch(r"-?\d{1,20}(\.\d+)?", value) else value


def check_version(document: dict[str, Any], supported: int = 1) -> None:
    version = document.get("version", supported)
    if isinstance(version, bool) or version != supported:
        raise InputError(f"has format version {version!r:.20}, but this release reads version {supported}")
