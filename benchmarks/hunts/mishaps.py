"""The commands, amid other people's files, full disks and dying processes. Nothing may be lost.

Each mishap runs real commands in an empty folder, and asserts what they must leave.
Some need POSIX.
"""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

CASES = 1
"""How often each mishap is played. The seed chooses the moments of the kills."""
LIVES = "hours\n60\n75\n90\n100\n120\n"
PLAIN = ["-p", "repair_time", "none"]


def _start(folder: Path, *words: str, **options: object) -> subprocess.Popen[str]:
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(
        [sys.executable, "-m", "maintlib", *words], cwd=folder, **pipes, **options
    )


def _end(process: subprocess.Popen[str], status: int) -> str:
    """What the command said, once it has ended with `status` and without a traceback."""
    try:
        said = "".join(process.communicate(timeout=300))
    finally:
        process.kill()
    assert process.returncode == status, f"status {process.returncode}: {said}"
    assert "Traceback" not in said, said
    return said


def _files(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _wait_for(condition: Callable[[], object], seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"it did not happen in {seconds} s"
        time.sleep(0.05)


def _refused(folder: Path, name: str, *words: str) -> None:
    before = _files(folder)
    said = _end(_start(folder, *words), 2)
    assert name in said, said
    assert not re.search("Solving|Running|Executing", said), f"it began the work: {said}"
    assert _files(folder) == before, "a file changed"


def records_in_the_way(folder: Path, rng: np.random.Generator) -> None:
    _write(folder / "cases.csv", "failure_cost\n5\n6\n")
    _write(folder / "results.csv", LIVES)
    (folder / "link.csv").symlink_to("results.csv")
    for name in ("results.csv", "link.csv"):
        life = ["-p", "lifetime", f"weibull(data={name})"]
        _refused(folder, "results.csv", "sweep", "zijlstra", "cases.csv", *life, "--out", ".")


def other_files_in_the_way(folder: Path, rng: np.random.Generator) -> None:
    _write(folder / "days.csv", "day_length\n8\n")
    commands = {
        ("run", "castro"): ["castro.ipynb", "results.json", "decision.html"],
        ("sweep", "castro", "days.csv", "--reports"): ["index.html", "summary.png", "reports"],
        ("fit", "bearings"): ["fit.html"],
    }
    for words, names in commands.items():
        for name in names:
            _write(folder / name, "mine")
            _refused(folder, name, *words, "--out", ".")
            (folder / name).unlink()


def another_sphinx_site(folder: Path, rng: np.random.Generator) -> None:
    for name in (".buildinfo", "index.html", "search.html"):
        _write(folder / "site" / name, "<title>Another site</title>")
    (folder / "site").chmod(0o700)
    mode = (folder / "site").stat().st_mode
    _refused(folder, "site", "book", "--out", "site")
    assert (folder / "site").stat().st_mode == mode


def a_blank_cell(folder: Path, rng: np.random.Generator) -> None:
    _write(folder / "cases.csv", "name,replacement_cost,failure_cost\nA,2,9\nB,,9\n")
    said = _end(_start(folder, "sweep", "zijlstra", "cases.csv", *PLAIN, "--out", "out"), 0)
    filled, blank = _rows(folder / "out" / "results.csv")
    assert "replacement_cost is the chapter's example" in blank["notes"]
    assert "blank" not in filled["notes"]
    assert "row 3" in said


def a_full_disk(folder: Path, rng: np.random.Generator) -> None:
    import resource

    def no_room() -> None:
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    _write(folder / "days.csv", "day_length\n" + "\n".join(map(str, range(5, 105))))
    for words in (["run", "castro", "--brief"], ["sweep", "castro", "days.csv", "--jobs", "1"]):
        _end(_start(folder, *words, "--out", "out"), 0)
        before = _files(folder)
        changed = ["-p", "reward_rate", "90", "--out", "out"]
        said = _end(_start(folder, *words, *changed, preexec_fn=no_room), 1)
        assert "cannot write out/" in said, said
        assert _files(folder) == before, "a file changed"
    assert len(re.findall(r"^\d+,\d", said, re.MULTILINE)) == 100, "the solved rows were discarded"


def _half_way(folder: Path, rng: np.random.Generator, *words: str) -> subprocess.Popen[str]:
    """A sweep of slow rows, of which a quarter or more are solved."""
    _write(folder / "cases.csv", "order_cost\n" + "\n".join(f"{5 + i / 99}" for i in range(96)))
    process = _start(folder, "sweep", "dohi", "cases.csv", "--out", "out", *words)
    assert any("%" in line for line in process.stderr), "the sweep did not get under way"
    time.sleep(rng.uniform(0, 0.05))
    return process


def _partly_solved(path: Path) -> None:
    rows = _rows(path)
    assert all(bool(row["cost"]) != bool(row["error"]) for row in rows)
    assert len(rows) / 4 <= sum(bool(row["cost"]) for row in rows) < len(rows)


def _have_ended(processes: list[psutil.Process]) -> None:
    def running() -> Iterator[psutil.Process]:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    yield process

    assert processes, "there was no process to watch"
    try:
        _wait_for(lambda: not any(running()), 20)
    finally:
        for process in running():
            process.kill()


def _family(process: subprocess.Popen[str], word: str = "") -> list[psutil.Process]:
    """The descendants of `process` that have `word` in their command."""
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if word in " ".join(child.cmdline()):
                found.append(child)
    return found


def an_output_taken_during_the_work(folder: Path, rng: np.random.Generator) -> None:
    process = _half_way(folder, rng)
    _write(folder / "out" / "results.csv", "mine")
    said = _end(process, 1)
    assert (folder / "out" / "results.csv").read_bytes() == b"mine"
    assert not (folder / "out" / "summary.png").exists()
    assert all(row["cost"] for row in _rows(folder / re.search(r"kept in (.*csv)", said)[1]))


def a_dead_worker(folder: Path, rng: np.random.Generator) -> None:
    process = _half_way(folder, rng, "--jobs", "2")
    _family(process, "spawn_main")[0].kill()
    assert "a worker died" in _end(process, 0)
    assert all(row["cost"] for row in _rows(folder / "out" / "results.csv"))


def workers_that_keep_dying(folder: Path, rng: np.random.Generator) -> None:
    process = _half_way(folder, rng, "--jobs", "2")
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(psutil.NoSuchProcess):
            for worker in _family(process, "spawn_main"):
                worker.kill()
        time.sleep(0.02)
    assert "workers died" in _end(process, 1)
    _partly_solved(folder / "out" / "results.csv")


def an_interrupted_sweep(folder: Path, rng: np.random.Generator) -> None:
    process = _half_way(folder, rng, "--jobs", "2")
    family = _family(process)
    process.send_signal(signal.SIGTERM)
    _partly_solved(folder / re.search(r"kept in (.*csv)", _end(process, 130))[1])
    _have_ended(family)


def a_killed_sweep(folder: Path, rng: np.random.Generator) -> None:
    process = _half_way(folder, rng, "--jobs", "2")
    family = _family(process)
    process.kill()
    _have_ended(family)
    process.communicate()


def commands_killed_while_a_kernel_starts(folder: Path, rng: np.random.Generator) -> None:
    _write(folder / "days.csv", "day_length\n8\n9\n")
    sweep = ["sweep", "castro", "days.csv", "--reports", "--jobs", "2"]
    for words in (["run", "castro"], sweep, ["check", "castro"], ["book"]):
        process = _start(folder, *words)
        _wait_for(lambda process=process: _family(process, "ipykernel"))
        time.sleep(rng.uniform(0, 1))
        family = _family(process)
        process.kill()
        _have_ended(family)
        process.communicate()


@contextmanager
def cluster(folder: Path, workers: int = 1) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """The address of a Dask cluster on loopback, and its processes, the scheduler first."""
    from distributed import Client

    processes, note = [], folder / "address"

    def dask(*words: str) -> None:
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *common, "--scheduler-file", note.name]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port", "0")
        for _ in range(workers):
            dask("worker", "--nthreads", "1", "--no-nanny")
        _wait_for(lambda: note.exists() and note.read_bytes().endswith(b"}"))
        address = json.loads(note.read_bytes())["address"]
        with Client(address) as client:
            client.wait_for_workers(workers, timeout=180)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _cluster_loses(
    folder: Path, rng: np.random.Generator, member: int, blow: int, message: str
) -> None:
    with cluster(folder) as (address, processes):
        process = _half_way(folder, rng, "--scheduler", address)
        os.kill(processes[member].pid, blow)
        assert message in _end(process, 1)
    _partly_solved(folder / "out" / "results.csv")


def a_dead_scheduler(folder: Path, rng: np.random.Generator) -> None:
    _cluster_loses(folder, rng, 0, signal.SIGKILL, "scheduler stopped answering")


def a_frozen_scheduler(folder: Path, rng: np.random.Generator) -> None:
    _cluster_loses(folder, rng, 0, signal.SIGSTOP, "scheduler stopped answering")


def the_last_dask_worker_dead(folder: Path, rng: np.random.Generator) -> None:
    _cluster_loses(folder, rng, 1, signal.SIGKILL, "had no worker")


def one_of_two_dask_workers_dead(folder: Path, rng: np.random.Generator) -> None:
    with cluster(folder, workers=2) as (address, processes):
        process = _half_way(folder, rng, "--scheduler", address)
        processes[1].kill()
        assert "has died or left" in _end(process, 0)
    assert all(row["cost"] for row in _rows(folder / "out" / "results.csv"))


MISHAPS = [
    records_in_the_way,
    other_files_in_the_way,
    another_sphinx_site,
    a_blank_cell,
    a_full_disk,
    an_output_taken_during_the_work,
    a_dead_worker,
    workers_that_keep_dying,
    an_interrupted_sweep,
    a_killed_sweep,
    commands_killed_while_a_kernel_starts,
    a_dead_scheduler,
    a_frozen_scheduler,
    the_last_dask_worker_dead,
    one_of_two_dask_workers_dead,
]


def hunt(cases: int, seed: int) -> list[str]:
    rng, failures = np.random.default_rng(seed), []
    for mishap in MISHAPS * cases:
        with tempfile.TemporaryDirectory() as folder:
            try:
                mishap(Path(folder), rng)
            except Exception as error:
                failures.append(f"{mishap.__name__.replace('_', ' ')}: {error!r}")
    return failures
