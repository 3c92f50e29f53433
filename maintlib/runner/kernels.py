"""Executing notebooks, in kernels that never outlive the command."""

import atexit
import logging
import os
import signal
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import nbformat
from joblib import Parallel, delayed
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from maintlib.errors import ChapterError
from maintlib.runner import progress

# Chapters run side by side, and their matrices are too small to gain from threads.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_running: set["_Manager"] = set()


class _Manager(AsyncKernelManager):
    """Starts this interpreter, whichever kernel the user has registered as python3."""

    def __init__(self, folder: str, environment: Mapping[str, str]) -> None:
        super().__init__(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=os.path.join(folder, "kernel.json"),
        )
        self.environment = {**_ONE_THREAD, **os.environ, **environment}
        self.clients: list[Any] = []
        # A socket file opens no port, but its path must be short.
        if os.name == "posix" and len(os.fsencode(folder)) < 90:
            self.transport, self.ip = "ipc", os.path.join(folder, "ipc")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**options, env=self.environment)

    def client(self, **options: Any) -> Any:
        self.clients.append(super().client(**options))
        return self.clients[-1]

    def kill(self) -> None:
        if self.provisioner and (pid := getattr(self.provisioner, "pid", None)) and self.has_kernel:
            with suppress(OSError):
                os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


@atexit.register
def _kill_all() -> None:
    """Stop the kernels of other threads, which an interruption does not unwind."""
    for manager in list(_running):
        manager.kill()


@contextmanager
def kernel(environment: Mapping[str, str] | None = None) -> Iterator[AsyncKernelManager]:
    """A manager for papermill or nbclient to start. Its kernel is gone when the block ends."""
    with tempfile.TemporaryDirectory(prefix="maintlib-") as folder:
        manager = _Manager(folder, environment or {})
        _running.add(manager)
        try:
            yield manager
        except DeadKernelError:
            raise ChapterError("the kernel died. It may have run out of memory.") from None
        finally:
            for client in manager.clients:
                client.stop_channels()
            if manager.has_kernel:
                run_sync(manager.shutdown_kernel)(now=True)
            _running.discard(manager)


def failures(notebook: NotebookNode) -> list[str]:
    """One line for each cell that raised."""
    return [
        f"cell {cell.execution_count}: {output.ename}: {output.evalue}"
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.output_type == "error"
    ]


def _execute(path: Path, keep_going: bool) -> NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    with kernel() as manager:
        client = NotebookClient(notebook, km=manager, allow_errors=keep_going, record_timing=False)
        client.log = logging.getLogger(__name__)
        with suppress(CellExecutionError):
            client.execute()
    return notebook


def execute(paths: Sequence[Path], *, keep_going: bool = False) -> list[NotebookNode]:
    """Execute notebooks as they stand, on all cores. An error stops all, unless `keep_going`."""
    done: list[NotebookNode] = []
    pool = Parallel(n_jobs=-1, backend="threading", return_as="generator")
    with progress.bar("Executing") as advance:
        for notebook in pool(delayed(_execute)(path, keep_going) for path in paths):
            done.append(notebook)
            advance(len(done), len(paths))
    for path, notebook in zip(paths, done, strict=True):
        if (errors := failures(notebook)) and not keep_going:
            raise ChapterError(f"{path.name} stopped at {errors[0]}")
    return done
