"""``sweep``: one analysis for many designs."""

import os
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from enclosure.errors import ModelError, gathering_warnings, listing, naming_cases, warn
from enclosure.model.model import Model
from enclosure.parallel.pool import Progress
from enclosure.parallel.scheduler import Scheduler, chosen_client, use_scheduler
from enclosure.sources import tracks_sources
from enclosure.studies.analyses import accepts
from enclosure.studies.dispatch import run_on
from enclosure.studies.journal import Journal
from enclosure.studies.plan import Values, plan
from enclosure.studies.sharing import Agenda, find_lines, run_task
from enclosure.studies.table import Sweep
from enclosure.studies.trial import CASE, Outputs, Point, Source, Study, parameters_of, read_once
from enclosure.thermal.failures import ConvergenceError
from enclosure.thermal.steady.autozones import is_automatic
from enclosure.thermal.steady.solve import solve
from enclosure.viewfactors.options import RunOptions, check_progress
from enclosure.viewfactors.reuse import distinct_mirrors, factors_for, holding, key_of
from enclosure.viewfactors.specular.reuse import specular_factors

_MOST_WARNINGS = 10
# These warnings give each point's own errors after their first words, and yet count as one.
_ABOUT_ERRORS = re.compile(r"The [^.']* (is rough|did not reach accuracy)|zones = 'auto' stopped")


@tracks_sources
def sweep(
    model: Source,
    vary: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    *,
    samples: int | None = None,
    seed: int = 0,
    cases: str | Iterable[str] | None = None,
    analysis: Callable[..., Any] | None = None,
    outputs: Outputs | None = None,
    executor: Executor | None = None,
    scheduler: Scheduler = None,
    journal: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Sweep:
    """Run one analysis for many designs, and gather the results in a table.

    A point that fails is recorded, and the rest go on.

    Parameters
    ----------
    model : Model or callable
        A model whose dotted keys are varied, or a function that builds one from the varied arguments.
    vary : mapping or iterable of mappings
        A grid, as in ``{"surfaces.lid.emissivity": [0.1, 0.5, 0.9]}``, or a list with a dict for each point. With
        ``samples`` it holds a range ``(low, high)`` for each key. Values are in SI units, or texts such as ``"75 mm"``.
    samples : int, optional
        The number of points of a Latin hypercube.
    seed : int, default 0
        With ``samples``, the seed of the hypercube; rays and hemicubes then keep the seed 0. Without, the seed of
        the rays and hemicubes of every point.
    cases : str or iterable of str, optional
        The cases in which each point is run, or "all".
    analysis : callable, optional
        `solve`, which is the default, `transient` or `periodic`.
    outputs : mapping of str to callable, optional
        Further columns, each given by a function of the result.
    executor : concurrent.futures.Executor, optional
        Runs the points side by side. It does not change the results.
    scheduler : str or distributed.Client, optional
        A Dask client, or a scheduler's address, in place of an ``executor``. Its workers share the points.
    journal : str or path-like, optional
        A file to which each finished point is appended. A point that it holds is not computed again.
    progress : callable, optional
        Called as ``progress(stage, done)``, with the name of a stage and the share of it that is done [-].
    **keys
        Arguments for the analysis: the run options ``accuracy``, ``tol``, ``method`` and ``threads``, which `solve`
        describes, and others such as ``factors`` or ``duration``.

    Returns
    -------
    Sweep
        A row for each point, and a column for each parameter and result, in SI units.

    Examples
    --------
    >>> square = enc.Rectangle((0, 0, 0), (1, 0, 0), (0, 1, 0))
    >>> model = enc.Model([enc.Surface("plate", square, emissivity=1, power=100)])
    >>> table = enc.sweep(model, {"surfaces.plate.power": [100, 400]})
    >>> table["plate.temperature"].round().tolist()
    [205.0, 290.0]
    """
    check_progress(progress)
    points = plan(vary, samples, seed)
    varied = {key for values in points for key in values}
    columns = Counter([*varied, *(outputs or ()), "converged", "error", *[CASE] * (cases is not None)])
    if twice := [repr(name) for name, count in columns.items() if count > 1]:
        raise ModelError(f"The table would have two columns called {listing(twice)}. Rename one.")
    if isinstance(model, Model) and "accuracy" in varied and keys.get("accuracy") is not None:
        raise ModelError("accuracy is both varied and given as an option, which would override it. Keep one.")
    if executor is not None and scheduler is not None:
        raise ModelError("executor and scheduler are both given, but the points can go to only one. Keep one.")
    if hasattr(executor, "get_executor"):  # a Dask client, whose futures are of another kind
        scheduler = executor
        executor = None
    if executor is not None and not hasattr(executor, "submit"):
        raise ModelError(f"executor is {executor!r}, but must be one such as concurrent.futures.ProcessPoolExecutor().")
    if analysis is None:
        analysis = solve
    study = Study(read_once(model, varied), analysis, keys, outputs or {}, cases is not None)
    if seed and samples is None:
        study = _seeded(study, seed)
    if journal is not None:
        study = study.marked()
    if cases is not None:
        names = _case_names(model, cases)
        points = [{**values, CASE: name} for values in points for name in names]
    kept = None if journal is None else Journal(Path(journal))
    lines = find_lines(study, points) if samples is None else []
    agenda = Agenda(points, lines, _resumed(study, points, kept) if kept else {})
    done = agenda.done
    report = progress or (lambda *_: None)
    with use_scheduler(scheduler), closing(_run(study, agenda, executor, progress)) as run:
        report("Sweeping", len(done) / len(points))
        for index, point in run:
            agenda.finish(index, point)
            if kept and point.error is None:
                kept.add(point)
            report("Sweeping", len(done) / len(points))
    table = Sweep([done[index] for index in range(len(points))])
    _announce(table, study.cased)
    return table


def _seeded(study: Study, seed: int) -> Study:
    """Return the study with a seed for its view factors, or warn that it has no use for one."""
    if study.keys.get("factors") is None and accepts(study.analysis, "seed"):
        return replace(study, keys=study.keys | {"seed": seed})
    warn(f"seed is {seed}, but has no effect: there are no samples, and no view factors that it could be used for.")
    return study


def _case_names(model: Source, cases: str | Iterable[str]) -> list[str]:
    names = [cases] if isinstance(cases, str) else list(cases)
    if isinstance(model, Model):
        names = list(model.cases) if names == ["all"] and "all" not in model.cases else names
        with gathering_warnings():  # each point will give them
            for name in names:
                model.case(name)
    if not names:
        raise ModelError("There are no cases to run. Give the model some, each headed [cases.NAME].")
    return names


def _resumed(study: Study, points: Sequence[Values], journal: Journal) -> dict[int, Point]:
    """Return the points that were finished with this very model and these settings, by index."""
    done = {}
    stale = 0
    for index, values in enumerate(points):
        candidates = journal.candidates(parameters_of(values))
        if not candidates:
            continue
        with suppress(Exception), gathering_warnings():  # the point will fail again, and say why
            model = study.model(values)
            if point := candidates.get(study.digest(model)):
                done[index] = point
        stale += index not in done
    if stale:
        warn(
            f"{stale} of the points in the journal came from another model or other settings, or from another "
            "version of enclosure, and are computed again."
        )
    return done


def _run(
    study: Study, agenda: Agenda, executor: Executor | None, progress: Progress | None
) -> Generator[tuple[int, Point], None, None]:
    client = chosen_client()
    waiting = agenda.waiting
    elsewhere = client is not None if executor is None else not isinstance(executor, ThreadPoolExecutor)
    if waiting and elsewhere and study.keys.get("factors") is None:  # threads share the cache
        _compute_shared_factors(study, agenda.unfinished(), progress)
    if executor is not None:
        yield from run_on(executor, study, waiting)
    elif client is not None:
        from enclosure.studies.remote import run_on_cluster  # needs the extra

        yield from run_on_cluster(client, study, waiting)
    else:
        while waiting:
            task = waiting.popleft()
            yield task.place, run_task(study, task)


def _compute_shared_factors(study: Study, points: Sequence[Values], progress: Progress | None) -> None:
    """Compute the factors here if a sample of the points has one geometry. They then travel with the study."""
    keys = {key: study.keys[key] for key in ("tol", "method", "seed", "threads") if key in study.keys}
    options = RunOptions(**keys, progress=progress)
    models: dict[str, list[Model]] = {}
    with gathering_warnings(), holding(study.held_factors):  # warnings and errors come again with each point
        for index in {0, 1 % len(points), len(points) // 3, len(points) // 2, len(points) - 1}:
            with suppress(Exception):
                model = study.model(points[index])
                if model.surfaces and not is_automatic(model):
                    models.setdefault(key_of(model, options.tol, options.method, options.seed), []).append(model)
        if len(models) == 1:
            with suppress(ModelError):
                _compute_factors(models.popitem()[1], options)


def _compute_factors(models: Sequence[Model], options: RunOptions) -> None:
    """Compute the view factors of models of one geometry, and the specular ones that they all have in common."""
    first = models[0]
    factors = factors_for(first, options)
    for mirrors in distinct_mirrors(first):
        if all(mirrors in distinct_mirrors(model) for model in models):
            specular_factors(first, factors, mirrors, options)


def _topic(note: str) -> str:
    """Return what makes a warning the same as that of another point."""
    match = _ABOUT_ERRORS.match(note)
    return match[0] if match else note


def _place(point: Point) -> str:
    return ", ".join(f"{key} = {value}" for key, value in point.parameters.items())


def _largest_errors(point: Point) -> tuple[float, float]:
    """Return the largest error of a temperature (K) and of a heat flow (W), without their rounding."""
    numbers = point._numbers()

    def largest(ending: str) -> float:
        errors = (error for name, error in numbers.items() if name.endswith(ending) and error > 0)
        return round(max(errors, default=0.0), 2)

    return largest("temperature_error"), largest("heat_error")


def _merged(topic: str, table: Sweep, cased: bool) -> str:
    """Return one warning for all the points that have one on this topic. If their figures differ, give the worst's."""
    found = [(point, note) for point in table for note in point.warnings if _topic(note) == topic]
    warned = [point for point in table if topic in map(_topic, point.warnings)]
    worst, note = max(found, key=lambda each: _largest_errors(each[0]))
    if all(other == note for _, other in found):
        return _where(warned, table, cased) + note
    where = _where(warned, table, cased) or f"At all {len(warned)} points: "
    return f"{where}{note} These figures are for {_place(worst)}, and each point holds its own in `warnings`."


def _where(warned: Sequence[Point], table: Sweep, cased: bool) -> str:
    """Say in which cases a warning was given, and at how many points unless it was at all of theirs."""
    if not cased:
        everywhere = len(warned) == len(table) - len(table.failed)
        return "" if everywhere else f"At {len(warned)} of {len(table)} points: "
    cases = list(dict.fromkeys(point.parameters[CASE] for point in warned))
    total = sum(point.parameters[CASE] in cases for point in table)
    count = "" if len(warned) == total else f", at {len(warned)} of {total} points"
    return f"{naming_cases(cases)}{count}: "


def _announce(table: Sweep, cased: bool) -> None:
    """Give each distinct warning once. A fault that every point shares is not that of a point, and is raised."""
    errors = {point.error for point in table}
    if len(table) > 1 and len(errors) == 1 and None not in errors:
        raise (ModelError if table.converged else ConvergenceError)(
            f"Every point of the sweep failed. {table[0].error}"
        )
    topics = Counter(_topic(note) for point in table for note in point.warnings)
    for topic, _ in topics.most_common(_MOST_WARNINGS):
        warn(_merged(topic, table, cased))
    if len(topics) > _MOST_WARNINGS:
        warn(f"The points have {len(topics) - _MOST_WARNINGS} more warnings, which each holds in `warnings`.")
    if failed := table.failed:
        warn(f"{len(failed)} of {len(table)} points failed. The first, at {_place(failed[0])}: {failed[0].error}")
