"""The scene in which rays are followed through mirrors and windows, and what each of its columns does to a ray."""

import numpy as np

from enclosure.arrays import Floats
from enclosure.kernels.sampling.specular import OPTICS, ColumnOptics
from enclosure.model.mirrors import Mirrors
from enclosure.viewfactors.ducts import Duct
from enclosure.viewfactors.kernel_sides import KernelSides
from enclosure.viewfactors.sampled.layout import ray_scene
from enclosure.viewfactors.sampled.ray_scene import RayScene
from enclosure.viewfactors.specular.duct_scene import duct_scene

_CLEARANCE = 100  # times the distance below which two things touch
_ROUNDING = 1e-12


def mirror_scene(kernel_sides: KernelSides, tol: float) -> RayScene:
    """Return the scene of a model in three dimensions, or of a long duct. In a duct, rays must have no z."""
    if kernel_sides.dimensions == 2:
        return duct_scene(Duct(kernel_sides.chains, kernel_sides.sheets, kernel_sides.obstructions))
    return ray_scene(kernel_sides, tol)


def optics_of(scene: RayScene, mirrors: Mirrors) -> ColumnOptics:
    """Return what each column of the scene does to a ray. Obstructions, dead backs and space stop all of it."""
    columns = np.zeros(len(scene.surface), OPTICS)
    columns["stopped"] = 1
    columns["counted"] = columns["dead_back"] = np.arange(len(columns))
    zones = columns[: scene.zones]
    zones["reflected"] = _by_zone(scene, np.array(mirrors.reflected), 0.0)
    zones["transmitted"] = _by_zone(scene, np.array(mirrors.transmitted), 0.0)
    zones["stopped"] = _by_zone(scene, mirrors.stopped, 1.0)
    zones["dead_back"] = scene.zones + scene.side
    is_window = zones["transmitted"] > 0
    zones["masked"] = is_window & (scene.exposed < (1 - _ROUNDING) * scene.area)[is_window].any()
    return ColumnOptics(columns, _CLEARANCE * scene.eps)


def _by_zone(scene: RayScene, by_side: Floats, for_obstructions: float) -> Floats:
    """Spread values for the model's own sides over the zones of the scene, in which the obstructions come first."""
    return np.append(np.full(scene.sides - len(by_side), for_obstructions), by_side)[scene.side]
