"""Running the points of a study on an executor.

Each point is a task of its own, so that it can be recorded as soon as it is done. A task names its study by a token,
and the study itself, with its geometry and view factors, is sent only when a worker answers that it lacks it.
"""

import os
import secrets
import socket
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from typing import NamedTuple

from enclosure.errors import ModelError
from enclosure.lru import LruCache
from enclosure.parallel.pool import available_cores
from enclosure.studies.sharing import Task, run_task
from enclosure.studies.trial import Point, Study

_MOST_RECEIVED = 2  # a worker is not told when a study ends, so it keeps only the latest
_TASKS_PER_WORKER = 2

_started: dict[str, Study] = {}  # by this process, which shares them with its threads and with what it forks
_received: LruCache[str, Study] = LruCache(_MOST_RECEIVED)


class _Reply(NamedTuple):
    worker: tuple[str, int, int]
    point: Point | None  # None if the worker lacks the study


def _known(token: str, sent: Study | None) -> Study | None:
    """Return the study that a token names, or None if this process lacks it."""
    if token in _started:
        return _started.get(token)
    if sent is None:
        return _received.get(token)
    return _received.get_or_make(token, lambda: sent)  # an earlier copy may have computed view factors since


def _work(token: str, task: Task, sent: Study | None) -> _Reply:
    """Run one point on a worker. Its ``place`` keeps equal points apart, for executors that merge equal tasks."""
    study = _known(token, sent)
    worker = socket.gethostname(), os.getpid(), threading.get_ident()
    return _Reply(worker, run_task(study, task) if study else None)


def run_on(executor: Executor, study: Study, waiting: deque[Task]) -> Iterator[tuple[int, Point]]:
    """Yield the points with their indices as they finish. Closing the iterator cancels those that have not started.

    The caller may add to ``waiting`` whenever it is given a point.
    """
    token = secrets.token_hex(16)
    running: dict[Future[_Reply], Task] = {}
    workers: set[tuple[str, int, int]] = set()
    _started[token] = study
    try:
        while waiting or running:
            while waiting and len(running) < _TASKS_PER_WORKER * max(len(workers), available_cores()):
                task = waiting.popleft()
                running[_submit(executor, token, task, None)] = task
            # An endless wait would not see Ctrl-C on Windows, nor a task that the executor's shutdown cancelled.
            wait(running, 0.2, FIRST_COMPLETED)
            for future in [each for each in running if each.done()]:
                task = running.pop(future)
                try:
                    worker, point = future.result()
                except (Exception, CancelledError) as error:
                    yield task.place, study.lost(task.values, _why_lost(error))
                    continue
                workers.add(worker)
                if point is None:
                    running[_submit(executor, token, task, study)] = task
                else:
                    yield task.place, point
    finally:
        del _started[token]
        for future in running:
            future.cancel()


def _submit(executor: Executor, token: str, task: Task, study: Study | None) -> Future[_Reply]:
    try:
        return executor.submit(_work, token, task, study)
    except BrokenExecutor as error:
        failed: Future[_Reply] = Future()
        failed.set_exception(error)
        return failed
    except RuntimeError as error:
        raise ModelError(f"The executor takes no tasks: {error}. Call sweep inside its `with` block.") from None


def _why_lost(error: BaseException) -> str:
    hint = " Another process needs functions that are defined at the top of a module." * ("pickle" in str(error))
    return f"The executor did not finish this point ({type(error).__name__}: {error}).{hint}"
