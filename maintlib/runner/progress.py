"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

Advance = Callable[[int, int], None]
"""Called with the number of steps done, and the number in all."""


@contextmanager
def bar(label: str) -> Iterator[Advance]:
    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as progress:
            task = progress.add_task(label, total=None)
            yield lambda done, total: progress.update(task, completed=done, total=total)
        return
    quarters = 0

    def log(done: int, total: int) -> None:
        nonlocal quarters
        if 4 * done // total > quarters:
            quarters = 4 * done // total
            print(f"{label}: {done / total:.0%}", file=sys.stderr, flush=True)

    print(f"{label}...", file=sys.stderr, flush=True)
    yield log
