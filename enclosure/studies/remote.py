"""Running the points of a study on a Dask cluster."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import replace

from distributed import Client

from enclosure.errors import ModelError
from enclosure.parallel.cluster import ClusterError, Remote
from enclosure.studies.sharing import Task, run_task
from enclosure.studies.trial import Point, Study


def run_on_cluster(client: Client, study: Study, waiting: deque[Task]) -> Iterator[tuple[int, Point]]:
    """Yield the points by index, as they finish. A point that kills its workers fails alone.

    The caller may add to ``waiting`` whenever it is given a point.
    """
    study = replace(study, keys=study.keys | {"threads": study.keys.get("threads") or 1})  # Dask fills the cores
    running: dict[Future[list[Point]], Task] = {}
    with closing(Remote(client, study)) as remote:
        while waiting or running:
            while waiting and len(running) < remote.width:
                task = waiting.popleft()
                running[remote.submit(run_task, [task])] = task
            for future in wait(running, 0.2, FIRST_COMPLETED).done:  # an endless wait would not see Ctrl-C on Windows
                task = running.pop(future)
                try:
                    yield task.place, future.result()[0]
                except ClusterError:
                    raise
                except ModelError as error:
                    yield task.place, study.lost(task.values, str(error))
