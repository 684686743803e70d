"""Reference factors between the surfaces of each scene."""

import json
from pathlib import Path

import numpy as np
from scenes import Array

_SAME = np.eye(6)
_FACING = np.kron(np.eye(3), [[0, 1], [1, 0]])
_BESIDE = 1 - _SAME - _FACING
_SQUARES = 0.7944527232521174  # from a square to a coaxial one of twice its side, half its side away


def reference(spec: str) -> tuple[Array, float]:
    """The matrix for a scene such as ``rack:4``, and how far it may be from the truth."""
    name = spec.partition(":")[0]
    if name == "box":
        return 0.19982489569838746 * _FACING + 0.20004377607540316 * _BESIDE, 0.0
    if name == "sphere":
        return np.ones((1, 1)), 0.0
    if name == "box_in_box":
        outward = _SQUARES * _SAME + (1 - _SQUARES) / 4 * _BESIDE
        outer = 0.0746164859626676 * _FACING + 0.1688458785093331 * _BESIDE
        return np.block([[outer, outward / 4], [outward, 0 * outer]]), 0.0
    if name == "shapiro":
        across, below = 0.1156206021, 0.3368171743
        rows = [[0, across, 0, below / 4], [across, 0, _SQUARES / 4, 0], [0, _SQUARES, 0, 0], [below, 0, 0, 0]]
        return np.array(rows), 0.0
    stored = json.loads(Path(__file__).with_name("surface_factors.json").read_text())
    return np.array(stored["rack" if name == "rack" else spec.replace(":", "_")]["matrix"]), 1e-4
