"""Run tasks on a Dask cluster.

Through Dask's own client: joblib's backend loses a dead worker's arrays, and waits for ever on a
task that kills its workers.
"""

import pickle
import pkgutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from ssmtax import __version__
from ssmtax.errors import InputError, listing

_VERSION = "ssmtax:__version__"
# Where to find each version, and how many of its parts must agree.
_RELEASES = {"Python": ("sys:version", 2), "pandas": ("pandas:__version__", 1)}
_WAIT_SECONDS = 10
_TASKS_A_THREAD = 4  # keeps the workers busy, without a whole panel in the scheduler's memory

current_client: ContextVar[Any] = ContextVar("client", default=None)


def _check_versions(versions: Mapping[str, object]) -> None:
    """`versions` has each worker's, or anything but text if it cannot import the package."""
    if odd := [
        f"{worker} has {found}" if isinstance(found, str) else f"{worker} cannot import it"
        for worker, found in versions.items()
        if found != __version__
    ]:
        raise InputError(f"Every Dask worker needs ssmtax {__version__}, but {listing(odd)}.")


def _check_workers(client: Any, address: str) -> None:
    if not client.nthreads():
        with suppress(TimeoutError):
            client.submit(int, pure=False).result(_WAIT_SECONDS)  # a task wakes an adaptive cluster
        if not client.nthreads():
            raise InputError(
                f"The Dask scheduler at {address} has no workers. Start some: dask worker {address}"
            )
    # Asked through the standard library, so that a worker without the package can answer.
    _check_versions(client.run(pkgutil.resolve_name, _VERSION, on_error="return"))


def _check_releases(client: Any) -> None:
    """A task from another Python crashes its worker, and another pandas may not unpack a table."""
    for name, (place, parts) in _RELEASES.items():
        found = client.run(pkgutil.resolve_name, place)
        if name == "Python":  # the scheduler packs each task again, but not its data
            found["its scheduler"] = client.run_on_scheduler(pkgutil.resolve_name, place)
        here = ".".join(pkgutil.resolve_name(place).split(".")[:parts])
        if odd := [
            f"{who} has {version.split()[0]}"
            for who, version in found.items()
            if not version.startswith(f"{here}.")
        ]:
            raise InputError(f"The cluster needs {name} {here}, as here, but {listing(odd)}.")


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Within this block, `run_tasks` uses the Dask cluster at `address`, if one is given."""
    if address is None:
        yield
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            'A cluster needs the extra "cluster": pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    token = current_client.set(client)
    try:
        _check_workers(client, address)
        _check_releases(client)
        yield
    except KilledWorker as error:
        raise InputError(
            f"The Dask workers at {address} kept dying on one task. See their logs: they may need "
            "more memory."
        ) from error
    except (CancelledError, OSError) as error:
        raise InputError(f"The Dask cluster at {address} stopped the run: {error}") from error
    finally:
        current_client.reset(token)
        client.close()


def run_remotely(client: Any, calls: Iterable[Callable[[], Any]]) -> Iterator[Any]:
    """The calls' results, in order.

    A call travels as bytes, so the scheduler needs no ssmtax. It is unpacked only by a worker of
    this version, since workers may join after the first check.
    """
    import cloudpickle
    from distributed import get_worker

    def task(packed: bytes) -> tuple[dict[str, object], Any]:  # nested, so not sent by name
        found = None
        with suppress(ImportError):
            found = pkgutil.resolve_name(_VERSION)
        result = pickle.loads(packed)() if found == __version__ else None
        return {get_worker().address: found}, result

    def oldest() -> Any:
        versions, result = pending.popleft().result()
        _check_versions(versions)
        return result

    most = _TASKS_A_THREAD * sum(client.nthreads().values())
    pending: deque[Any] = deque()
    for call in calls:
        pending.append(client.submit(task, cloudpickle.dumps(call), pure=False))
        if len(pending) > most:
            yield oldest()
    while pending:
        yield oldest()
