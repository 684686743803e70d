"""``write_report``: one HTML page about a model or a result."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from enclosure.destinations import destination
from enclosure.errors import ModelError, gathering_warnings, warn, with_case
from enclosure.io.export.text import write_lines
from enclosure.model.accuracy import GivenAccuracy
from enclosure.model.model import Model
from enclosure.parallel.pool import Progress
from enclosure.parallel.scheduler import Scheduler
from enclosure.report.page import render
from enclosure.report.runs import Reportable, Runs, runs_of
from enclosure.report.sections import build_page
from enclosure.report.style import plotly
from enclosure.sources import tracks_sources
from enclosure.thermal.lazy_solution import Given
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions, describes_run_options


@describes_run_options
@tracks_sources
def write_report(
    subject: Reportable,
    path: str | os.PathLike[str],
    factors: ViewFactors | None = None,
    *,
    title: str | None = None,
    duration: float | str | None = None,
    accuracy: GivenAccuracy = None,
    tol: float = 1e-3,
    method: str = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    scheduler: Scheduler = None,
) -> None:
    """Write a report as one HTML file that works offline.

    What cannot be solved is left out, with a warning. This needs the extra ``report``.

    Parameters
    ----------
    subject : Model, Result, History, Cases or ViewFactors
        What to report on. A model is solved first. So are its cases, and its periodic state if it has an orbit.
    path : str or path-like
        The file to write, whose name ends with .html.
    factors : ViewFactors, optional
        View factors to use with a model, in place of computing them.
    title : str, optional
        The heading. The default is the name of the file.
    duration : float or str, optional
        The length of a transient [s], or a text such as ``"90 min"``. It takes the place of the periodic state.
    %(run_options)s

    See Also
    --------
    plot : Make one plot of the report.

    Examples
    --------
    >>> from pathlib import Path
    >>> square = enc.Rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))
    >>> model = enc.Model([enc.Surface("plate", square, emissivity=1, power=100)])
    >>> enc.write_report(model, "plate.html", title="A warm plate")
    >>> b"A warm plate" in Path("plate.html").read_bytes()
    True
    """
    file = report_destination(path)
    options = RunOptions(
        accuracy=accuracy, tol=tol, method=method, seed=seed, threads=threads, progress=progress, scheduler=scheduler
    )
    heading = file.stem if title is None else str(title)
    with options.connected() as connected:
        runs = runs_of(subject, factors, connected, duration)
        write_page(runs, file, heading, _warnings_of_model(runs.solution.given))


def _warnings_of_model(given: Given) -> list[str]:
    """Return what the model warned of when it was made, by checking it again."""
    model = getattr(given, "model", given)
    with gathering_warnings() as notes:
        if isinstance(model, Model):
            replace(model)
    return notes


def report_destination(path: str | os.PathLike[str]) -> Path:
    """Return the file to write, and refuse now whatever would stop the report after the work is done."""
    plotly()
    file = destination(path)
    if file.suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"{file}: a report is a web page. End the name with .html.")
    return file


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Note the block's warnings, whatever the filters are, and give each once when it ends."""
    notes: list[str] = []
    try:
        with gathering_warnings() as notes:
            yield notes
    finally:
        for note in dict.fromkeys(notes):
            warn(note)


def write_page(
    runs: Runs, path: Path, title: str, earlier: Sequence[str], settings: Sequence[tuple[str, str]] = ()
) -> list[str]:
    """Write the page, and return the warnings that it lists."""
    with recorded_warnings() as notes:
        page = build_page(runs, settings)
    listed = list(dict.fromkeys([*earlier, *map(with_case, [*runs.solution.factors._warnings, *notes])]))
    write_lines(path, render(page, title, listed, runs.converged))
    return listed
