"""What a reader returns, and the checks that all readers share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from enclosure.arrays import Floats, Ints
from enclosure.errors import ModelError, listing, warn
from enclosure.geometry.polygons import Polygons
from enclosure.values import LARGEST

MOST_FACETS = 10_000_000
CUT_SHORT = "It may be cut short: export or copy it again."


@dataclass(frozen=True, eq=False)
class RawMesh:
    source: str  # for messages
    facets: Polygons
    group: Ints  # for each facet, rising
    names: list[str]  # by group: empty if it has none. Some groups may have no facets.
    units: str | None = None
    noise: float | None = None  # the file's rounding, where the reader moved the points and so hid their digits
    whole: Ints | None = None  # where the reader cut facets: the one that each piece belongs to
    emissivity: Mapping[int, float] = field(default_factory=dict)  # by group
    obstructions: frozenset[int] = frozenset()  # groups that only block


def grouped(path: Path, facets: Polygons, label: Ints, names: Mapping[int, str], noise: float | None = None) -> RawMesh:
    """A group for each label, in the order in which they first occur."""
    labels, first, inverse = np.unique(label, return_index=True, return_inverse=True)
    ranked = np.argsort(first)
    group = np.argsort(ranked)[inverse]
    order = np.argsort(group, kind="stable")
    return RawMesh(
        str(path), facets.take(order), group[order], [names[k] for k in labels[ranked].tolist()], None, noise
    )


def check_count(count: int, source: object) -> None:
    if count > MOST_FACETS:
        raise ModelError(
            f"{source}: claims {count:,} facets, and the limit is {MOST_FACETS:,}. If the file is not corrupt, export "
            "a coarser mesh."
        )


def report_skipped(path: Path, counts: Mapping[str, int]) -> None:
    if skipped := listing(f"{what} ({count})" for what, count in counts.items() if count):
        warn(f"{path}: skipped what is not a surface: {skipped}.")


def missing_extra(path: Path, what: str, package: str) -> ModelError:
    return ModelError(f"{path}: reading {what} needs {package}. Run: pip install 'radiative-enclosure[cad]'")


def parse_points(rows: Sequence[Sequence[str]], lines: Sequence[int], path: Path) -> Floats:
    """Coordinates from their words, or an error that names the first bad line."""
    try:
        points = np.array(rows, float).reshape(len(rows), 3)
        if (np.abs(points) <= LARGEST).all():
            return points
    except ValueError:
        pass
    line, row = next((line, row) for line, row in zip(lines, rows, strict=True) if not _is_point(row))
    hint = " Use decimal points, not commas." if "," in "".join(row) else ""
    raise ModelError(f"{path}: line {line}: a vertex needs three finite numbers, not '{' '.join(row)[:80]}'.{hint}")


def _is_point(row: Sequence[str]) -> bool:
    try:
        return len(row) == 3 and all(abs(float(word)) <= LARGEST for word in row)
    except ValueError:
        return False
