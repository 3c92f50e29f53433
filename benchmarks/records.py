"""How reading and fitting grow with the records, and how often the bootstrap interval is right."""

import math
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from benchmarks.harness import Target, best_times, peak_megabytes, table, targets
from maintlib import AccuracyError, InputError, RepairLimit, fit, read_times
from maintlib.data.records import Records
from maintlib.estimation.bootstrap import bootstrap, regret
from maintlib.estimation.fitting import FAMILIES, estimate
from maintlib.probability.laws import Distribution

SIZES = 100_000, 1_000_000
SAMPLES = {"weibull": 800, "empirical": 300}  # Resampling takes ten times as long.
LEAST_COVERAGE = 0.87


class Study(NamedTuple):
    """Records of `size` Weibull lives of scale 1, each watched for a uniform time up to `watch`.

    With `lots`, the units of a lot share that time, and its survivors are one row with a count.
    With `entry`, watching starts at a uniform age up to that, and only units that reach it are
    known. With `inspection`, a failure is found at the next multiple of that age.
    """

    family: str
    shape: float
    size: int
    watch: float = math.inf
    lots: int = 0
    entry: float = 0
    inspection: float = 0

    def draw(self, rng: np.random.Generator) -> Records:
        entry = self.entry * rng.random(self.size)
        lives = (entry**self.shape + rng.exponential(size=self.size)) ** (1 / self.shape)
        ends = entry + np.resize(self.watch * (1 - rng.random(self.lots or self.size)), self.size)
        working = lives
        if step := self.inspection:
            working, ends = step * np.floor(lives / step), step * np.ceil(ends / step)
            lives = step * np.ceil(lives / step)
        failed = lives <= ends
        times, working = np.where(failed, lives, ends), np.where(failed, working, ends)
        if not (self.lots or self.inspection):
            return Records(times, failed, entry=entry)
        rows, counts = np.unique([times, failed, working], axis=1, return_counts=True)
        return Records(rows[0], rows[1] == 1, counts=counts.astype(float), last_working=rows[2])

    def kind(self) -> str:
        if self.lots:
            return f"counts, {self.lots} lots"
        if self.entry:
            return "late entry"
        if self.inspection:
            return "intervals, with counts"
        return "complete" if math.isinf(self.watch) else "censored"


STUDIES = [
    Study("weibull", 2.5, 10),
    Study("weibull", 2.5, 25),
    Study("weibull", 2.5, 100),
    Study("weibull", 2.5, 70, watch=0.9),
    Study("weibull", 1.2, 25),
    Study("empirical", 2.5, 25),
    Study("empirical", 2.5, 100),
    Study("weibull", 2.5, 2000, watch=0.3, lots=8),
    Study("weibull", 2.5, 60, watch=0.8, entry=1),
    Study("weibull", 2.5, 40, watch=2, inspection=0.3),
    Study("empirical", 2.5, 100, watch=2, entry=0.4),
]


def _write(folder: str, size: int) -> Path:
    records = Study("weibull", 2.5, size, watch=3).draw(np.random.default_rng(size))
    path = Path(folder, f"{size}.csv")
    with path.open("w", encoding="utf-8") as file:
        file.write("asset,hours,failed\n")
        rows = enumerate(zip(1000 * records.times, records.observed, strict=True))
        file.writelines(f"P-{i},{time:.6f},{flag:d}\n" for i, (time, flag) in rows)
    return path


def _read_and_fit(path: Path) -> object:
    return fit("weibull", read_times(path))


def _megabytes(path: Path) -> float:
    """For reading the file and fitting every family."""
    code = (
        "import sys; from maintlib import read_times; "
        "from maintlib.estimation.fitting import compare; "
        "compare(read_times(sys.argv[1]))"
    )
    return peak_megabytes([sys.executable, "-c", code, str(path)])


def growth() -> str:
    with tempfile.TemporaryDirectory() as folder:
        paths = [_write(folder, size) for size in SIZES]
        records = [read_times(path) for path in paths]
        law = fit("weibull", records[1])
        np.testing.assert_allclose([*law.args, law.kwds["scale"]], [2.5, 1000], rtol=0.01)
        small, large = best_times(*(partial(_read_and_fit, path) for path in paths), repeats=3)
        steps = {"Reading": best_times(*(partial(read_times, path) for path in paths), repeats=1)}
        for family in (*FAMILIES, "empirical"):
            works = (partial(estimate, family, one) for one in records)
            steps[f"`{family}`"] = best_times(*works, repeats=1)
        memory = [_megabytes(path) for path in paths]
    promises = [
        Target(
            "Reading 1,000,000 records and fitting a Weibull, against 100,000",
            f"{large:.2f} s against {small:.2f} s: {large / small:.1f} times",
            "at most 12 times",
            large / small <= 12,
        ),
        Target(
            "Memory to read 1,000,000 and fit all six families",
            f"{memory[1]:.0f} MB",
            "under 1 GB",
            memory[1] < 1000,
        ),
    ]
    rows = [[name, *(f"{x:.3f} s" for x in seconds)] for name, seconds in steps.items()]
    rows.append(["Whole process", *(f"{x:.0f} MB" for x in memory)])
    return f"""
`python -m benchmarks records` reads CSV files with a name, a time and a status in each row. Hardly
any two times are equal, and {1 - records[1].observed.mean():.0%} are censored.

{targets(promises)}

{table(["Step", *(f"{size:,} records" for size in SIZES)], rows)}
"""


def _model(lifetime: Distribution) -> RepairLimit:
    return RepairLimit(lifetime=lifetime, replacement_cost=1, failure_cost=5)


def _trial(study: Study, seed: int) -> tuple[int, bool, bool]:
    """One sample's failures, and whether its interval and its bound on the loss hold the truth."""
    records = study.draw(np.random.default_rng([STUDIES.index(study), seed]))
    truth = _model(stats.weibull_min(study.shape))
    best = truth.policy()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model = _model(estimate(study.family, records))
            spread = bootstrap(model, {"lifetime": (study.family, records)}, seed=seed)
    except (InputError, AccuracyError):
        return records.failures, False, False
    _, low, high = spread.interval("age_limit")
    loss = regret(truth, spread.best, best, {})
    return records.failures, low <= best["age_limit"] <= high, loss <= spread.regret_bound


def shares(study: Study) -> list[float]:
    """The mean number of failures, and how often the interval and the bound were right."""
    seeds = range(SAMPLES[study.family])
    return np.mean(Parallel(n_jobs=-1)(delayed(_trial)(study, x) for x in seeds), axis=0).tolist()


def coverage(outcomes: dict[Study, list[float]]) -> str:
    rows = [
        [f"`{one.family}`", one.kind(), one.shape, one.size, f"{failures:.0f}"]
        + [f"{share:.1%}" for share in (covered, bounded)]
        for one, (failures, covered, bounded) in outcomes.items()
    ]
    header = ["Estimate", "Records", "True shape", "Units", "Mean failures", "Interval", "Loss"]
    covered = [outcome[1] for outcome in outcomes.values()]
    promise = Target(
        "Samples in which the 90% interval held the true best age",
        f"{min(covered):.1%} to {max(covered):.1%}",
        f"at least {LEAST_COVERAGE:.0%} in each study",
        min(covered) >= LEAST_COVERAGE,
    )
    errors = {family: f"{100 * math.sqrt(0.09 / size):.1f}" for family, size in SAMPLES.items()}
    return f"""
Each study below draws seeded samples of Weibull lives, and treats each as a report does, for age
replacement at costs of 1 and 5. A `weibull` study has {SAMPLES["weibull"]} samples, and an
`empirical` one {SAMPLES["empirical"]}, so a share near 90% has a standard error of
{errors["weibull"]} or {errors["empirical"]} points. "Loss" says how often the true loss from acting
on the estimate was within the report's 90% bound. A sample that gives no interval counts as a miss.

{targets([promise])}

{table(header, rows)}

These figures are for age replacement alone, and take the family as right. With the wrong one, more
records only narrow the interval around the wrong age.
"""


def report() -> str:
    return growth() + coverage({study: shares(study) for study in STUDIES})
