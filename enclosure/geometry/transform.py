"""Rigid motions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np

from enclosure.arrays import Floats, unit
from enclosure.values import Checked, Direction, Triple, complaint, is_sequence, number, numbers_of, vector


def _shift(value: Any) -> Triple:
    return vector((*value, 0) if is_sequence(value) and len(value) == 2 else value)


@dataclass(frozen=True)
class Transform(Checked):
    """A turn by ``angle_deg`` about ``axis`` through the origin, and then a shift by ``translate`` (m)."""

    axis: Direction = (0.0, 0.0, 1.0)
    angle_deg: Annotated[float, lambda value: number(value, "degree")] = 0.0
    translate: Annotated[Triple, _shift] = (0.0, 0.0, 0.0)


Matrix: TypeAlias = tuple[tuple[float, ...], ...]


def as_motion(value: Any) -> Transform | Matrix | None:
    if value is None or isinstance(value, Transform | Mapping):
        return None if value is None else Transform._from_table(value)
    if not is_sequence(value) or len(value) != 4:
        raise complaint("must be a 4 x 4 matrix, or a table with axis, angle_deg and translate.")
    rows = tuple(numbers_of(row, 4, "m") for row in value)
    matrix = np.array(rows)
    turn = matrix[:3, :3]
    if not np.allclose(matrix[3], [0, 0, 0, 1], rtol=0, atol=1e-9):
        raise complaint("must have 0, 0, 0, 1 as its last row. The shift goes in the last column.")
    if np.abs(turn @ turn.T - np.eye(3)).max() > 1e-3 or np.linalg.det(turn) < 0:
        raise complaint("is not rigid: it scales, shears or mirrors. Change the shape's sizes or units instead.")
    return rows


def rotation_and_shift(motion: Transform | Matrix) -> tuple[Floats, Floats]:
    if isinstance(motion, Transform):
        skew = np.cross(np.eye(3), unit(np.array(motion.axis)))
        angle = math.radians(motion.angle_deg)
        return np.eye(3) + math.sin(angle) * skew + (1 - math.cos(angle)) * skew @ skew, np.array(motion.translate)
    matrix = np.array(motion)
    left, _, right = np.linalg.svd(matrix[:3, :3])  # typed entries are rounded: take the nearest true rotation
    return left @ right, matrix[:3, 3]
