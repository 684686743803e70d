"""``plot``: the report's plots, one at a time."""

from typing import TYPE_CHECKING

from enclosure.errors import ModelError, suggestion
from enclosure.io.export.quantities import zone_quantities
from enclosure.model.accuracy import GivenAccuracy
from enclosure.parallel.pool import Progress
from enclosure.parallel.scheduler import Scheduler
from enclosure.report import charts, curves, heat, sankey
from enclosure.report.runs import Reportable, Runs, runs_of
from enclosure.report.scene import build_scene
from enclosure.report.style import plotly
from enclosure.report.view import colouring, view_figure, view_from
from enclosure.thermal.unsteady.history import History
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions, describes_run_options

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# What each chart needs.
CHARTS = {
    "matrix": "a surface",
    "refinement": "view factors that were computed here",
    "heat": "a steady state in which heat flows",
    "history": "the result of transient or periodic, or a model with an orbit",
    "orbit": "a model with an orbit that can be solved",
    "cases": "the result of run_cases, or a model with cases",
}


@describes_run_options
def plot(
    subject: Reportable,
    kind: str | None = None,
    factors: ViewFactors | None = None,
    *,
    source: str | None = None,
    cutaway: bool = True,
    accuracy: GivenAccuracy = None,
    tol: float = 1e-3,
    method: str = "auto",
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    scheduler: Scheduler = None,
) -> "Figure":
    """Make one plot of the report, as a Plotly figure.

    This needs the extra ``report``.

    Parameters
    ----------
    subject : Model, Result, History, Cases or ViewFactors
        What to plot. A model is solved if the plot needs it.
    kind : str, optional
        A chart: "matrix", "refinement", "heat", "history", "orbit" or "cases". Or what colours the 3-D view:
        "temperature", "heat_flux", "residual" or "view", among others. The default suits the ``subject``.
    factors : ViewFactors, optional
        View factors to use with a model, in place of computing them.
    source : str, optional
        For the kind "view", the surface whose view factors colour the others.
    cutaway : bool, default True
        Whether the 3-D view leaves out the near walls of an enclosure.
    %(run_options)s

    Returns
    -------
    plotly.graph_objects.Figure
        The plot. A notebook shows it, and so does its method ``show``.

    Examples
    --------
    >>> room = enc.Model([enc.Surface("room", enc.Box(1, inward=True))])
    >>> enc.plot(room, "matrix").data[0].type
    'heatmap'
    """
    plotly()
    options = RunOptions(
        accuracy=accuracy, tol=tol, method=method, seed=seed, threads=threads, progress=progress, scheduler=scheduler
    )
    with options.connected() as connected:
        runs = runs_of(subject, factors, connected)
        runs.even_massless = True  # only a plot that shows time runs any
        return _figure(runs, kind, source, cutaway)


def _figure(runs: Runs, kind: str | None, source: str | None, cutaway: bool) -> "Figure":
    kind = kind or ("view" if source is not None else _default(runs))
    if (kind == "view") != (source is not None):
        raise ModelError('The kind "view" and a source go together, as in plot(result, "view", source="lid").')
    if kind in CHARTS:
        if (found := chart(runs, kind)) is None:
            raise ModelError(f"The plot '{kind}' needs {CHARTS[kind]}.")
        return found
    about = runs.solution
    scene = build_scene(about)
    quantities = zone_quantities(about) if source is None else {"view": view_from(about.factors, source)}
    kind = kind or next(iter(quantities))
    if kind not in quantities:
        unsolved = " Temperatures and fluxes need a model that can be solved." * (about.result is None)
        raise ModelError(f"There is no plot {kind!r}.{unsolved} {suggestion(kind, [*quantities, 'view', *CHARTS])}")
    return view_figure(scene, colouring(kind, quantities[kind]), cutaway)


def _default(runs: Runs) -> str:
    """Return the kind of plot that suits the subject. The empty kind is the 3-D view, in its first colours."""
    solution = runs.solution
    if runs.given_cases is not None:
        return "cases"
    if not solution.has_model:
        return "matrix"
    if isinstance(solution.given, History):
        return "history"
    return "" if solution.has_shapes else "heat"


def chart(runs: Runs, kind: str) -> "Figure | None":
    """Return one of the ``CHARTS``, or None if there is nothing to show."""
    solution = runs.solution
    if kind == "matrix":
        return charts.matrix_figure(solution.factors) if len(solution.factors.area) else None
    if kind == "refinement":
        return charts.refinement_figure(solution.factors) if solution.factors.history else None
    if kind == "heat":
        traffic = None if solution.result is None else heat.traffic(solution.result)
        return sankey.heat_figure(traffic, solution.per) if traffic and traffic.flows else None
    if kind == "history":
        return None if runs.history is None else curves.history_figure(runs.history, solution.per)
    if kind == "orbit":
        outcome = solution.result or runs.history
        return curves.orbit_figure(outcome, solution.per) if outcome and outcome._problem.forcing.period else None
    return None if runs.cases is None else curves.cases_figure(runs.cases)
