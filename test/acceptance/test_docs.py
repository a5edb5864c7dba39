"""The manual's links lead somewhere, and it names only modules that exist and every flag that does."""

import re
from pathlib import Path

import pytest

from turncost_planner.cli import main

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")])
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_and_anchors_lead_somewhere(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@each_page
def test_the_modules_that_are_named_exist(page):
    folders = ("turncost_planner", "test", "benchmarks", "examples", "launch")
    modules = [*ROOT.glob("*.py"), *(module for folder in folders for module in (ROOT / folder).rglob("*.py"))]
    named = set(re.findall(r"`([\w/.]+\.py)`", prose(page)))
    assert [name for name in named if not any(module.match(name) for module in modules)] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_every_flag_is_explained(capsys):
    assert main(["plan", "--help"]) == 0
    flags = re.findall(r"(?m)^  (--[a-z-]+)", capsys.readouterr().out)
    manual = (ROOT / "docs" / "command-line.md").read_text()
    assert flags and [flag for flag in flags if not re.search(f"`{flag}[` ]", manual)] == []
