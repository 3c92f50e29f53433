"""RepairLimit beside ReLife, RePyability and reliability, which the `peers` extra installs."""

import math
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
from itertools import product

import mpmath as mp
import numpy as np
import surpyval
from reliability.Repairable_systems import optimal_replacement_time
from relife.lifetime_models import Gamma, Gompertz, LogLogistic, Weibull
from relife.policies import AgeReplacementPolicy
from repyability import NonRepairable
from scipy import stats
from scipy.integrate import cumulative_trapezoid, quad
from scipy.optimize import minimize

from benchmarks.harness import Target, best_times, peak_megabytes, table, targets
from maintlib import RepairLimit

# Weibull shapes, scales, and costs of a failure.
ORDINARY = (1.5, 2, 2.5, 3, 4, 6), (1, 10, 100, 1000, 10_000), (2, 5, 20)
AWKWARD = (1.2, 2.5, 12), (0.001, 0.1, 1_000_000), (3, 1000)
# Each family as scipy and ReLife have it, and the range of its shapes.
FAMILIES = {
    "Weibull": (stats.weibull_min, Weibull, 2, 5),
    "gamma": (stats.gamma, Gamma, 2, 5),
    "Gompertz": (stats.gompertz, Gompertz, 0.005, 0.1),
    "log-logistic": (stats.fisk, LogLogistic, 3, 6),
}
SPEED = """
### Speed

Both sides get their distributions ready made. The time covers building the model, finding the best
limits and computing their cost, and the best of several turns counts. In each comparison the two
sides are first checked to reach the same costs, within a relative 1e-4.

The single asset has shape 2.5, scale 1000 and costs 1 and 5. The fleets draw scales from 10 to 60,
failure costs from 4 to 20 planned replacements, and shapes from 2 to 5 (Weibull and gamma), 0.005
to 0.1 (Gompertz) or 3 to 6 (log-logistic). Where ReLife misses the least cost, and the trapezoid
rule confirms ours, the asset is replaced by another, so that ReLife loses no time on it. The
discount rate is 0.04. The case with both limits is the default of the chapter on Zijlstra, and
scipy's `minimize` searches the limits' logarithms from the two medians. The forecast is for ten
periods of 5, with a different life and age for each asset.
"""
CAVEAT = """
The row for both limits gives both sides the same frozen scipy distributions, whose calls take most
of the time. With the two survival functions typed out in `math` instead, `quad` inside `minimize`
takes {typed}. That search is local and serves only those two families.

ReLife finds one root of the slope, where maintlib also rules out every other age. Age replacement
is vectorised for any scipy family, with a short cut only for undiscounted Weibull lives. One
gamma asset alone takes {alone}. A fleet with a repair time, or with a cost rate that varies with
age, is solved one asset at a time: {each} each, for gamma lives with such a rate.
"""
ACCURACY = """
### Accuracy

Each case is a Weibull age replacement with a finite best age, which mpmath finds at 30 digits. A
planned replacement costs 1. Every library gets one case a call, with its default settings.

An answer is *right* if the cost that it reports, and the true cost of the age that it recommends,
are both within 0.1% of the least cost. That is all that a maintenance plan needs. The last column
asks for the accuracy that maintlib promises, and that the others do not claim: 1e-6 in the age and
1e-8 in the cost.

{ordinary}

The second grid was chosen to be awkward, with slow and sudden wear and extreme units.

{awkward}
"""


def _ours(life, c1, rate=0.0):
    model = RepairLimit(lifetime=life, replacement_cost=1, failure_cost=c1, discount_rate=rate)
    best = model.optimize()
    # The peers quote a discounted total as an annuity, and leave out the first unit.
    return best.age_limit, (best.cost - 1) * rate if rate else best.cost


def _relife(life, c1, rate=0.0):
    policy, costs = AgeReplacementPolicy(life), {"cf": c1, "cp": 1.0, "discounting_rate": rate}
    age = policy.compute_optimal_ar(**costs)
    return age, policy.asymptotic_expected_equivalent_annual_cost(ar=age, **costs)


def _repyability(life, c1):
    best = NonRepairable(life, planned_cost=1, unplanned_cost=c1).optimal_replacement_policy()
    return best.interval, best.cost_rate


def _reliability(shape, scale, c1):
    quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
    best = optimal_replacement_time(1, c1, scale, shape, **quiet)
    return best.ORT, best.min_cost


def _both_limits(life, job):
    costs = {"replacement_cost": 10, "failure_cost": 40, "repair_cost_rate": 12}
    best = RepairLimit(lifetime=life, repair_time=job, **costs).optimize()
    return best.age_limit, best.cost


def _nested(lasts, drags):
    def cost(logs):
        T, S = np.exp(logs).tolist()
        up, down = quad(lasts, 0, T)[0], quad(drags, 0, S)[0]
        return (30 * (1 - lasts(T)) + 12 * down + 10 * drags(S)) / (up + down)

    best = minimize(cost, np.log([8.6, 0.5]))
    return math.exp(best.x[0]), best.fun


def _fleet(size: int, family: str = "Weibull"):
    *_, low, high = FAMILIES[family]
    return np.random.default_rng(0).uniform([low, 10, 4], [high, 60, 20], (size, 3)).T


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def _race(work: str, ours: Callable, theirs: Callable, goal: int, repeats: int = 7) -> Target:
    np.testing.assert_allclose(ours()[1], theirs()[1], rtol=1e-4, err_msg=work)
    mine, other = best_times(ours, theirs, repeats=repeats)
    measured = f"{other / mine:.0f} times as fast: {_duration(mine)} against {_duration(other)}"
    return Target(work, measured, f"{goal} times", other >= goal * mine)


def _confirm(life, c1: float, rate: float, age: float, least: float) -> None:
    """Check by the trapezoid rule that `age` costs `least`, and that no other age costs less."""
    t = np.union1d(np.linspace(0, life.isf(1e-7), 50_000), life.ppf(np.linspace(0, 0.999, 5000)))
    spared = np.exp(-rate * t) * life.sf(t)
    length = cumulative_trapezoid(spared, t)
    costs = (c1 - (c1 - 1) * spared[1:]) / length - c1 * rate
    np.testing.assert_allclose([np.interp(age, t[1:], costs), costs.min()], least, rtol=1e-5)


def _race_fleet(family: str, size: int, goal: int, rate: float = 0.0) -> Target:
    scipy_law, relife_law, *_ = FAMILIES[family]
    shape, scale, c1 = drawn = _fleet(size + size // 10, family)
    ages, least = _ours(scipy_law(shape, scale=scale), c1, rate)
    found = _relife(relife_law(shape, 1 / scale), c1, rate)[1]
    solved = np.isclose(found, least, rtol=1e-4, atol=0)
    kept = np.flatnonzero(solved)[:size]
    # Leaving an asset out would hide a fault of ours, so those are confirmed first.
    missed = np.flatnonzero(~solved[: kept[size - 1]])
    for i in missed:
        _confirm(scipy_law(shape[i], scale=scale[i]), c1[i], rate, ages[i], least[i])
    shape, scale, c1 = drawn[:, kept]
    mine, other = scipy_law(shape, scale=scale), relife_law(shape, 1 / scale)
    work = f"{size:,} {'discounted ' if rate else ''}{family} assets, against ReLife"
    if missed.size:
        work += f" ({missed.size} replaced)"
    return _race(work, lambda: _ours(mine, c1, rate), lambda: _relife(other, c1, rate), goal)


def _forecast() -> Target:
    shape, scale, c1 = _fleet(300, "gamma")
    life = stats.gamma(shape, scale=scale / shape)
    model = RepairLimit(lifetime=life, replacement_cost=1, failure_cost=c1)
    ages = scale * np.random.default_rng(1).random(scale.size)
    (seconds,) = best_times(lambda: model.forecast(50, 5, ages), repeats=3)
    return Target("A forecast for 300 gamma assets", _duration(seconds), "5 s", seconds <= 5)


def _growth() -> Target:
    def work(size: int) -> Callable:
        shape, scale, c1 = _fleet(size, "Gompertz")
        life = stats.gompertz(shape, scale=scale)
        return lambda: _ours(life, c1)

    small, large = best_times(work(100_000), work(1_000_000), repeats=2)
    script = (
        "import numpy, scipy.stats, maintlib\n"
        "rng = numpy.random.default_rng(0)\n"
        "k, s, c = rng.uniform([0.005, 10, 4], [0.1, 60, 20], (10**6, 3)).T\n"
        "life = scipy.stats.gompertz(k, scale=s)\n"
        "maintlib.RepairLimit(lifetime=life, replacement_cost=1, failure_cost=c).optimize()"
    )
    memory = peak_megabytes([sys.executable, "-c", script])
    return Target(
        "1,000,000 Gompertz assets, against our own 100,000",
        f"{large / small:.1f} times the time: {_duration(large)}, in {memory:.0f} MB",
        "12 times, 2 GB",
        large <= 12 * small and memory < 2000,
    )


def _speed() -> str:
    mine, other = stats.weibull_min(2.5, scale=1000), surpyval.Weibull.from_params([1000, 2.5])
    life, job = stats.weibull_min(2.5, scale=10), stats.lognorm(1, scale=0.5)
    rows = [
        _race(
            "One Weibull asset, against RePyability",
            lambda: _ours(mine, 5),
            lambda: _repyability(other, 5),
            25,
            repeats=50,
        ),
        _race_fleet("Weibull", 10_000, 40),
        _race_fleet("Weibull", 1000, 3, rate=0.04),
        *(_race_fleet(family, 2000, 5) for family in ("gamma", "Gompertz", "log-logistic")),
        _race(
            "Both limits, against `quad` inside `minimize`",
            lambda: _both_limits(life, job),
            lambda: _nested(life.sf, job.sf),
            10,
        ),
        _growth(),
        _forecast(),
    ]
    shape, scale, c1 = _fleet(100)
    gamma = stats.gamma(3, scale=10)
    ageing = RepairLimit(
        lifetime=stats.gamma(shape, scale=scale),
        replacement_cost=1,
        failure_cost=c1,
        operating_cost_rate="power(coefficient=0.001, exponent=1)",
    )
    typed, alone, each = best_times(
        lambda: _nested(
            lambda u: math.exp(-((u / 10) ** 2.5)),
            lambda u: math.erfc(math.log(2 * u) / math.sqrt(2)) / 2,
        ),
        lambda: _ours(gamma, 5),
        ageing.optimize,
    )
    caveat = CAVEAT.format(
        typed=_duration(typed), alone=_duration(alone), each=_duration(each / 100)
    )
    return f"{SPEED}\n{targets(rows)}\n{caveat}"


@mp.workdps(30)
def _truth(shape, scale, c1) -> tuple[float, float, Callable[[float], float]]:
    """The best age, its cost and the cost of any age, from the definition of the cost alone."""

    def cost(age):
        z = (mp.mpf(age) / scale) ** shape
        length = scale * mp.gammainc(1 / mp.mpf(shape), 0, z) / shape
        return (c1 - (c1 - 1) * mp.exp(-z)) / length

    ages = [scale * mp.mpf(1.1) ** i for i in range(-60, 25)]
    least = min(range(1, len(ages) - 1), key=lambda i: cost(ages[i]))
    bracket = ages[least - 1], ages[least + 1]
    age = mp.findroot(lambda t: mp.diff(cost, t), bracket, solver="anderson")
    return float(age), float(cost(age)), lambda t: float(cost(t))


def _grade(solve: Callable, case: tuple, truth: tuple) -> tuple[str, bool]:
    best, least, cost = truth
    try:
        age, reported = (float(np.squeeze(x)) for x in solve(*case))
    except Exception:
        return "none", False
    if not age > 0 or math.isnan(reported):
        return "none", False
    error = abs(reported / least - 1)
    right = max(error, cost(age) / least - 1) <= 1e-3
    return "right" if right else "wrong", abs(age / best - 1) <= 1e-6 and error <= 1e-8


def _accuracy(grid: tuple) -> str:
    solvers = {
        "maintlib": lambda k, s, c1: _ours(stats.weibull_min(k, scale=s), c1),
        "RePyability": lambda k, s, c1: _repyability(surpyval.Weibull.from_params([s, k]), c1),
        "ReLife": lambda k, s, c1: _relife(Weibull(float(k), 1 / s), float(c1)),
        "reliability": _reliability,
    }
    truths = {case: _truth(*case) for case in product(*grid)}
    rows = []
    for name, solve in solvers.items():
        words, precise = zip(*(_grade(solve, *known) for known in truths.items()), strict=True)
        counts = map(words.count, ("right", "wrong", "none"))
        label = name if name == "maintlib" else f"{name} {version(name.lower())}"
        rows.append((label, *counts, sum(precise)))
    shapes, scales, costs = (", ".join(map(str, axis)) for axis in grid)
    return (
        f"**{len(truths)} cases**: shapes {shapes}; scales {scales}; failure costs {costs}.\n\n"
        + table(["Library", "Right", "Wrong", "No answer", "To 1e-6 and 1e-8"], rows)
    )


def report() -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _speed() + ACCURACY.format(ordinary=_accuracy(ORDINARY), awkward=_accuracy(AWKWARD))
