"""Run independent tasks in parallel, in order, with one BLAS thread each."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from typing import Any

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ssmtax.cluster import current_client, run_remotely
from ssmtax.errors import InputError, check_count

Seed = int | np.random.SeedSequence | None


def spawn_seeds(seed: Seed, count: int) -> list[np.random.SeedSequence]:
    """Independent streams from one seed; the same ones at every call."""
    if not isinstance(seed, np.random.SeedSequence):
        if seed is not None:
            check_count("seed", seed, 0)
        seed = np.random.SeedSequence(seed)
    return [
        np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, i)) for i in range(count)
    ]


def check_jobs(jobs: int | None) -> None:
    if jobs not in (None, -1):  # both mean every core
        check_count("jobs", jobs)


def progress_bar(total: int, label: str, shown: bool | None) -> tqdm:
    """A bar on standard error; with `shown=None`, only on a terminal."""
    hidden = None if shown is None else not shown
    return tqdm(total=total, desc=label, disable=hidden, file=sys.stderr, leave=False)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` with BLAS on one thread, which is faster for small matrices."""
    with _thread_pools().limit(limits=1):
        return function(*arguments)


def _end_with_parent(caller: int) -> None:
    """A worker whose parent is killed would otherwise stay, and keep its memory."""
    if os.getpid() == caller:  # with threads for workers, the run must still outlive its shell
        return
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:  # on Windows it never changes
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run_locally(calls: Iterable[Callable[[], Any]], workers: int) -> Iterator[Any]:
    pool = joblib.Parallel(
        n_jobs=workers,
        return_as="generator",
        max_nbytes=None,
        initializer=_end_with_parent,
        initargs=(os.getpid(),),
    )
    try:
        yield from pool(joblib.delayed(call)() for call in calls)
    except BrokenProcessPool as error:
        raise InputError(
            f"One of the {workers} worker processes died, as happens when memory runs out. "
            "Ask for fewer jobs."
        ) from error


def run_tasks(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    *,
    jobs: int | None = None,
    progress: bool | None = False,
    label: str = "",
) -> Iterator[Any]:
    """Yield `function(*task)` for each task. `jobs=None` uses every core; a cluster, its own."""
    check_jobs(jobs)
    calls = (partial(single_threaded, function, *task) for task in tasks)
    if (client := current_client.get()) is not None:
        results = run_remotely(client, calls)
    else:
        workers = max(1, min(joblib.effective_n_jobs(jobs or -1), len(tasks)))
        results = _run_locally(calls, workers)
    with progress_bar(len(tasks), label, progress) as bar:
        for result in results:
            bar.update()
            yield result
