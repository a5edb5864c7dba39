"""Small builders for SDF elements."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

Colour = tuple[float, float, float, float]


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def add(parent: Element, tag: str, attributes: dict[str, str] | None = None, /, **children: object) -> Element:
    """Append an element. A child that is a dict nests, a list repeats its tag, and a tuple is a vector."""
    element = SubElement(parent, tag, attributes or {})
    for name, content in children.items():
        for value in content if isinstance(content, list) else [content]:
            if isinstance(value, dict):
                add(element, name, **value)
            else:
                SubElement(element, name).text = _text(value)
    return element


def add_shape(
    link: Element, name: str, colour: Colour, pose: tuple[float, ...] = (), *, solid: bool = False, **geometry: object
) -> None:
    """Append a visual, and a collision of the same shape if it is solid. Missing pose values are 0."""
    pose = (*pose, *[0.0] * (6 - len(pose)))
    material = {"ambient": colour, "diffuse": colour}
    add(link, "visual", {"name": name}, pose=pose, geometry=geometry, material=material, transparency=1 - colour[3])
    if solid:
        add(link, "collision", {"name": f"{name}_collision"}, pose=pose, geometry=geometry)
