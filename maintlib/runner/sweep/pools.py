"""Spreading a sweep's batches over this machine's cores."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from multiprocessing.connection import wait
from typing import Protocol

from maintlib.runner.processes import Worker
from maintlib.runner.progress import tell
from maintlib.runner.sweep.ledger import Ledger
from maintlib.runner.sweep.work import RowOutcome, Solved, Stage, solve

_MOST_DEATHS = 15


class PoolError(RuntimeError):
    """The workers are gone. The message says how, as the end of a sentence."""


class Pool(Protocol):
    size: int
    """How many batches it works on at once."""

    def run(self, stage: Stage, batches: Sequence[Sequence[int]]) -> Iterator[Solved]:
        """What becomes of the ledger's rows in `batches`, as soon as it is known."""

    def close(self) -> None: ...


class Cores:
    """A pool of processes. The rows of one that dies are tried again, in halves."""

    def __init__(self, ledger: Ledger, size: int) -> None:
        self.ledger, self.size = ledger, size
        if os.name == "nt":
            self.size = min(size, 60)  # Windows can wait on only so many pipes.
        self._idle: list[Worker] = []
        self._busy: dict[Worker, Sequence[int]] = {}
        self._deaths = 0

    def run(self, stage: Stage, batches: Sequence[Sequence[int]]) -> Iterator[Solved]:
        snapshot, waiting = str(self.ledger.snapshot), deque(batches)
        if self.size == 1 or len(batches) == 1:
            for rows in batches:
                yield from solve(self.ledger.batch(stage, rows), snapshot)
            return
        while waiting or self._busy:
            while len(self._idle) < min(len(waiting), self.size - len(self._busy)):
                self._idle.append(Worker(snapshot))
            while waiting and self._idle:
                rows = self._busy[self._idle[-1]] = waiting.popleft()
                self._idle.pop().begin(partial(solve, self.ledger.batch(stage, rows), snapshot))
            ready = wait([worker.pipe for worker in self._busy])
            for worker in [worker for worker in self._busy if worker.pipe in ready]:
                yield from self._collect(worker, waiting)
            if self._deaths >= _MOST_DEATHS:
                raise PoolError(f"{self._deaths} workers died, perhaps for lack of memory")

    def _collect(self, worker: Worker, waiting: deque[Sequence[int]]) -> list[Solved]:
        try:
            solved = worker.pipe.recv()
        except (EOFError, OSError):
            worker.stop()
            self._deaths += 1
            rows = self._busy.pop(worker)
        else:
            del self._busy[worker]
            self._idle.append(worker)
            return solved
        if len(rows) == 1:
            error = "The worker died on this row, perhaps for lack of memory. Run the sweep again."
            return [Solved({rows[0]: RowOutcome(error=error)})]
        tell(f"warning: a worker died. Its {len(rows):,} rows will be tried again.")
        waiting += [rows[: len(rows) // 2], rows[len(rows) // 2 :]]
        return []

    def close(self) -> None:
        for worker in (*self._idle, *self._busy):
            worker.stop()
