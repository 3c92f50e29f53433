"""The commands, timed whole against papermill on a notebook that does next to nothing."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path

import nbformat
import numpy as np

from benchmarks.harness import Target, best_times, peak_megabytes, targets
from maintlib.runner.chapters import chapters

MAINTLIB = [sys.executable, "-m", "maintlib"]
METHOD = """
Each command is timed from start to exit, and the best of three counts. The unit, a *bare run*, is
papermill on a notebook that only imports `scipy.stats` and `pyplot`, which took {bare:.1f} s.
Memory is the sampled peak of the command and its kernel together. The sweep's rows are all
different Weibull age replacements, and the reports are eight cases of `castro`.
"""


def _bare(folder: Path) -> list[str]:
    cell = nbformat.v4.new_code_cell("import scipy.stats\nimport matplotlib.pyplot")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), folder / "bare.ipynb")
    return [sys.executable, "-m", "papermill", str(folder / "bare.ipynb"), str(folder / "o.ipynb")]


def _cases(folder: Path) -> tuple[str, str]:
    draws = np.random.default_rng(0).uniform([1.2, 100, 2], [5, 5000, 20], (10_000, 3))
    rows = [f'"weibull(shape={k:.4f}, scale={s:.1f})",{c:.2f}' for k, s, c in draws]
    (folder / "fleet.csv").write_text("\n".join(["lifetime,failure_cost", *rows]))
    (folder / "days.csv").write_text("\n".join(["day_length", *map(str, range(6, 14))]))
    return str(folder / "fleet.csv"), str(folder / "days.csv")


def _measure(folder: Path) -> str:
    fresh = (folder / f"out{n}" for n in count())

    def command(*words: str) -> list[str]:
        return [*MAINTLIB, *words, "--out", str(next(fresh))]

    def timed(*words: str) -> Callable[[], object]:
        return lambda: subprocess.run(command(*words), check=True, capture_output=True)

    fleet, days = _cases(folder)
    papermill = _bare(folder)
    shared = ["-p", "repair_time", "none", "-p", "replacement_cost", "1"]
    bare, book, sweep, one, two, *runs = best_times(
        lambda: subprocess.run(papermill, check=True, capture_output=True),
        timed("book"),
        timed("sweep", "zijlstra", fleet, *shared),
        *(timed("sweep", "castro", days, "--reports", "--jobs", jobs) for jobs in "12"),
        *(timed("run", name) for name in chapters()),
        repeats=3,
    )
    site = sum(path.stat().st_size for path in (folder / "out0").rglob("*")) / 1e6
    rows = []
    for name, seconds in zip(chapters(), runs, strict=True):
        ratio, memory = seconds / bare, peak_megabytes(command("run", name))
        measured, met = f"{ratio:.1f} bare runs, {memory:.0f} MB", ratio <= 5 and memory < 1000
        rows.append(Target(f"`run {name}`", measured, "5 bare runs, 1 GB", met))
    share = sweep / min(runs)
    rows += [
        Target("`book`", f"{book / bare:.1f} bare runs", "30 bare runs", book <= 30 * bare),
        Target("The built site", f"{site:.1f} MB", "25 MB", site < 25),
        Target("`sweep` of 10,000 rows", f"{share:.2f} of the quickest `run`", "1", share <= 1),
        Target(
            "`--reports`, two cores", f"{one / two:.2f} times one core", "1.6", one >= 1.6 * two
        ),
    ]
    return f"{METHOD.format(bare=bare)}\n{targets(rows)}"


def report() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return _measure(Path(folder))
