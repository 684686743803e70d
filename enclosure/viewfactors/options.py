"""The options that every analysis takes, and checks on them."""

import inspect
import numbers
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from enclosure.errors import ModelError, suggestion, under
from enclosure.model.accuracy import Accuracy, GivenAccuracy, read_accuracy
from enclosure.model.model import Model
from enclosure.parallel.pool import Progress
from enclosure.parallel.scheduler import Scheduler, use_scheduler

Function = TypeVar("Function", bound=Callable[..., Any])

SAMPLED = ("hemicube", "montecarlo")
_METHODS = ("auto", "analytic", "panel", *SAMPLED)
_FINEST = 1e-15
DEFAULT_ACCURACY: Accuracy = None  # where neither the argument nor the model states one

_DESCRIPTION = """\
accuracy : float, str or False, optional
    Refine until every temperature is within this share of its value in kelvin, and every surface's heat within this
    share of itself, or of a hundredth of what the surface emits if that is more [-]. It overrides the model's key.
    Without either, the errors are estimated and a rough answer is warned of. False or "off" skips the estimate.
tol : float, default 1e-3
    Largest absolute error allowed in a view factor between two surfaces [-]. Orbital loads and time steps are
    refined with it. It is not a bound on temperatures.
method : {"auto", "analytic", "panel", "hemicube", "montecarlo"}, default "auto"
    The kernel for the view factors that have to be computed. "auto" takes the cheapest that reaches ``tol``.
seed : int, default 0
    The seed of Monte Carlo rays and hemicubes. The same seed gives the same result. Any other than 0 is refused
    where the view factors are given.
threads : int, optional
    The number of threads, by default one for each core. It does not change the result.
progress : callable, optional
    Called as ``progress(stage, done)``, with the name of a stage and the share of it that is done [-].
scheduler : str or distributed.Client, optional
    A Dask client, or a scheduler's address. The view factors are computed on that cluster, to the same result."""


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """These options say how an analysis computes. `describes_run_options` gives users their description."""

    tol: float = 1e-3
    method: str = "auto"
    seed: int = 0
    threads: int | None = None
    progress: Progress | None = None
    scheduler: Scheduler = None
    accuracy: GivenAccuracy = None  # read it by accuracy_for

    def __post_init__(self) -> None:
        check_method(self.method)
        check_threads(self.threads)
        check_progress(self.progress)
        object.__setattr__(self, "tol", check_tol(self.tol))
        object.__setattr__(self, "seed", check_seed(self.seed))
        object.__setattr__(self, "accuracy", check_accuracy(self.accuracy))

    def accuracy_for(self, model: Model) -> Accuracy:
        """Return the accuracy that holds for a model. The argument overrides the model's key."""
        stated = model.accuracy if self.accuracy is None else check_accuracy(self.accuracy)
        return DEFAULT_ACCURACY if stated is None else stated

    def for_view_factors(self) -> dict[str, Any]:
        """Return the options as arguments of ``view_factors``, which knows nothing of the answer's accuracy."""
        return {key: value for key, value in vars(self).items() if key != "accuracy"}

    @contextmanager
    def connected(self) -> Iterator["RunOptions"]:
        """Send the block's work to the scheduler, if any, and yield options that do not connect to it again."""
        with use_scheduler(self.scheduler):
            yield replace(self, scheduler=None)

    def refuse_seed(self) -> None:
        """Refuse a seed in a run whose view factors are given, since a scatter over seeds would then seem to be 0."""
        if self.seed:
            raise ModelError(
                f"seed is {self.seed}, but the view factors are given, so it would have no effect. "
                "Leave it out, or give a model without factors."
            )


def describes_run_options(function: Function) -> Function:
    """Describe the run options where a docstring says ``%(run_options)s``, as SciPy shares its descriptions."""
    if function.__doc__:  # python -OO strips docstrings
        function.__doc__ = inspect.cleandoc(function.__doc__).replace("%(run_options)s", _DESCRIPTION)
    return function


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ModelError(f"A Model is needed, not a {type(model).__name__}. Use Model([...]) or load(path).")


def check_accuracy(accuracy: Any) -> Accuracy:
    with under("accuracy"):
        return read_accuracy(accuracy)


def check_tol(tol: Any) -> float:
    if not isinstance(tol, numbers.Real) or not _FINEST <= float(tol) < 1:
        raise ModelError(f"tol is {tol!r}, but must be a number from {_FINEST:g} to below 1, such as 1e-3.")
    return float(tol)


def check_method(method: Any) -> None:
    if method not in _METHODS:
        raise ModelError(f"method is {method!r}, which this version does not have. {suggestion(method, _METHODS)}")


def check_seed(seed: Any) -> int:
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise ModelError(f"seed is {seed!r}, but must be a whole number of 0 or more.")
    return int(seed)


def check_threads(threads: Any) -> None:
    if threads is not None and (not isinstance(threads, numbers.Integral) or int(threads) < 1):
        raise ModelError(f"threads is {threads!r}, but must be a count of 1 or more. Leave it out to use every core.")


def check_progress(progress: Any) -> None:
    if progress is not None and not callable(progress):
        raise ModelError(f"progress is {progress!r}, but must be a function of a stage's name and the share done.")
