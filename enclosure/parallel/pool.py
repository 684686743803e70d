"""A pool of threads, or a Dask cluster, that reports progress and stops at once when interrupted."""

import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import numpy as np

from enclosure import cgroups
from enclosure.arrays import Floats
from enclosure.errors import ModelError

if TYPE_CHECKING:
    from distributed import Client

    from enclosure.parallel.cluster import Remote

Shared = TypeVar("Shared")
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
Progress: TypeAlias = Callable[[str, float], None]

_TASKS_PER_SLOT = 8  # on a cluster, so that its workers finish together
_JOBS_PER_THREAD = 16  # that are submitted ahead
_PAGE = 512  # numbers in a page of memory
_PAGED_AT_ONCE = 1 << 21  # numbers


def available_cores() -> int:
    """Return how many cores this process may run on, or fewer if a container or job has a quota of CPU time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cgroups.cpu_quota()))


@lru_cache(maxsize=1)
def _cores_during(second: int) -> int:
    """Return the available cores, but look them up only once a second. A study makes hundreds of pools in that time."""
    return available_cores()


class WorkerPool:
    """This runs jobs on threads or, given a Dask ``client``, on a cluster. Leaving its ``with`` block stops them.

    Outcomes always come in the order of the jobs, so that sums of them do not depend on the number of workers.
    """

    def __init__(
        self, threads: int | None = None, progress: Progress | None = None, client: "Client | None" = None
    ) -> None:
        if progress is not None and not callable(progress):
            raise ModelError(f"progress is {progress!r}, but must be a function of a stage's name and the share done.")
        self.threads = threads or _cores_during(int(time.monotonic()))
        self.stop = np.zeros(1, np.int64)  # kernels poll this
        self._progress = progress
        self._executor = ThreadPoolExecutor(self.threads)
        self.client = client
        self._remote: Remote[Any] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop[0] = 1
        self._executor.shutdown(cancel_futures=True)
        if self._remote is not None:
            self._remote.close()

    @property
    def least_jobs(self) -> int:
        """It takes this many jobs to keep the cluster busy. Without a cluster it is 1."""
        if self.client is None:
            return 1
        from enclosure.parallel.cluster import slots_of

        return _TASKS_PER_SLOT * max(slots_of(self.client), 1)

    @contextmanager
    def zeros(self, size: int) -> Iterator[Floats]:
        """Yield zeros that a spare thread pages in while the block runs. Paging can take as long as filling them."""
        values = np.zeros(size)
        done = threading.Event()

        def touch() -> None:
            for start in range(0, values.size, _PAGED_AT_ONCE):
                if not done.is_set():
                    values[start : start + _PAGED_AT_ONCE : _PAGE] = 0

        touching = [self._executor.submit(touch)] if self.threads > 1 else []
        try:
            yield values
        finally:
            done.set()
            wait(touching)

    def report(self, stage: str, done: float) -> None:
        """Pass on the share of a stage that is done. A stage without a name is not reported."""
        if self._progress is not None and stage:
            self._progress(stage, done)

    def map(self, task: Callable[[Job], Outcome], jobs: Sequence[Job], stage: str = "") -> Iterator[Outcome]:
        """Run a task for each job on this machine's threads, and yield the outcomes."""
        if len(jobs) == 1 and not stage:  # not worth waking a thread for
            yield task(jobs[0])
        else:
            ahead = _JOBS_PER_THREAD * self.threads
            yield from self._in_order(lambda job: self._executor.submit(task, job), jobs, ahead, stage)

    def spread(
        self, task: Callable[[Shared, Job], Outcome], shared: Shared, jobs: Sequence[Job], stage: str, together: int = 1
    ) -> Iterator[Outcome]:
        """Do as ``map`` does, but on the cluster if there is one, with up to ``together`` jobs in each Dask task.

        The task, the jobs and ``shared`` must be picklable. ``shared`` goes to each worker once, however often it is
        given, and must not change.
        """
        if self.client is None:
            return self.map(partial(task, shared), jobs, stage)
        from enclosure.parallel.cluster import Remote

        if self._remote is None or self._remote.shared is not shared:
            if self._remote is not None:
                self._remote.close()
            self._remote = Remote(self.client, shared)
        size = min(max(len(jobs) // self.least_jobs, 1), together)
        bundles = [jobs[start : start + size] for start in range(0, len(jobs), size)]
        submit = partial(self._remote.submit, task)
        return chain.from_iterable(self._in_order(submit, bundles, 2 * self._remote.width, stage))

    def _in_order(
        self, submit: Callable[[Job], Future[Outcome]], jobs: Sequence[Job], ahead: int, stage: str
    ) -> Iterator[Outcome]:
        """Yield the outcomes in order, with up to ``ahead`` jobs submitted at a time."""
        running: deque[Future[Outcome]] = deque()
        for done in range(len(jobs)):
            running.extend(map(submit, jobs[done + len(running) : done + ahead]))
            self.report(stage, done / len(jobs))
            while not running[0].done():
                wait([running[0]], timeout=0.2)  # an endless wait would not see Ctrl-C on Windows
            yield running.popleft().result()
        self.report(stage, 1.0)

    def each(self, task: Callable[[Job], None], jobs: Sequence[Job], stage: str = "") -> None:
        """Run a task that has no outcome for each job, and wait for them all."""
        deque(self.map(task, jobs, stage), maxlen=0)
