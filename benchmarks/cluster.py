"""Where the time goes on a local Dask cluster, and whether it gives the matrix that threads give.

    python benchmarks/cluster.py [--workers N] [NAME:SIZE[:ZONES] ...]

The scheduler has a process of its own, so that its CPU time and the client's can be told apart. Those two are the
part that more workers would not shorten.
"""

import argparse
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import scenes
from distributed import Client

import enclosure as enc


@contextmanager
def local_cluster(workers: int) -> Iterator[tuple[Client, list[psutil.Process]]]:
    """A client, and the processes of the scheduler and the workers. All listen on the loopback interface only."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--host", address, *quiet]]
    commands += workers * [["worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", *quiet]]
    processes = [psutil.Popen([sys.executable, "-m", "dask", *each], stderr=subprocess.DEVNULL) for each in commands]
    try:
        with Client(address) as client:
            client.wait_for_workers(workers, timeout=60)
            yield client, processes
    finally:
        for process in processes:
            if process.poll() is None:
                process.kill()
            process.wait()


def load(spec: str, folder: Path) -> enc.Model:
    name, size, *zones = spec.split(":")
    scenes.write_obj(folder / "scene.obj", scenes.SCENES[name][0](int(size)))
    return enc.load(folder / "scene.obj", zones=int(zones[0]) if zones else None)


def counters(client: Client, processes: list[psutil.Process]) -> np.ndarray:
    """Wall time; CPU time of the client, the scheduler and all workers; and tasks done."""
    scheduler, *workers = (sum(process.cpu_times()[:2]) for process in processes)
    tasks = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    return np.array([time.perf_counter(), time.process_time(), scheduler, sum(workers), tasks])


def compare(spec: str, model: enc.Model, client: Client, processes: list[psutil.Process], **keys: Any) -> None:
    start, cpu = time.perf_counter(), time.process_time()
    alone = enc.view_factors(model, threads=len(processes) - 1, **keys)
    print(f"\n{spec}: {alone}\n  threads {time.perf_counter() - start:6.1f} s, CPU {time.process_time() - cpu:.1f} s")
    before = counters(client, processes)
    spread = enc.view_factors(model, scheduler=client, **keys)
    line = "  cluster {:6.1f} s, CPU {:.1f} s client, {:.1f} s scheduler, {:.1f} s workers; {:.0f} tasks"
    print(line.format(*counters(client, processes) - before))
    print(f"  largest difference in the matrix: {np.abs(spread.matrix - alone.matrix).max():g}", flush=True)


def lose_a_worker(model: enc.Model, client: Client, worker: psutil.Process) -> None:
    victims = [worker.pid]

    def kill(_: str, done: float) -> None:
        if victims and done >= 0.5:
            os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    difference = enc.view_factors(model, scheduler=client, progress=kill).matrix - enc.view_factors(model).matrix
    print(f"  with a worker killed half-way: {np.abs(difference).max():g}")


def unreachable(model: enc.Model) -> None:
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        start = time.perf_counter()
        try:
            enc.view_factors(model, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
        except enc.ModelError as error:
            print(f"\nAfter {time.perf_counter() - start:.1f} s: {error}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenes", nargs="*", default=["rack:8", "rack:40:2000"], metavar="NAME:SIZE[:ZONES]")
    parser.add_argument("--workers", type=int, default=2, choices=range(2, 257), metavar="N")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--tol", type=float, default=1e-3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, local_cluster(args.workers) as (client, processes):
        warm = load("rack:1", Path(scratch))
        for scheduler in None, client:
            enc.view_factors(warm, 0.01, args.method, scheduler=scheduler)
        for spec in args.scenes:
            compare(spec, model := load(spec, Path(scratch)), client, processes, method=args.method, tol=args.tol)
        lose_a_worker(model, client, processes[-1])
        unreachable(warm)


if __name__ == "__main__":
    main()
