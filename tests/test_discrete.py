"""Constant and Empirical, with Kaplan–Meier held to scipy's."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from maintlib import (
    Constant,
    Empirical,
    IdleTime,
    InputError,
    RepairLimit,
    RepairOrOrder,
    UnobservedTailWarning,
    read_times,
)
from maintlib.probability.discrete import tail_notes

records = st.lists(st.tuples(st.integers(0, 12), st.booleans()), min_size=1, max_size=40).filter(
    lambda rows: any(failed for _, failed in rows)
)


@given(records)
def test_kaplan_meier_agrees_with_scipy_up_to_the_last_time(rows):
    times, observed = map(np.array, zip(*rows, strict=True))
    law = Empirical(times, observed)
    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~observed)).sf
    t = np.arange(-1, times.max(), 0.5)
    assert law.sf(t) == pytest.approx(curve.evaluate(t), abs=1e-14)
    assert law.unreached == pytest.approx(curve.evaluate(times.max()), abs=1e-14)
    assert law.sf(times.max()) == 0
    assert law.mean() == pytest.approx(curve.evaluate(np.arange(times.max())).sum())


@given(records)
def test_counts_stand_for_repeated_rows(rows):
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    one, other = Empirical(*np.transpose(rows)), Empirical(*distinct.T, counts=counts)
    assert (one.weights.tolist(), repr(one)) == (other.weights.tolist(), repr(other))


def test_a_complete_sample_has_its_own_quantiles_and_moments():
    times = read_times("transceiver").times
    law = pickle.loads(pickle.dumps(Empirical(times)))
    assert law.ppf(np.arange(1, 47) / 46).tolist() == sorted(times)
    assert (law.mean(), law.std()) == pytest.approx((times.mean(), times.std()))
    assert law.support() == (0.2, 24.5)
    assert np.isnan([law.sf(np.nan), law.ppf(1.5)]).all()


def test_draws_follow_the_weights():
    draws = Empirical([1, 2, 3, 4], [1, 0, 1, 0]).rvs(40_000, random_state=0)
    shares = [np.mean(draws == t) for t in (1, 2, 3, 4)]
    assert shares == pytest.approx([1 / 4, 0, 3 / 8, 3 / 8], abs=0.01)


def test_a_constant_is_one_step():
    law = Constant(0.3)
    assert law.cdf([0.29, 0.3, np.inf]).tolist() == [0, 1, 1]
    assert (law.mean(), law.var(), law.median(), law.logsf(1)) == (0.3, 0, 0.3, -np.inf)
    assert Constant(0).rvs(3).tolist() == [0, 0, 0]


def test_only_an_answer_that_reaches_an_unobserved_tail_gets_a_note():
    censored = Empirical([1, 2, 3, 4], [1, 0, 1, 0])
    assert "stop at 4.000 with 37.5%" in tail_notes("lifetime", censored, np.inf)[0]
    assert not tail_notes("lifetime", censored, 3.9)
    assert not tail_notes("lifetime", Empirical([1, 2], [0, 1]), np.inf)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Empirical([]), "at least one"),
        (lambda: Empirical([[1, 2]]), "flat list"),
        (lambda: Empirical([-1, 2, 3]), "item 0, is -1"),
        (lambda: Empirical([1, np.nan]), "item 1"),
        (lambda: Empirical([1, 2], [1]), "one true or false"),
        (lambda: Empirical([1, 2], ["F", "S"]), "one true or false"),
        (lambda: Empirical([1, 2], [1, 2]), "one true or false"),
        (lambda: Empirical([1, 2], [0, 0]), "false for every time"),
        (lambda: Empirical([1, 2], counts=[1, 0.5]), "whole number"),
        (lambda: Constant(-1), "value is -1"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_late_entry_agrees_with_lifelines():
    from lifelines import KaplanMeierFitter

    rng = np.random.default_rng(0)
    entry = rng.integers(0, 6, 60)
    times, counts = entry + rng.integers(1, 9, 60), rng.integers(1, 5, 60)
    observed = rng.random(60) < 0.6
    curve = KaplanMeierFitter().fit(times, observed, entry=entry, weights=counts)
    ages = np.arange(times.max())
    law = Empirical(times, observed, counts=counts, entry=entry)
    assert law.sf(ages) == pytest.approx(curve.predict(ages).to_numpy(), abs=1e-12)
    assert not tail_notes("lifetime", law, 1)


def test_a_unit_that_enters_at_anothers_failure_is_not_at_risk_then():
    assert Empirical([2, 3, 4], entry=[0, 0, 2]).sf([2, 3]).tolist() == [1 / 2, 1 / 4]


def test_ages_that_late_entry_hides_get_a_note():
    (note,) = tail_notes("lifetime", Empirical([6, 7, 8], entry=[5, 5, 5]), 1)
    assert "no unit between the ages 0 and 5.000" in note
    (note,) = tail_notes("lifetime", Empirical([5, 8], entry=[0, 5]), 1)
    assert "every unit watched at age 5.000 failed" in note


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Empirical([1, 2], [True, pd.NA]), "item 1 is <NA>"),
        (lambda: Empirical([1, 2], pd.Series([True, None], dtype="boolean")), "observed"),
        (lambda: Empirical([1, 2], np.ma.array([1, 1], mask=[0, 1])), "masked"),
        (lambda: Empirical([1, 2], entry=[0, 2]), "entry, item 1, is 2"),
        (lambda: Empirical([1, 2], entry=[0]), "one age for each"),
        (lambda: Empirical([100, 200, 300], [0, 0, 0]), "without a failure.*at least 260.6"),
    ],
)
def test_refusals_of_statuses_and_entries(build, message):
    with pytest.raises(InputError, match=message):
        build()


UNSEEN = Empirical([2, 3, 5], [True, True, False])
AGEING = RepairLimit(lifetime=UNSEEN, replacement_cost=1, failure_cost=5)
IDLING = IdleTime(lifetime=UNSEEN, repair_time=Constant(0.3), repair_cost=1, idle_cost_rate=4)
ORDERING = RepairOrOrder(
    lifetime=UNSEEN,
    repair_time=Constant(0.3),
    lead_time=1,
    repair_cost_rate=3,
    shortage_cost_rate=4,
    order_cost=5,
    discount_rate=0.1,
)


@pytest.mark.parametrize("method", [AGEING.cost, IDLING.solve, IDLING.extra_cost, ORDERING.cost])
def test_a_warning_of_an_unseen_tail_points_at_the_callers_line(method):
    with pytest.warns(UnobservedTailWarning) as caught:
        method(9)
    assert {warning.filename for warning in caught} == {__file__}
