"""View factors, heat flows and temperatures of radiative enclosures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from enclosure import catalogue
    from enclosure.errors import EnclosureWarning, ModelError
    from enclosure.geometry.mesh import Mesh
    from enclosure.geometry.revolved import Cone, Cylinder, Disc, Paraboloid, Sphere
    from enclosure.geometry.sections import Arc, Segment
    from enclosure.geometry.shapes import Box, Polygon, Rectangle
    from enclosure.geometry.transform import Transform
    from enclosure.io.load import load
    from enclosure.model.model import Model, Space
    from enclosure.model.surface import Back, Part, Surface
    from enclosure.thermal.result import Result
    from enclosure.thermal.solve import solve
    from enclosure.viewfactors.compute import view_factors
    from enclosure.viewfactors.factors import ViewFactors
    from enclosure.viewfactors.probes import Probes, probe

__all__ = [
    "Arc",
    "Back",
    "Box",
    "Cone",
    "Cylinder",
    "Disc",
    "EnclosureWarning",
    "Mesh",
    "Model",
    "ModelError",
    "Paraboloid",
    "Part",
    "Polygon",
    "Probes",
    "Rectangle",
    "Result",
    "Segment",
    "Space",
    "Sphere",
    "Surface",
    "Transform",
    "ViewFactors",
    "catalogue",
    "load",
    "probe",
    "solve",
    "view_factors",
]

# Modules load on first use, so that `enclosure --help` does not wait for NumPy or Numba.
_HOMES = {
    "errors": ("EnclosureWarning", "ModelError"),
    "geometry.mesh": ("Mesh",),
    "geometry.revolved": ("Cone", "Cylinder", "Disc", "Paraboloid", "Sphere"),
    "geometry.sections": ("Arc", "Segment"),
    "geometry.shapes": ("Box", "Polygon", "Rectangle"),
    "geometry.transform": ("Transform",),
    "io.load": ("load",),
    "model.model": ("Model", "Space"),
    "model.surface": ("Back", "Part", "Surface"),
    "thermal.result": ("Result",),
    "thermal.solve": ("solve",),
    "viewfactors.compute": ("view_factors",),
    "viewfactors.factors": ("ViewFactors",),
    "viewfactors.probes": ("Probes", "probe"),
}


def __getattr__(name: str) -> Any:
    if name == "catalogue":
        return import_module(f"{__name__}.{name}")
    from importlib.util import find_spec

    homes: dict[str, tuple[str, ...]] = dict(_HOMES)
    for area in "files", "network", "orbit", "studies", "report":
        if find_spec(f"{__name__}._exports_{area}"):
            for module, names in import_module(f"{__name__}._exports_{area}").HOMES.items():
                homes[module] = homes.get(module, ()) + names
    for module, names in homes.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
