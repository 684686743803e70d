"""What the commands that work on a model share: its inputs, and progress."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import Any, TypeVar

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar

from enclosure.cli.options import SharedOptions
from enclosure.cli.terminal import assignments, hint, quiet, say
from enclosure.errors import warn
from enclosure.io.cache import configure_cache
from enclosure.io.load import load_changed
from enclosure.io.saved_factors import load_factors
from enclosure.kernel_cache import can_keep_kernels
from enclosure.kernels.jit import require_compiler
from enclosure.model.model import Model
from enclosure.parallel.pool import Progress
from enclosure.sources import note_source
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions, check_tol

Outcome = TypeVar("Outcome")

_PATIENCE = 1.0  # seconds before the bar appears
_LOG_EVERY = 10.0  # seconds between lines of progress, where there is no terminal to draw a bar on


def load_model(shared: SharedOptions) -> Model:
    """Load the model, with the changes of ``--set``. Every command starts here, and so has the cache on disk.

    The file of ``--factors`` is read later, but counts as input from now on.
    """
    require_compiler()
    configure_cache(disk=True, enabled=False if shared.no_cache else None)
    if shared.factors is not None:
        note_source(shared.factors)
    return load_changed(shared.model, assignments(shared.changes or (), "--set surfaces.lid.emissivity=0.7"))


def run_options(shared: SharedOptions, progress: Progress | None) -> RunOptions:
    """Return the options for an analysis. They name no scheduler, since ``terminal.command`` has connected to it."""
    return RunOptions(
        accuracy=shared.accuracy,
        tol=shared.tol,
        method=shared.method,
        seed=shared.seed,
        threads=shared.threads,
        progress=progress,
    )


def given_factors(shared: SharedOptions, model: Model) -> ViewFactors | None:
    """Return the view factors of ``--factors FILE``, checked against the model."""
    path = shared.factors
    if path is None:
        return None
    tol = check_tol(shared.tol)
    factors = load_factors(path, model, tol=tol)
    if factors.tol > tol * (1 + 1e-6):
        warn(f"{path}: was computed to tol = {factors.tol:g}, so that holds for the view factors, and not {tol:g}.")
    return factors


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba announces only real compilation, not loading from its cache."""

    told = False

    def on_start(self, _: object) -> None:
        if not self.told:
            self.told = True
            if can_keep_kernels():
                hint("Compiling the kernels for this machine. This happens once, and takes up to a minute.")
            else:
                hint(
                    "Compiling the kernels, which takes up to a minute. To keep them, set NUMBA_CACHE_DIR to a folder."
                )

    def on_end(self, _: object) -> None:
        pass


def run(work: Callable[[Progress], Outcome]) -> Outcome:
    """Do the work on another thread, so that this one is free to show progress and to hear Ctrl-C."""
    outcome: Future[Outcome] = Future()
    state = ["Preparing", 0.0]

    def show(stage: str, done: float) -> None:
        state[:] = stage, done

    def worker() -> None:
        try:
            with event.install_listener("numba:compile", _CompileNotice()):
                outcome.set_result(work(show))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[worker], daemon=True).start()
    if quiet.get():
        while not wait([outcome], 0.1).done:  # an endless wait would not see Ctrl-C on Windows
            pass
    elif not wait([outcome], _PATIENCE).done:
        _watch(outcome, state)
    return outcome.result()


def _watch(outcome: Future[Any], state: list[Any]) -> None:
    """Show the progress until the work is done: as a bar on a terminal, and otherwise as lines."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with ProgressBar(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1.0)
        logged = time.monotonic()
        while not wait([outcome], 0.1).done:
            stage, done = state
            bar.update(task, description=stage, completed=min(done, 0.999))
            if not console.is_terminal and 0 < done < 1 and time.monotonic() > logged + _LOG_EVERY:
                say(f"{stage}: {done:.0%}")
                logged = time.monotonic()
