"""Fills a template with values. Every value is escaped, so a user's name can only ever be text."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from turncost_planner.formats.write.pages.maps import PageMap, paint_maps
from turncost_planner.model.notes import printable

_TEMPLATES = Path(__file__).with_name("templates")
# A longer table is cut short, and says so.
MOST_ROWS = 500


class Table(NamedTuple):
    """What the `table` macro shows. `numeric` are the indices of the columns that are set to the right."""

    head: Sequence[str]
    rows: Sequence[Sequence[object]]
    numeric: Sequence[int] = ()


def render_page(template: str, title: str, maps: Sequence[PageMap], **values: Any) -> str:
    """The page of a template that extends `page.html`. It gets the `maps` in this order, ready for `site_map`."""
    script, style = ((_TEMPLATES / name).read_text("utf-8") for name in ("page.js", "page.css"))
    painted, definitions = paint_maps(maps)
    shell = {
        "title": title,
        "style": Markup(style),
        "script": Markup(script),
        # The page's policy lets only this script run, and lets nothing be fetched.
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "definitions": definitions,
    }
    return _environment().get_template(template).render(maps=painted, **shell, **values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_without_control_characters,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["most_rows"] = MOST_ROWS
    return environment


def _without_control_characters(value: object) -> object:
    """Among them are those that would make the rest of a line run backwards."""
    return printable(value) if type(value) is str else value
