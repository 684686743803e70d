"""``export``: choosing a format, checking its options, and writing the file."""

import numbers
import os
from pathlib import Path
from typing import NamedTuple

from enclosure.destinations import destination
from enclosure.errors import ModelError, suggestion
from enclosure.io import save
from enclosure.io.export import decks, networks, view3d
from enclosure.io.export.lumped import lump
from enclosure.io.export.text import write_csv, write_lines
from enclosure.io.export.vtu import vtu_lines
from enclosure.model.accuracy import GivenAccuracy
from enclosure.parallel.pool import Progress
from enclosure.parallel.scheduler import Scheduler
from enclosure.sources import tracks_sources
from enclosure.thermal.lazy_solution import Given, LazySolution
from enclosure.thermal.unsteady.history import History
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions, describes_run_options

# Of two formats with one ending, the first is the default.
FORMATS = {
    "vtu": (".vtu",),
    "csv": (".csv",),
    "factors": (".csv",),
    "conductors": (".csv",),
    "graphml": (".graphml",),
    "vs3": (".vs3",),
    "view3d": (".out", ".vf"),
    "sinda": (".sin", ".sinda", ".inp", ".k"),
    "esatan": (".d", ".esatan"),
}
_NETWORKS = ("conductors", "graphml", "sinda", "esatan")
_BY_ROW = ("csv", "factors", "vs3", "view3d")
_FORMATS_OF_OPTION = {
    "cutoff": _NETWORKS,
    "by_zone": (*_BY_ROW, "vtu"),
    "with_sigma": ("sinda",),
    "submodel": ("sinda",),
    "temperature_scale": ("sinda",),
}


class ExportTarget(NamedTuple):
    path: Path
    format: str


class FormatOptions(NamedTuple):
    cutoff: float
    by_zone: bool
    with_sigma: bool
    submodel: str | None
    temperature_scale: str | None


@describes_run_options
@tracks_sources
def export(
    subject: Given,
    path: str | os.PathLike[str],
    factors: ViewFactors | None = None,
    *,
    format: str | None = None,
    cutoff: float = 0.0,
    by_zone: bool = False,
    with_sigma: bool = False,
    submodel: str | None = None,
    temperature_scale: str | None = None,
    accuracy: GivenAccuracy = None,
    tol: float = 1e-3,
    method: str = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    scheduler: Scheduler = None,
) -> None:
    """Write a model, a result or view factors for another program.

    The file appears whole or not at all. An option that the format does not use is refused.

    Parameters
    ----------
    subject : Model, Result, History or ViewFactors
        What to write. A model is solved if the format needs it.
    path : str or path-like
        The file to write. One that the subject was read from is refused, and so is a read-only one.
    factors : ViewFactors, optional
        View factors to use with a model, in place of computing them.
    format : str, optional
        "vtu", "csv", "graphml", "vs3", "view3d" (.out), "sinda" (.sin) or "esatan" (.d). The default follows from
        the end of the name. A .csv file can also hold the "factors" or the "conductors".
    cutoff : float, default 0
        Radiative conductors below this share of a node's total are dropped [-]. Each node keeps its total.
    by_zone : bool, default False
        Whether to give a row to each zone, and not to each surface.
    with_sigma : bool, default False
        Whether to multiply the Stefan-Boltzmann constant into the conductors of a SINDA deck.
    submodel : str, optional
        The name of the one submodel that then holds all of a SINDA deck.
    temperature_scale : {"kelvin", "celsius"}, optional
        The scale of a SINDA deck. The default is kelvin.
    %(run_options)s

    Examples
    --------
    >>> from pathlib import Path
    >>> square = enc.Rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))
    >>> model = enc.Model([enc.Surface("plate", square, emissivity=1, power=100)])
    >>> enc.export(model, "plate.csv")
    >>> Path("plate.csv").read_text().split(",")[:3]
    ['surface', 'area_m2', 'temperature_K']
    """
    wanted = target(path, format)
    format_options = FormatOptions(cutoff, by_zone, with_sigma, submodel, temperature_scale)
    check_options(format_options, [wanted])
    options = RunOptions(
        accuracy=accuracy, tol=tol, method=method, seed=seed, threads=threads, progress=progress, scheduler=scheduler
    )
    with options.connected() as connected:
        write(LazySolution(subject, factors, connected, has_conductors([wanted])), wanted, format_options)


def target(path: str | os.PathLike[str], format: str | None) -> ExportTarget:
    """Return the file to write with its format, and refuse either if it cannot be used."""
    file = destination(path)
    if format is None:
        format = next((name for name, endings in FORMATS.items() if file.suffix.lower() in endings), None)
    if format is None:
        known = ", ".join(dict.fromkeys(endings[0] for endings in FORMATS.values()))
        raise ModelError(
            f"{file}: cannot tell the format to write. End the name with one of {known}, or give the format."
        )
    if str(format).lower() not in FORMATS:
        raise ModelError(f"format is {format!r}, which is not known. {suggestion(format, FORMATS)}")
    if format.lower() in ("csv", "factors") and file.suffix.lower() != ".csv":
        raise ModelError(f"{file}: is to hold a table. End the name with .csv.")
    return ExportTarget(file, format.lower())


def check_options(options: FormatOptions, targets: list[ExportTarget]) -> None:
    """Refuse an option that would change nothing, since that is a misunderstanding."""
    if not isinstance(options.cutoff, numbers.Real) or not 0 <= options.cutoff < 1:
        raise ModelError(f"cutoff is {options.cutoff!r}, but must be a share from 0 to below 1, such as 0.001.")
    decks.check_sinda_options(options.submodel, options.temperature_scale)
    for key, formats in _FORMATS_OF_OPTION.items():
        if getattr(options, key) and not any(each.format in formats for each in targets):
            hint = " For a node in each zone, give the surface isothermal = false." * (key == "by_zone")
            raise ModelError(f"{key} applies only to these formats: {', '.join(formats)}. Leave it out.{hint}")


def has_conductors(targets: list[ExportTarget]) -> bool:
    """Tell whether any of these files holds radiative conductors."""
    return any(each.format in _NETWORKS for each in targets)


def write(solution: LazySolution, target: ExportTarget, options: FormatOptions) -> None:
    path, format = target
    if format in _NETWORKS:
        _write_network(solution, target, options)
    elif format == "vtu":
        write_lines(path, vtu_lines(solution))
    elif format == "vs3":
        write_lines(path, view3d.vs3_lines(solution, options.by_zone))
    elif format == "csv" and (outcome := solution.given if isinstance(solution.given, History) else solution.result):
        save.save_outcome(outcome, path, options.by_zone)
    elif not len(solution.factors.area):
        raise ModelError("The model has no surfaces, so it has no view factors to write. Choose another format.")
    elif format == "view3d":
        write_lines(path, view3d.output_lines(solution, options.by_zone))
    else:
        factors = solution.factors if options.by_zone else solution.factors.by_surface()
        save.save_factors(factors, path, options.by_zone, solution.model if solution.has_model else None)


def _write_network(solution: LazySolution, target: ExportTarget, options: FormatOptions) -> None:
    path, format = target
    lumped = lump(solution, options.cutoff)
    if format == "graphml":
        networks.write_graphml(lumped, path)
    elif format == "conductors":
        write_csv(path, networks.conductor_rows(lumped))
    elif format == "sinda":
        scale = options.temperature_scale or "kelvin"
        write_lines(path, decks.sinda_lines(lumped, options.with_sigma, options.submodel, scale))
    else:
        write_lines(path, decks.esatan_lines(lumped))
