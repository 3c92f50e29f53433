"""Executing notebooks, in kernels that never outlive the command."""

import atexit
import logging
import os
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import TypeVar

import nbformat
from joblib import Parallel, delayed
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from maintlib.core.errors import ChapterError
from maintlib.plant.records.locate import SUPPLIED
from maintlib.runner import processes, progress

# nbclient logs what it also raises.
_SILENT = logging.Logger(__name__, logging.CRITICAL)
# Older kernels warn that their debugger, which we never start, may miss breakpoints.
_NO_DEBUGGER = {"PYDEVD_DISABLE_FILE_VALIDATION": "1"}
_running: set["_Manager"] = set()
_exiting = threading.Event()
T = TypeVar("T")


class _Manager(AsyncKernelManager):
    """Starts this interpreter, whichever kernel the user has registered as python3."""

    def __init__(self, folder: str, supplied: str | None) -> None:
        super().__init__(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=os.path.join(folder, "kernel.json"),
        )
        self.environment = {**processes.ONE_THREAD, **_NO_DEBUGGER, **os.environ}
        self.environment["MAINTLIB_SUPPLIED"] = supplied or ""
        self.clients: list[AsyncKernelClient] = []
        # A socket file opens no port, but its path must be short.
        if os.name == "posix" and len(os.fsencode(folder)) < 90:
            self.transport, self.ip = "ipc", os.path.join(folder, "ipc")

    def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
        # On Windows the kernel would warn of TCP. It takes only signed messages, on loopback.
        quiet = "--IPKernelApp.log_level=ERROR"
        options = ["-f", os.path.realpath(self.connection_file), quiet, *(extra_arguments or [])]
        return processes.python("ipykernel.kernelapp:launch_new_instance", *options)

    async def start_kernel(self, **options: object) -> None:  # type: ignore[override]
        if _exiting.is_set():
            raise DeadKernelError
        # Registered anew each time, so as to run before nbclient's own, which waits for a cell.
        atexit.unregister(_stop_all)
        atexit.register(_stop_all)
        await super().start_kernel(**options, env=self.environment)

    def client(self, **options: object) -> AsyncKernelClient:  # type: ignore[override]
        self.clients.append(super().client(**options))
        return self.clients[-1]


def _stop_all() -> None:
    """Kill the kernels that an interruption left, and let their threads tidy up."""
    _exiting.set()
    deadline = time.monotonic() + 10
    while _running and time.monotonic() < deadline:
        for manager in list(_running):
            if process := getattr(manager.provisioner, "process", None):
                process.kill()
        time.sleep(0.05)


def _serve(work: Callable[[AsyncKernelManager], T], supplied: str | None) -> T:
    with tempfile.TemporaryDirectory(prefix="maintlib-") as folder:
        manager = _Manager(folder, supplied)
        _running.add(manager)
        try:
            return work(manager)
        except DeadKernelError:
            raise ChapterError("the kernel died. It may have run out of memory.") from None
        finally:
            for client in manager.clients:
                client.stop_channels()
            if manager.has_kernel:
                run_sync(manager.shutdown_kernel)(now=True)
            _running.discard(manager)


def with_kernel(work: Callable[[AsyncKernelManager], T]) -> T:
    """Give `work` a manager for papermill or nbclient to start, and end its kernel afterwards.

    It runs in a thread of its own, where nbclient cannot take Ctrl-C for a dead kernel.
    The kernel finds its records where the caller does.
    """
    with ThreadPool(1) as pool:
        return pool.apply(_serve, (work, SUPPLIED.get()))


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

    def work(manager: AsyncKernelManager) -> NotebookNode:
        client = NotebookClient(notebook, km=manager, allow_errors=keep_going, record_timing=False)
        client.log = _SILENT
        with suppress(CellExecutionError):
            client.execute()
        return notebook

    return with_kernel(work)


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
