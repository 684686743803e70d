"""What a reader returns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from enclosure.arrays import Floats, Ints
from enclosure.errors import ModelError
from enclosure.geometry.polygons import Polygons
from enclosure.values import LARGEST


@dataclass(frozen=True, eq=False)
class RawMesh:
    source: str  # for messages
    facets: Polygons
    group: Ints  # for each facet, rising
    names: list[str]  # by group: empty if it has none. Some groups may have no facets.
    units: str | None = None


def parse_points(rows: list[list[str]], lines: list[int], path: Path) -> Floats:
    """Coordinates from their words, or an error that names the first bad line."""
    try:
        points = np.array(rows, float).reshape(len(rows), 3)
        if (np.abs(points) <= LARGEST).all():
            return points
    except ValueError:
        pass
    line, row = next((line, row) for line, row in zip(lines, rows, strict=True) if not _is_point(row))
    hint = " Use decimal points, not commas." if "," in "".join(row) else ""
    raise ModelError(f"{path}: line {line}: a vertex needs three finite numbers, not '{' '.join(row)}'.{hint}")


def _is_point(row: list[str]) -> bool:
    try:
        return len(row) == 3 and all(abs(float(word)) <= LARGEST for word in row)
    except ValueError:
        return False
