"""Write catalogue.md from catalogue.template and the docstrings: python docs/make_catalogue.py"""

import importlib
import inspect
from pathlib import Path
from string import Template

from enclosure.catalogue.entry import FAMILIES, Entry, in_order

HERE = Path(__file__).parent

# The configurations that each family's sketch shows, from left to right.
SKETCHED = {
    "patches": ["patch_to_disc", "patch_to_sphere_tilted"],
    "plates": ["parallel_rectangles", "perpendicular_rectangles"],
    "discs": ["coaxial_discs"],
    "cylinders": ["cylinder_interior", "concentric_cylinders"],
    "spheres": ["two_spheres", "concentric_hemispheres"],
    "cap": ["patch_to_spherical_cap"],
    "strips": ["hinged_strips", "crossed_strings"],
    "tubes": ["long_concentric_cylinders", "offset_strip_to_long_cylinder"],
}


def link(name: str) -> str:
    return f"[`{name}`](#{name})"


def heading(family: str) -> tuple[str, str]:
    """The title and the introduction, from the docstring of the family's module."""
    title, _, introduction = inspect.getdoc(importlib.import_module(f"enclosure.catalogue.{family}")).partition("\n\n")
    return title, introduction


def paragraph(text: str) -> str:
    return f"```pycon\n{text}\n```" if text.startswith(">>>") else text.replace("``", "`")


def describe(entry: Entry) -> list[str]:
    facts = [
        f"- Parameters: `{', '.join(entry.parameters)}`",
        f"- Returns: {', '.join(f'`.{field}`' for field in entry.fields) if entry.factors else 'F12'}",
        f"- Domain: {'; '.join(f'`{condition}`' for condition in entry.domain)}",
        f"- Source: {entry.source}",
    ]
    return [f"### `{entry.name}`", *map(paragraph, entry.description.split("\n\n")), "\n".join(facts)]


def page() -> str:
    index, blocks = [], []
    for family in FAMILIES:
        entries = [entry for entry in in_order() if entry.family == family]
        title, introduction = heading(family)
        names = ", ".join(link(entry.name) for entry in entries)
        index.append(f"| [{title}](#{title.lower().replace(' ', '-')}) | {names} |")
        blocks += [f"## {title}", introduction, f"![{title}](sketches/{family}.svg)"]
        blocks.append(f"Shown: {' and '.join(map(link, SKETCHED[family]))}.")
        blocks += [block for entry in entries for block in describe(entry)]
    template = Template((HERE / "catalogue.template").read_text("utf-8"))
    return template.substitute(index="\n".join(index), families="\n\n".join(blocks))


if __name__ == "__main__":
    (HERE / "catalogue.md").write_text(page(), "utf-8")
