"""A second opinion on what panels find to leave a cavity.

Panels allow for shadows between their points, in proportion to the view that there would be without the walls. That
dwarfs a small opening, though they have usually found it well. Lines through the opening tell whether they have.
"""

import numpy as np

from enclosure.arrays import Floats
from enclosure.parallel.pool import WorkerPool
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.sampled.cavities import WayOut
from enclosure.viewfactors.sampled.layout import ray_scene
from enclosure.viewfactors.sampled.openings import Opening, lines_for
from enclosure.viewfactors.sampled.rims import rims_of
from enclosure.viewfactors.sampled.shapes import Shapes


def errors_by_lines(
    kernel_sides: KernelSides, ways: list[WayOut], exchange: Floats, options: RunOptions, pool: WorkerPool
) -> Floats:
    """Return bounds on the entries of an ``exchange`` (m^2) that lie on these ways out. The others are infinite."""
    scene = ray_scene(kernel_sides, options.tol)
    shapes = Shapes(kernel_sides, true_shapes=True)
    random = np.random.default_rng(0)  # no seed changes what panels give
    errors = np.full(exchange.shape, np.inf)
    for sides, columns in ways:
        rims = rims_of([shapes.patches[index] for index in sides], shapes.scale, scene.eps)
        aimed = Opening(scene, sides, rims).sample(columns, lines_for(options.tol, len(ways)), random, pool)
        value, _ = aimed.totals()
        if value.any():
            entries = aimed.rows, aimed.columns
            apart = np.abs(exchange[entries] - value * scene.unit_area)
            errors[entries] = apart + aimed.bounds() * scene.unit_area
    errors[:, :-1] = np.minimum(errors[:, :-1], errors[:, :-1].T)
    return errors
