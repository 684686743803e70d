"""Write the meshes that the examples use: python meshes/make_meshes.py"""

from itertools import product
from pathlib import Path

import numpy as np

CASE = (160, 100, 50)  # mm, inside
# Name, lowest corner, highest corner. Blocks of one name form one body.
BLOCKS = [
    ("board", (10, 10, 10), (150, 90, 12)),
    ("processor", (30, 30, 12), (70, 70, 16)),
    *[("processor", (x, 30, 16), (x + 4, 70, 36)) for x in (30, 42, 54, 66)],  # its fins
    ("shield", (90, 20, 12), (92, 80, 42)),
    ("converter", (110, 20, 12), (140, 45, 30)),
    ("oscillator", (110, 60, 12), (125, 70, 16)),
]


def electronics() -> dict[str, list[list[tuple[int, ...]]]]:
    """The quads that face the gap, by body, on the grid that the blocks' corners span."""
    lines = [sorted({0, CASE[k], *(corner[k] for _, *corners in BLOCKS for corner in corners)}) for k in range(3)]

    def body(cell: np.ndarray) -> str | None:
        if any(not 0 <= cell[k] < len(lines[k]) - 1 for k in range(3)):
            return "case"
        low = np.array([lines[k][cell[k]] for k in range(3)])
        return next((name for name, start, end in BLOCKS if (start <= low).all() and (low < end).all()), None)

    quads: dict[str, list[list[tuple[int, ...]]]] = {name: [] for name in ("case", *(block[0] for block in BLOCKS))}
    steps = np.eye(3, dtype=int)
    for cell in map(np.array, product(*(range(len(each) - 1) for each in lines))):
        for axis, upper in product(range(3), (0, 1)):
            if body(cell) is None and (name := body(cell + (2 * upper - 1) * steps[axis])):
                first, u, v = cell + upper * steps[axis], steps[(axis + 1) % 3], steps[(axis + 2) % 3]
                corners = [first, first + u, first + u + v, first + v][:: -1 if upper else 1]
                quads[name].append([tuple(lines[k][corner[k]] for k in range(3)) for corner in corners])
    return quads


def as_obj(bodies: dict[str, list[list[tuple[int, ...]]]]) -> str:
    points = sorted({corner for quads in bodies.values() for quad in quads for corner in quad})
    number = {point: index for index, point in enumerate(points, 1)}
    text = ["# Millimetres. Written by make_meshes.py.", *(f"v {x} {y} {z}" for x, y, z in points)]
    for name, quads in bodies.items():
        text += [f"o {name}", *("f " + " ".join(str(number[corner]) for corner in quad) for quad in quads)]
    return "\n".join(text) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("electronics.obj").write_text(as_obj(electronics()))
