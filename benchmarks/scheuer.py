"""The best order of repairs against trying every order, and P(t) against a matrix exponential."""

import itertools
import math
import sys
import time
import tracemalloc

import numpy as np
from scipy.linalg import expm

from benchmarks.harness import Target, best_times, peak_megabytes, table, targets
from maintlib import TimeConstrained


def opposed(k: int, seed: int = 0, decades: float = 1, load: float = 1) -> TimeConstrained:
    """Slow repairs go with quick failures, so the theorem on exchanges settles no pair.

    `load` is the total failure rate times the mean time of all the repairs.
    """
    rng = np.random.default_rng(seed)
    γ, λ = np.sort(10 ** rng.uniform(0, decades, (2, k)))
    λ = λ[::-1] * load / (λ.sum() * (1 / γ).sum())
    listed = rng.permutation(k)
    return TimeConstrained(repair_rates=γ[listed], failure_rates=λ[listed])


def _every_order(model: TimeConstrained) -> float:
    orders = np.array(list(itertools.permutations(range(model.repair_rates.size))))
    return model.probability(model.head_start(orders), orders).max()


def _by_expm(model: TimeConstrained, times: np.ndarray) -> np.ndarray:
    chain = np.diag(-model.stage_rates()) + np.diag(model.repair_rates, 1)
    return np.array([expm(chain * t)[0, -1] for t in times])


def _survey() -> tuple[list[float], int]:
    """The time for each of many sets of 12 systems, and how many of them were proved."""
    seconds, proved = [], 0
    shapes = itertools.product([0.01, 0.3, 1, 3, 9], [1e-4, 1e-2, 0.1, 1, 10, 100])
    for seed, (decades, load) in enumerate(shapes):
        start = time.perf_counter()
        proved += opposed(12, seed, decades, load).optimize().proven
        seconds.append(time.perf_counter() - start)
    return seconds, proved


def _hardest() -> str:
    γ = np.geomspace(1, 1e9, 12)
    model = TimeConstrained(repair_rates=γ, failure_rates=0.1 / γ)
    start = time.perf_counter()
    outcome = "is proved in" if model.optimize().proven else "reaches the work limit, unproved, in"
    return f"{outcome} {time.perf_counter() - start:.0f} s"


def _megabytes(k: int) -> float:
    code = f"from benchmarks.scheuer import opposed; opposed({k}).optimize()"
    return peak_megabytes([sys.executable, "-c", code])


def _growth(k: int) -> list[object]:
    model = opposed(k)
    tracemalloc.start()
    best = model.optimize()
    allocated = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    times = np.linspace(0, 3 * best.head_start, 1000)
    search, curve = best_times(model.optimize, lambda: model.probability(times), repeats=2)
    memory = f"{allocated:.1f} MB", f"{_megabytes(k):.0f} MB"
    return [k, f"{search:.2f} s", "yes" if best.proven else "no", *memory, f"{curve * 1e3:.1f} ms"]


def report() -> str:
    eight, twelve = opposed(8), opposed(12)
    np.testing.assert_allclose(eight.optimize().probability, _every_order(eight), rtol=1e-9)
    every = best_times(lambda: _every_order(eight), repeats=2)[0] * math.perm(12, 4)
    seconds, proved = _survey()
    slowest, memory = max(seconds), _megabytes(12)

    times = np.linspace(0.2, 3, 1000) * twelve.head_start()
    np.testing.assert_allclose(twelve.probability(times), _by_expm(twelve, times), rtol=1e-6)
    ours, theirs = best_times(
        lambda: twelve.probability(times), lambda: _by_expm(twelve, times), repeats=20
    )
    promises = [
        Target(
            f"The proved order for 12 systems, slowest of {len(seconds)} sets",
            f"{slowest:.2f} s against {every / 3600:.1f} hours: {every / slowest:,.0f} times",
            "1,000 times as fast as trying every order",
            proved == len(seconds) and every / slowest >= 1000,
        ),
        Target("Memory for one such set", f"{memory:.0f} MB", "under 1 GB", memory < 1000),
        Target(
            "P(t) for 12 systems at 1,000 times",
            f"{ours * 1e3:.1f} ms against {theirs * 1e3:.0f} ms: {theirs / ours:.1f} times",
            "10 times as fast as `scipy.linalg.expm` in a loop",
            theirs / ours >= 10,
        ),
    ]
    header = ["Systems", "`optimize()`", "Proved", "Allocated", "Whole process", "1,000 of P(t)"]
    return f"""
`python -m benchmarks scheuer` measures immediate turn-on, on systems whose slow repairs go with
quick failures, so that the theorem on exchanges settles no pair. Trying every order uses maintlib's
own vectorised peak on all 40,320 orders of 8 systems, scaled by 12!/8! with no allowance for the
longer orders. Each rival's answer is checked against ours before it is timed.

{targets(promises)}

The {len(seconds)} sets have rates spread over 0.01 to 9 decades, and from 0.0001 to 100 failures in
the mean repair time. Of these, {proved} were proved, in a median of {np.median(seconds):.2f} s.
The hardest kind that we know gives every system the same product of rates, so that many orders all
but tie. Twelve such systems over nine decades make a case that {_hardest()}.

Time and memory grow as follows, for rates spread over one decade. Beyond 12 systems the search is
local, and proves nothing.

{table(header, map(_growth, [6, 12, 60, 500]))}
"""
