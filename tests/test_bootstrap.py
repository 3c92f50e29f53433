"""The bootstrap, on a model whose answers statistics knows, and on age replacement."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from scipy import stats

from maintlib import AccuracyError, Empirical, InputError, RepairLimit, fit, read_times
from maintlib.estimation.bootstrap import Bootstrap, bootstrap


@dataclass(frozen=True)
class Guess:
    """The best guess of a time under squared loss is its mean."""

    time: Any

    def policy(self, shift=0):
        return {"guess": self.time.mean() + shift}

    def regret(self, policy, best, shift=0):
        return (policy["guess"] - best["guess"]) ** 2


def guess(sample, **settings):
    return bootstrap(Guess(sample), {"time": ("empirical", sample)}, **settings)


def replacement(records, family="weibull", **settings):
    model = RepairLimit(lifetime=fit(family, records), replacement_cost=1, failure_cost=5)
    return bootstrap(model, {"lifetime": (family, records)}, **settings)


@pytest.mark.parametrize("size", [12, 100_000])
def test_the_interval_for_a_mean_is_students(size):
    times = stats.norm(10).ppf((np.arange(size) + 0.5) / size)
    # With this many resamples, the tolerance is four standard errors of an end.
    spread = guess(Empirical(times), resamples=12_000)
    error = stats.sem(times)
    expected = stats.t(size - 1, 10, error).interval(0.9)
    assert spread.interval("guess")[1:] == pytest.approx(expected, abs=0.12 * error)
    variance = times.var() / size
    assert spread.regrets.mean() == pytest.approx(variance, rel=0.1)
    assert spread.regret_bound == pytest.approx(stats.chi2(1).ppf(0.9) * variance, rel=0.1)


def test_the_interval_covers_the_true_age_about_as_often_as_it_says():
    rng, truth = np.random.default_rng(0), 0.493046957597
    covered = []
    for seed in range(80):
        spread = replacement(Empirical(rng.weibull(2.5, 25)), resamples=60, seed=seed)
        _, low, high = spread.interval("age_limit")
        covered.append(low <= truth <= high)
    assert 0.8 <= np.mean(covered) < 0.98


def test_the_seed_decides_and_neither_the_order_nor_the_unit_does():
    fans = read_times("fans")
    ages = replacement(fans, resamples=30).policies["age_limit"]
    minutes = Empirical(60 * fans.times[::-1], fans.observed[::-1])
    assert replacement(minutes, resamples=30).policies["age_limit"] == pytest.approx(60 * ages)
    assert replacement(fans, resamples=30, seed=1).policies["age_limit"] != pytest.approx(ages)


def test_never_is_an_end_of_the_interval_like_any_other():
    spread = replacement(read_times("fans"))
    estimate, low, high = spread.interval("age_limit")
    assert 0 < low < estimate < high == math.inf
    assert 0.3 < spread.never("age_limit") < 0.7
    assert np.isfinite(spread.regrets).all()
    spread = replacement(read_times("fans"), "exponential", resamples=20)
    assert spread.interval("age_limit") == (math.inf,) * 3
    assert spread.regret_bound == 0


def test_resamples_that_lean_one_way_move_the_interval_the_other():
    values = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    spread = Bootstrap({"x": -0.3}, {"x": values}, values**2, 0.9, 0, "", failures=10**6)
    assert spread.interval("x") == pytest.approx((-0.3, -0.6 - 1.645, -0.6 + 1.645), abs=0.01)


def test_options_reach_the_model():
    spread = guess(Empirical([1, 2, 3]), options={"shift": 100})
    assert spread.best == {"guess": 102}
    assert spread.policies["guess"].min() >= 101 - 1e-9


def test_resamples_without_an_answer_are_counted():
    spread = guess(Empirical([1, 2, 3, 4], [1, 0, 0, 0]), resamples=1000)
    assert spread.failed == pytest.approx(1000 * 0.75**4, abs=60)
    assert spread.failed + spread.regrets.size == 1000
    assert spread.reason == "the sample has no failures"
    with pytest.raises(AccuracyError, match="No interval can be given"):
        replacement(Empirical([1, 2, 5], [0, 1, 0]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"level": 90}, "level is 90"), ({"resamples": 5}, "20 or more"), ({"seed": -1}, "seed")],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        guess(Empirical([1, 2]), **settings)


def test_a_source_must_be_a_keyword_of_the_model():
    with pytest.raises(InputError, match="sources must name"):
        bootstrap(Guess(Empirical([1])), {"life": ("empirical", Empirical([1]))})
