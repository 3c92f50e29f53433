"""The commands, timed whole against papermill on a notebook that does next to nothing."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import nbformat
import numpy as np

from benchmarks.harness import Target, best_times, peak_megabytes, targets
from maintlib.plant.estimation import fitting
from maintlib.plant.likelihood.families import Weibull
from maintlib.runner.chapters import chapter, chapters
from maintlib.runner.sweep import sweep

MAINTLIB = [sys.executable, "-m", "maintlib"]
METHOD = """
Each command is timed once, from start to exit. The unit, a *bare run*, is papermill on a notebook
that only imports `scipy.stats` and `pyplot`, which took {bare:.1f} s at best of three. Memory is
the sampled peak of the command, its workers and its kernel together. The sweeps' rows are all
different age replacements, with Weibull, gamma, lognormal, log-logistic and Gompertz lives in turn.
The reports are six cases of `castro`. The sweep with `at` takes each asset's life from 100,000
records, on one core. With more, each worker makes the one fit for itself.
"""
_LIVES = [
    "weibull(shape={shape:.4f}, scale={scale:.1f})",
    "gamma(shape={shape:.4f}, scale={scale:.1f})",
    "lognormal(median={scale:.1f}, sigma={spread:.4f})",
    "loglogistic(shape={shape:.4f}, scale={scale:.1f})",
    "gompertz(shape={spread:.4f}, scale={scale:.1f})",
]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def _bare(folder: Path) -> list[str]:
    cell = nbformat.v4.new_code_cell("import scipy.stats\nimport matplotlib.pyplot")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), folder / "bare.ipynb")
    return [sys.executable, "-m", "papermill", str(folder / "bare.ipynb"), str(folder / "o.ipynb")]


def _fleet(folder: Path, size: int) -> str:
    draws = np.random.default_rng(0).uniform([1.2, 100, 2], [5, 5000, 20], (size, 3))
    path = folder / f"fleet{size}.csv"
    with path.open("w", encoding="utf-8") as file:
        print("asset,lifetime,failure_cost", file=file)
        for i, (shape, scale, cost) in enumerate(draws.tolist()):
            life = _LIVES[i % len(_LIVES)].format(shape=shape, scale=scale, spread=1 / shape)
            print(f'A-{i},"{life}",{cost:.2f}', file=file)
    return str(path)


def _cost(folder: Path, *words: str) -> Cost:
    """What a command takes, when it writes to a new folder."""
    start = time.perf_counter()
    megabytes = peak_megabytes([*MAINTLIB, *words, "--out", tempfile.mkdtemp(dir=folder)])
    return Cost(time.perf_counter() - start, megabytes)


def _runs(folder: Path, bare: float) -> Iterator[Target]:
    for name in chapters():
        seconds, memory = _cost(folder, "run", name)
        measured = f"{seconds / bare:.1f} bare runs, {memory:.0f} MB"
        met = seconds <= 5 * bare and memory < 1000
        yield Target(f"`run {name}`", measured, "5 bare runs, 1 GB", met)
    for name in chapters():
        ratio = _cost(folder, "run", name, "--brief").seconds / bare
        yield Target(f"`run {name} --brief`", f"{ratio:.1f} bare runs", "2 bare runs", ratio <= 2)


def _book(folder: Path, bare: float) -> Iterator[Target]:
    (folder := folder / "book").mkdir()
    ratio = _cost(folder, "book").seconds / bare
    yield Target("`book`", f"{ratio:.1f} bare runs", "30 bare runs", ratio <= 30)
    site = sum(path.stat().st_size for path in folder.rglob("*")) / 1e6
    yield Target("The built site", f"{site:.1f} MB", "30 MB", site < 30)


def _sweeps(folder: Path, bare: float) -> Iterator[Target]:
    shared = ["-p", "repair_time", "none", "-p", "replacement_cost", "1"]
    small, large = (
        _cost(folder, "sweep", "zijlstra", _fleet(folder, size), *shared)
        for size in (100_000, 1_000_000)
    )
    ratio = small.seconds / bare
    yield Target("`sweep` of 100,000 rows", f"{ratio:.1f} bare runs", "4 bare runs", ratio <= 4)
    ratio = large.seconds / small.seconds
    measured = f"{ratio:.1f} times that, {large.megabytes:,.0f} MB"
    met = ratio <= 12 and large.megabytes < 2000
    yield Target("`sweep` of a million rows", measured, "12 times that, 2 GB", met)

    days = folder / "days.csv"
    days.write_text("\n".join(["day_length", *map(str, range(7, 13))]), encoding="utf-8")
    one, two = (_cost(folder, "sweep", "castro", str(days), "--reports", "--jobs", n) for n in "12")
    gain = one.seconds / two.seconds
    yield Target("`--reports`, two cores", f"{gain:.2f} times one core", "1.6", gain >= 1.6)


def _loads(folder: Path, bare: float) -> Iterator[Target]:
    rng = np.random.default_rng(0)
    loads = rng.uniform(30, 70, 100_000)
    lives = np.column_stack([9000 * np.exp(-0.03 * loads) * rng.weibull(2.5, loads.size), loads])
    np.savetxt(folder / "lives.csv", lives, "%.2f", ",", header="hours,load", comments="")
    np.savetxt(folder / "loads.csv", loads[:10_000], "%.5f", header="Load", comments="")
    life = f"weibull(data='{folder / 'lives.csv'}', column=hours, at='load={{Load}}')"
    shared = {"repair_time": "none", "failure_cost": "500", "lifetime": life}
    start = time.perf_counter()
    with mock.patch.object(fitting, "maximum", wraps=fitting.maximum) as maximum:
        cases, out = folder / "loads.csv", folder / "by-load"
        outcomes, _ = sweep(chapter("zijlstra"), cases, shared, out, False, 1, None)
    assert not any(outcome.error for outcome in outcomes)
    ratio = (time.perf_counter() - start) / bare
    fits = sum(call.args[0] is Weibull for call in maximum.call_args_list)
    measured = f"{fits} fit of its family, {ratio:.1f} bare runs"
    yield Target("`sweep` of 10,000 assets with `at`", measured, "1 fit", fits == 1)


def report() -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        papermill = _bare(folder)
        [bare] = best_times(
            lambda: subprocess.run(papermill, check=True, capture_output=True), repeats=3
        )
        rows = [row for part in (_runs, _book, _sweeps, _loads) for row in part(folder, bare)]
    return f"{METHOD.format(bare=bare)}\n{targets(rows)}"
