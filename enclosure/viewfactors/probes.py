"""``probe``: the view from small patches at any points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from enclosure.arrays import Floats, dots, first_of, lengths, unit
from enclosure.errors import ModelError, warn
from enclosure.geometry.carriers import Carried
from enclosure.geometry.revolved import CurvedPatch
from enclosure.geometry.tessellate import has_curves, largest_step, tessellate
from enclosure.lookup import Directory, frozen
from enclosure.model.model import Model
from enclosure.parallel.pool import Progress, WorkerPool
from enclosure.values import LARGEST
from enclosure.viewfactors.ducts import Duct
from enclosure.viewfactors.exposure.skin import Skin
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.options import check_model, check_threads, check_tol
from enclosure.viewfactors.panel.assemble import Assembler
from enclosure.viewfactors.panel.scene import prepare_probes

_FINEST = 1e-8  # a probe is a patch, and its corners are rounded
_MOST_FACETS = 150_000
_MOST_FINENESS = 512


@dataclass(frozen=True, eq=False, repr=False)
class Probes:
    """The view factors from small patches at points, as `probe` returns them.

    ``probes["name"]`` is the array of the factors from each point to one surface [-]. Below, ``...`` stands for the
    shape of the points without their last axis.

    Attributes
    ----------
    matrix : ndarray of shape (..., surfaces)
        The factor from each point to each surface [-].
    space : ndarray of shape (...)
        The share of each view that is open to space [-].
    inactive : ndarray of shape (...)
        The share that lands on an obstruction, or on a back that does not radiate [-].
    converged : bool
        Whether every factor is within the tolerance that was asked for.
    """

    matrix: Floats
    space: Floats
    inactive: Floats
    converged: bool
    _directory: Directory

    @property
    def names(self) -> list[str]:
        """The name of the surface in each column of ``matrix``."""
        return list(self._directory.names)

    def __getitem__(self, name: str) -> Floats:
        factors: Floats = self.matrix[..., self._directory.members(name)].sum(axis=-1)
        return factors


def probe(
    model: Model,
    points: ArrayLike,
    normals: ArrayLike,
    tol: float = 1e-3,
    threads: int | None = None,
    *,
    progress: Progress | None = None,
) -> Probes:
    """Compute the view factors from a small patch at each of some points to every surface of a model.

    The surfaces hide each other from the patches, but the patches cast no shadows themselves.

    Parameters
    ----------
    model : Model
        Only its geometry is used.
    points : array_like of shape (..., 3)
        The positions of the patches [m]. In a cross-section, the last axis has length 2.
    normals : array_like of shape (..., 3)
        The directions in which the patches face, of any length but 0. They broadcast with ``points``.
    tol : float, default 1e-3
        The largest absolute error allowed in a factor [-]. A warning says if it is not reached.
    threads : int, optional
        The number of threads, which does not change the result. By default every core is used.
    progress : callable, optional
        A function that is called with the name of a stage and the share of it that is done, from 0 to 1.

    Returns
    -------
    Probes
        The factors from each point. Index them by a name for those to one surface.

    Examples
    --------
    From the centre of a cube, a patch that faces up sees the top with this factor:

    >>> room = enc.Model([enc.Surface("room", enc.Box(1, inward=True))])
    >>> probes = enc.probe(room, [0.5, 0.5, 0.5], [0, 0, 1])
    >>> round(float(probes["room.zp"]), 3)
    0.554
    """
    check_model(model)
    check_threads(threads)
    tol = check_tol(tol)
    shape, points, normals = _checked_probes(points, normals, model.dimensions)
    kernel_sides = KernelSides(model)
    error = 0.0
    patches = kernel_sides.patches
    if not len(points):
        table = np.zeros((0, len(patches) + 2))
    elif model.dimensions == 2:
        duct = Duct(kernel_sides.chains, kernel_sides.sheets)
        views = duct.views(points, normals)
        table = np.hstack([np.add.reduceat(views.exchange, first_of(duct.side), axis=1), views.lost])
    else:
        with WorkerPool(threads, progress) as pool:
            table, error = _refined(kernel_sides, points, normals, max(tol, _FINEST), pool)
    if error > tol:
        warn(f"The probes did not converge to tol = {tol:g}. Their error may be up to {error:.2g}.")
    table[:, -1] += table[:, : kernel_sides.obstructions].sum(axis=1)
    table = frozen(table[:, kernel_sides.obstructions :].reshape(*shape, len(model._sides) + 2))
    directory = Directory([side.name for side in model._sides], model._groups)
    return Probes(table[..., :-2], table[..., -2], table[..., -1], error <= tol, directory)


def _checked_probes(points: ArrayLike, normals: ArrayLike, dimensions: int) -> tuple[tuple[int, ...], Floats, Floats]:
    """Check the probes, and return their leading shape, their points and their unit normals."""
    try:
        given = np.asarray(points, float), np.asarray(normals, float)
        both = np.array(np.broadcast_arrays(*given))
    except (TypeError, ValueError):
        raise ModelError(
            "points and normals must be arrays of plain numbers, without units, whose shapes broadcast together."
        ) from None
    if any(each.shape[-1:] != (dimensions,) for each in given):
        raise ModelError(f"Each point and each normal needs {dimensions} coordinates, along the last axis.")
    positions, headings = both.reshape(2, -1, dimensions)
    finite = (np.abs([positions, headings]) <= LARGEST).all(axis=(0, 2))
    bad = ~finite | (lengths(headings) == 0)
    if bad.any():
        raise ModelError(f"Probe {np.argmax(bad)} has a coordinate that is not finite, or a normal that is zero.")
    return both.shape[1:-1], positions, unit(headings)


def _inside_facets(points: Floats, normals: Floats, curved: Sequence[CurvedPatch], fineness: int) -> Floats:
    """Move the probes that lie on a hollow wall, and do not look out through it, in front of its facets."""
    for patch in (patch for patch in curved if patch.has_outline):
        carrier = Carried(patch, 0.0)
        sag = patch.radius * largest_step(patch, fineness) ** 2 / 4
        if carrier.ball:
            sag *= carrier.ball[1] / patch.radius
        height = carrier.outside_by(points)
        outward = unit(np.column_stack([carrier.outside_by(points + 1e-3 * sag * step) - height for step in np.eye(3)]))
        hidden = (
            (-sag < height)
            & (height < 1e-9 * patch.radius)
            & ((dots(normals, outward) < (-1e-3 if patch.convex else 1e-3)) | (height < -1e-9 * patch.radius))
        )
        points = points - outward * np.where(hidden, height + sag, 0.0)[:, None]
    return points


def _refined(
    kernel_sides: KernelSides, points: Floats, normals: Floats, tol: float, pool: WorkerPool
) -> tuple[Floats, float]:
    """Return the factors, with columns for space and backs, and their estimated error."""
    patches = kernel_sides.patches
    curved = [patch for patch in patches if isinstance(patch, CurvedPatch)]
    rounded = [patch for patch in patches if has_curves(patch)]
    # An outline seen from one point does not extrapolate, so the facets simply get finer until they are fine enough.
    outlined = np.array([isinstance(patch, CurvedPatch) and patch.has_outline for patch in patches] + [False, True])
    fineness = 2
    before = None
    while True:
        tiles = [replace(each, label=np.zeros_like(each.label)) for each in tessellate(patches, fineness)]
        prepared = prepare_probes(
            Skin(tiles, kernel_sides.sheets), _inside_facets(points, normals, curved, fineness), normals, tol
        )
        # The larger patch at each point shows whether the smaller is small enough to stand for it.
        table, blurred = np.split(Assembler(prepared, pool).from_probes(), 2)
        error = float(np.abs(1 - table.sum(axis=1)).max() + np.abs(table - blurred).max()) + _FINEST / 10
        if rounded:
            step = max(largest_step(patch, fineness) for patch in rounded)
            error += np.inf if before is None else np.abs(table - before).max() / 2
            error += step**2 / 3 * table[:, outlined].sum(axis=1).max()
        exhausted = 4 * sum(len(each.label) for each in tiles) > _MOST_FACETS or fineness >= _MOST_FINENESS
        if not rounded or error <= tol or (before is not None and exhausted):
            return table.clip(0, 1), error
        fineness *= 2
        before = table
