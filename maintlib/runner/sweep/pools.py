"""Spreading a sweep's tasks over this machine's cores, or over a Dask cluster."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain

from joblib import Parallel, cpu_count, delayed

from maintlib.errors import InputError, shown
from maintlib.runner.sweep.plan import Plan
from maintlib.runner.sweep.work import Outcome, Task, solve, solve_remotely, stamp

Finished = Iterator[tuple[str, Outcome]]


def _batches(plan: Plan, workers: int) -> list[list[Task]]:
    """Reports go singly. Numbers go in batches, a few for each worker, as each takes so little."""
    tasks = list(plan.tasks.values())
    size = 1 if plan.reports else min(500, math.ceil(len(tasks) / (8 * workers)) or 1)
    return [tasks[start : start + size] for start in range(0, len(tasks), size)]


def _locally(plan: Plan, jobs: int) -> Finished:
    batches = _batches(plan, jobs)
    pool = Parallel(
        n_jobs=max(1, min(jobs, len(batches))),
        # A report's work is in its kernel, which is a process already.
        backend="threading" if plan.reports else "loky",
        return_as="generator_unordered",
        batch_size=1,
    )
    options = bool(plan.reports), str(plan.snapshot)
    return chain.from_iterable(
        pool(delayed(solve)(plan.chapter.name, b, *options) for b in batches)
    )


def _on_cluster(plan: Plan, address: str) -> Finished:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the extra maintlib[cluster].") from None
    name = plan.chapter.name
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"no Dask scheduler answers at {shown(address)}.") from None
    with client:
        try:
            stamps = set(client.run(stamp, name).values())
        except Exception as error:
            raise InputError(
                f"a worker cannot load maintlib ({error}). Install it there."
            ) from None
        if stamps != {stamp(name)}:
            problem = "a worker with another version of maintlib" if stamps else "no workers"
            raise InputError(f"the cluster at {address} has {problem}.")
        needed = {file for task in plan.tasks.values() for file in task.data}
        sent = {f: client.submit(bytes, (plan.snapshot / f).read_bytes()) for f in needed}
        batches = {}
        for batch in _batches(plan, sum(client.nthreads().values())):
            data = {file: sent[file] for task in batch for file in task.data}
            # Dask would take a bare list of tuples for a graph of its own, and rebuild it.
            work = partial(solve_remotely, name, batch, bool(plan.reports))
            batches[client.submit(work, data, pure=False)] = batch
        for future in as_completed(list(batches), loop=client.loop):
            batch = batches.pop(future)
            if future.status == "finished":
                yield from future.result()
            else:
                lost = Outcome(error="The cluster lost this row. Run the sweep again.")
                yield from ((task.key, lost) for task in batch)
            future.release()


def run(plan: Plan, jobs: int | None, scheduler: str | None) -> Finished:
    """Each task's key and outcome, as soon as it is finished."""
    return _on_cluster(plan, scheduler) if scheduler else _locally(plan, jobs or cpu_count())
