"""Runs fits on Dask: workers of our own on loopback, or a cluster that shares no disk with us."""

import logging
import pickle
import threading
import time
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import Any, Self

import psutil
from threadpoolctl import threadpool_limits

from ssvep_app import __version__
from ssvep_app.base.errors import SsvepError
from ssvep_app.training.fit import FitOrder, run_fit
from ssvep_app.training.results.result import Fit

_LOOPBACK = "127.0.0.1"
_WORKER_BYTES = 1.5e9
_CONNECT_SECONDS = 30
_WAIT_FOR_WORKERS_SECONDS = 300
_POLL_SECONDS = 1.0
_QUEUED_FOR_A_WORKER = 2
_CONFIG = {
    # An order carries its own trials, so that any worker can take over from a dead one.
    "distributed.admin.large-graph-warning-threshold": "2 GB",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # Dask's default hands every freed tensor back to the system, which slows each training step.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.logging.distributed": "critical",
}
# Fits of one architecture share their TensorFlow variables within a process.
_ONE_FIT_AT_A_TIME = threading.Lock()


class FitPool:
    """Takes orders and gives their outcomes as they end. It connects only once there is work."""

    def __init__(self, scheduler: str | None = None, workers: int | None = None) -> None:
        if scheduler is not None and workers is not None:
            raise SsvepError("--workers counts local workers. Leave it out with --scheduler.")
        if workers is not None and workers < 1:
            raise SsvepError(f"--workers must be 1 or more, not {workers}.")
        self._address, self._workers = scheduler, workers
        self._size = 1
        self._futures: dict[str, Any] = {}
        self._news = threading.Event()
        self._client: Any = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._futures.clear()
        self._stack.close()

    def __len__(self) -> int:
        return len(self._futures)

    @property
    def has_room(self) -> bool:
        """Whether more orders are needed to keep the workers busy."""
        return len(self) <= _QUEUED_FOR_A_WORKER * self._size

    @property
    def client(self) -> Any:
        """The Dask client."""
        if self._client is None:
            self._client = self._connect()
            self._size = max(1, len(self._client.nthreads()))
        return self._client

    def submit(self, order: FitOrder) -> None:
        """Queue an order, unless an equal one is under way."""
        if order.key not in self._futures:
            # As bytes, so that Dask does not search the arrays inside for tasks of its own.
            parcel = pickle.dumps(order)
            future = self.client.submit(_work, parcel, __version__, key=f"fit-{order.key}")
            future.add_done_callback(lambda _: self._news.set())
            self._futures[order.key] = future

    def collect(self) -> dict[str, Fit | str]:
        """Wait until some orders end. Give, by key, each one's fit or why it failed."""
        staffed = time.monotonic()
        while not (ended := [key for key, future in self._futures.items() if future.done()]):
            if self._news.wait(_POLL_SECONDS):
                self._news.clear()
            elif workers := self._count_workers():
                staffed, self._size = time.monotonic(), workers
            elif time.monotonic() - staffed > _WAIT_FOR_WORKERS_SECONDS:
                raise SsvepError(
                    f"The scheduler has had no worker for {_WAIT_FOR_WORKERS_SECONDS:g} s. Start "
                    "some with `dask worker ADDRESS --nthreads 1`, and run the command again."
                )
        return {key: self._outcome(self._futures.pop(key)) for key in ended}

    def _count_workers(self) -> int:
        try:
            return len(self.client.nthreads())
        except (OSError, RuntimeError, AttributeError) as error:
            raise _lost() from error

    def _outcome(self, future: Any) -> Fit | str:
        from distributed import KilledWorker

        try:
            return future.result()
        except CancelledError as error:
            raise _lost() from error
        except KilledWorker:
            return "Every worker that tried this fit died. Free memory, or use fewer --workers."
        except Exception as error:
            return describe(error)

    def _connect(self) -> Any:
        import dask
        from distributed import Client

        self._stack.enter_context(dask.config.set(_CONFIG))
        target = self._address or self._stack.enter_context(_local_cluster(self._workers))
        try:
            client = Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SsvepError(
                f"Cannot reach a Dask scheduler at {target}: {error}. Check the address, such as "
                "tcp://HOST:8786, or leave out --scheduler to work on this machine."
            ) from error
        self._stack.callback(client.close)
        return client


def describe(error: Exception) -> str:
    """Put a failure into words."""
    return str(error) if isinstance(error, SsvepError) else f"{type(error).__name__}: {error}"


def _local_cluster(workers: int | None) -> Any:
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    affordable = int(psutil.virtual_memory().available // _WORKER_BYTES)
    return LocalCluster(
        n_workers=workers or max(1, min(CPU_COUNT, affordable)),
        threads_per_worker=1,
        processes=True,
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _lost() -> SsvepError:
    return SsvepError(
        "The connection to the Dask scheduler was lost. The finished fits are kept: run the "
        "command again to go on."
    )


def _work(parcel: bytes, version: str) -> Fit:
    if version != __version__:
        raise SsvepError(f"A worker has ssvep {__version__}, not {version}. Install the same.")
    with _ONE_FIT_AT_A_TIME, threadpool_limits(1):
        return run_fit(pickle.loads(parcel))[1]
