"""Standard error: messages, and progress as a bar on a terminal or as a few lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int, int], None]
"""Called with the number of steps done, and the number in all."""


def tell(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr, flush=True)


@contextmanager
def bar(label: str) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import Progress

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
            tell(f"{label}: {done / total:.0%}")

    tell(f"{label}...")
    yield log
