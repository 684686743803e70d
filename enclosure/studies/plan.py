"""The points of a sweep: a grid, a list or a Latin hypercube."""

import itertools
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from enclosure.errors import KeyedError, ModelError
from enclosure.studies.ranges import range_of

Values: TypeAlias = dict[str, Any]

MOST_POINTS = 1_000_000


def plan(vary: Any, samples: int | None, seed: int) -> list[Values]:
    if samples is not None:
        points = _hypercube(vary, samples, seed)
    else:
        points = _grid(vary) if isinstance(vary, Mapping) else _listed(vary)
    if not points or not any(points):
        raise ModelError("There is nothing to vary. Give values by key, as in {'surfaces.lid.emissivity': [0.1, 0.9]}.")
    for key in {key for point in points for key in point}:
        if not isinstance(key, str):
            raise ModelError(f"{key!r} is not the name of a parameter. Give a dotted key, or an argument's name.")
    return points


def check_count(count: int) -> None:
    if count > MOST_POINTS:
        raise ModelError(f"The sweep has {count:,} points, more than {MOST_POINTS:,}. Take fewer, or use samples.")


def _grid(vary: Mapping[str, Any]) -> list[Values]:
    axes = []
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise KeyedError(key, f"is {values!r}, but needs a list of values, as in [{values!r}].")
        axes.append(list(values))
        if not axes[-1]:
            raise KeyedError(key, "has no values. Give it at least one.")
    check_count(math.prod(map(len, axes)))
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def _listed(vary: Any) -> list[Values]:
    if hasattr(vary, "itertuples"):  # a pandas DataFrame, which iterates over the names of its columns
        vary = vary.to_dict("records")
    points = list(vary) if isinstance(vary, Iterable) else [vary]
    if not all(isinstance(point, Mapping) for point in points):
        raise ModelError(
            "vary must be a dict with a list of values for each key, or a list with a dict for each point."
        )
    return [dict(point) for point in points]


def _hypercube(vary: Any, samples: int, seed: int) -> list[Values]:
    from scipy.stats import qmc

    for name, value, least in ("samples", samples, 1), ("seed", seed, 0):
        if not isinstance(value, numbers.Integral) or value < least:
            raise ModelError(f"{name} is {value!r}, but must be a whole number of {least} or more.")
    if not isinstance(vary, Mapping) or not vary:
        raise ModelError("With samples, give a range for each key, as in {'surfaces.lid.emissivity': (0.1, 0.9)}.")
    check_count(samples)
    ranges = {key: range_of(key, ends) for key, ends in vary.items()}
    shares = qmc.LatinHypercube(len(ranges), seed=seed).random(samples).tolist()
    return [{key: ranges[key].at(share) for key, share in zip(ranges, row, strict=True)} for row in shares]
