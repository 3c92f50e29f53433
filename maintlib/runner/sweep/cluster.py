"""Spreading a sweep's batches over a Dask cluster, without ever waiting for a dead one."""

from __future__ import annotations

import logging
import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.pool import ThreadPool
from typing import TypeVar

from distributed import Client, Future

from maintlib.core.errors import InputError, shown
from maintlib.runner.progress import tell
from maintlib.runner.sweep.ledger import Ledger
from maintlib.runner.sweep.pools import PoolError
from maintlib.runner.sweep.work import RowOutcome, Solved, Stage, solve_remotely, stamp

T = TypeVar("T")
_PATIENCE = 60
"""The seconds that the scheduler has for any one answer."""
_GRACE = 15
"""The seconds that a cluster may be without workers, as while Dask restarts one."""
_LOST = "the Dask scheduler stopped answering"


def _in_time(call: Callable[[], T]) -> T:
    """The result of `call`. Dask's own time limits do not cover a scheduler that has frozen."""
    # Unlike an executor, this pool does not wait for its thread, not even at exit.
    with ThreadPool(1) as pool:
        try:
            return pool.apply_async(call).get(_PATIENCE)
        except multiprocessing.TimeoutError:
            raise PoolError(_LOST) from None


class Cluster:
    """A pool of Dask workers. Dask itself gives the rows of one that dies to another."""

    def __init__(self, ledger: Ledger, address: str) -> None:
        self.ledger = ledger
        # Dask logs a traceback for each lost connection, which is reported here in a line.
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"no Dask scheduler answers at {shown(address)}.") from None
        try:
            self._workers = self._check_workers(address)
        except BaseException:
            self.close()
            raise
        self.size = sum(self._workers.values())
        self._sent: dict[str, Future[bytes]] = {}
        self._last_staffed = time.monotonic()

    def _check_workers(self, address: str) -> dict[str, int]:
        """The threads of each worker, if all have this very maintlib."""
        name = self.ledger.chapter.name
        try:
            stamps = set(_in_time(partial(self._client.run, stamp, name)).values())
            workers = _in_time(self._client.nthreads)
        except (PoolError, OSError):
            raise InputError(f"the cluster at {address} does not answer.") from None
        except Exception as error:
            raise InputError(
                f"a worker cannot load maintlib ({error}). Install it there."
            ) from None
        if stamps != {stamp(name)} or not workers:
            problem = "a worker with another version of maintlib" if stamps else "no workers"
            raise InputError(f"the cluster at {address} has {problem}.")
        return workers

    def run(self, stage: Stage, batches: Sequence[Sequence[int]]) -> Iterator[Solved]:
        waiting = deque(batches)
        running: dict[Future[list[Solved]], Sequence[int]] = {}
        try:
            while waiting or running:
                while waiting and len(running) < 2 * max(self.size, sum(self._workers.values())):
                    rows = waiting.popleft()
                    running[self._submit(stage, rows)] = rows
                time.sleep(0.05)
                for future in [future for future in running if future.done()]:
                    if (solved := self._fetch(future, running[future])) is not None:
                        del running[future]
                        yield from solved
                self._count_workers()
        except PoolError:
            raise
        except Exception as error:  # A lost scheduler shows itself in many kinds of error.
            raise PoolError(f"{_LOST} ({type(error).__name__})") from None

    def _submit(self, stage: Stage, rows: Sequence[int]) -> Future[list[Solved]]:
        batch = self.ledger.batch(stage, rows)
        for file in batch.data - self._sent.keys():
            self._sent[file] = self._client.submit(
                bytes, (self.ledger.snapshot / file).read_bytes()
            )
        data = {file: self._sent[file] for file in batch.data}
        # Dask would take the batch for a graph of its own, and rebuild it.
        return self._client.submit(partial(solve_remotely, batch), data, pure=False)

    def _fetch(self, future: Future[list[Solved]], rows: Sequence[int]) -> list[Solved] | None:
        """What became of the rows, or None if their results were lost and are being made again."""
        if future.status == "cancelled":
            raise PoolError(_LOST)
        if future.status == "error":
            lost = RowOutcome(error="The cluster's workers died on this row. Run the sweep again.")
            return [Solved(dict.fromkeys(rows, lost))]
        try:
            return _in_time(partial(future.result, timeout=_PATIENCE / 4))
        except TimeoutError:
            return None

    def _count_workers(self) -> None:
        workers = _in_time(self._client.nthreads)
        for address in self._workers.keys() - workers.keys():
            tell(f"warning: the Dask worker at {address} has died or left.")
        self._workers = workers
        if workers:
            self._last_staffed = time.monotonic()
        elif time.monotonic() - self._last_staffed > _GRACE:
            raise PoolError(f"the cluster had no worker for {_GRACE} seconds")

    def close(self) -> None:
        with suppress(Exception):
            _in_time(partial(self._client.close, timeout=2))
