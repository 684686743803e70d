"""Diffuse rays from points spread over polygons."""

from typing import NamedTuple

import numpy as np

from enclosure.arrays import Floats, Ints, lengths, offsets, ranges, sum_by, unit
from enclosure.geometry.leaves import fans
from enclosure.geometry.polygons import Polygons


class Rays(NamedTuple):
    polygon: Ints
    origins: Floats
    headings: Floats
    weights: Floats  # the area that each stands for


def diffuse(normals: Floats, random: np.random.Generator) -> Floats:
    """Headings by Lambert's law: toward an even spread of points on the sphere that touches the surface."""
    return unit(normals + unit(random.normal(size=normals.shape)))


def scatter(polygons: Polygons, label: Ints, counts: Ints, seed: int = 0) -> Rays:
    """``counts`` rays from the fronts of the polygons of each label, evenly by area. A seed always gives the same."""
    random = np.random.default_rng(seed)
    triangles, owner = fans(polygons, 3)
    order = np.argsort(label[owner], kind="stable")
    triangles, owner = triangles[order], owner[order]
    spokes = triangles[:, 1:] - triangles[:, :1]
    areas = lengths(np.cross(spokes[:, 0], spokes[:, 1])) / 2
    totals = sum_by(label[owner], areas, len(counts))
    bounds = offsets(np.bincount(label[owner], minlength=len(counts)))

    mine = np.repeat(np.arange(len(counts)), counts)
    along = (ranges(np.zeros_like(counts), counts) + random.random(len(mine))) / counts[mine]
    running = np.cumsum(areas / totals[label[owner]])  # each label takes up one unit, however small it is
    start = np.append(0.0, running)[bounds[mine]]
    chosen = np.searchsorted(running, start + along).clip(bounds[mine], bounds[mine + 1] - 1)
    steps = random.random((len(mine), 2))
    steps = np.where(steps.sum(axis=1, keepdims=True) > 1, 1 - steps, steps)
    origins = triangles[chosen, 0] + np.einsum("nk,nkj->nj", steps, spokes[chosen])
    headings = diffuse(polygons.normals[owner[chosen]], random)
    return Rays(owner[chosen], origins, headings, (totals / np.maximum(counts, 1))[mine])
