"""View factors, heat flows and temperatures of radiative enclosures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from enclosure import catalogue
    from enclosure.checking.check import check
    from enclosure.checking.report import Check, Finding
    from enclosure.errors import EnclosureWarning, ModelError
    from enclosure.geometry.mesh import Mesh
    from enclosure.geometry.revolved import Cone, Cylinder, Disc, Paraboloid, Sphere
    from enclosure.geometry.sections import Arc, Segment
    from enclosure.geometry.shapes import Box, Polygon, Rectangle
    from enclosure.geometry.transform import Transform
    from enclosure.io.cache import configure_cache
    from enclosure.io.export.write import export
    from enclosure.io.load import load
    from enclosure.io.properties import apply_properties
    from enclosure.io.saved_factors import load_factors, save_factors
    from enclosure.model.coatings import COATINGS
    from enclosure.model.curves import Table
    from enclosure.model.environment import Band, Orbit, Planet, Sun
    from enclosure.model.model import Model, Space
    from enclosure.model.network import Conductor, Convection, Heater, Node
    from enclosure.model.surface import Back, Part, Surface
    from enclosure.report.plot import plot
    from enclosure.report.write import write_report
    from enclosure.studies.sensitivity import Sensitivity, sensitivities
    from enclosure.studies.size import size
    from enclosure.studies.sweep import sweep
    from enclosure.studies.table import Sweep
    from enclosure.studies.trial import Point
    from enclosure.thermal.absorbed import AbsorbedLoads, absorbed_loads
    from enclosure.thermal.cases import Cases, run_cases
    from enclosure.thermal.failures import ConvergenceError
    from enclosure.thermal.history import History
    from enclosure.thermal.periodic import periodic
    from enclosure.thermal.result import Result
    from enclosure.thermal.solve import solve
    from enclosure.thermal.transient import transient
    from enclosure.viewfactors.compute import view_factors
    from enclosure.viewfactors.factors import ViewFactors
    from enclosure.viewfactors.probes import Probes, probe
    from enclosure.viewfactors.scheduler import use_scheduler

__all__ = [
    "COATINGS",
    "AbsorbedLoads",
    "Arc",
    "Back",
    "Band",
    "Box",
    "Cases",
    "Check",
    "Conductor",
    "Cone",
    "Convection",
    "ConvergenceError",
    "Cylinder",
    "Disc",
    "EnclosureWarning",
    "Finding",
    "Heater",
    "History",
    "Mesh",
    "Model",
    "ModelError",
    "Node",
    "Orbit",
    "Paraboloid",
    "Part",
    "Planet",
    "Point",
    "Polygon",
    "Probes",
    "Rectangle",
    "Result",
    "Segment",
    "Sensitivity",
    "Space",
    "Sphere",
    "Sun",
    "Surface",
    "Sweep",
    "Table",
    "Transform",
    "ViewFactors",
    "absorbed_loads",
    "apply_properties",
    "catalogue",
    "check",
    "configure_cache",
    "export",
    "load",
    "load_factors",
    "periodic",
    "plot",
    "probe",
    "run_cases",
    "save_factors",
    "sensitivities",
    "size",
    "solve",
    "sweep",
    "transient",
    "use_scheduler",
    "view_factors",
    "write_report",
]

# Modules load on first use, so that `enclosure --help` does not wait for NumPy or Numba.
_HOMES = {
    "checking.check": ("check",),
    "checking.report": ("Check", "Finding"),
    "errors": ("EnclosureWarning", "ModelError"),
    "geometry.mesh": ("Mesh",),
    "geometry.revolved": ("Cone", "Cylinder", "Disc", "Paraboloid", "Sphere"),
    "geometry.sections": ("Arc", "Segment"),
    "geometry.shapes": ("Box", "Polygon", "Rectangle"),
    "geometry.transform": ("Transform",),
    "io.cache": ("configure_cache",),
    "io.export.write": ("export",),
    "io.load": ("load",),
    "io.properties": ("apply_properties",),
    "io.saved_factors": ("load_factors", "save_factors"),
    "model.coatings": ("COATINGS",),
    "model.curves": ("Table",),
    "model.environment": ("Band", "Orbit", "Planet", "Sun"),
    "model.model": ("Model", "Space"),
    "model.network": ("Conductor", "Convection", "Heater", "Node"),
    "model.surface": ("Back", "Part", "Surface"),
    "report.plot": ("plot",),
    "report.write": ("write_report",),
    "studies.sensitivity": ("Sensitivity", "sensitivities"),
    "studies.size": ("size",),
    "studies.sweep": ("sweep",),
    "studies.table": ("Sweep",),
    "studies.trial": ("Point",),
    "thermal.absorbed": ("AbsorbedLoads", "absorbed_loads"),
    "thermal.cases": ("Cases", "run_cases"),
    "thermal.failures": ("ConvergenceError",),
    "thermal.history": ("History",),
    "thermal.periodic": ("periodic",),
    "thermal.result": ("Result",),
    "thermal.solve": ("solve",),
    "thermal.transient": ("transient",),
    "viewfactors.compute": ("view_factors",),
    "viewfactors.factors": ("ViewFactors",),
    "viewfactors.probes": ("Probes", "probe"),
    "viewfactors.scheduler": ("use_scheduler",),
}


def __getattr__(name: str) -> Any:
    if name == "catalogue":
        return import_module(f"{__name__}.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
