"""The account of a failed unit, against closed forms and a differential equation."""

import math
import re

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

from benchmarks.hunts.tabata import along_the_age
from maintlib import Empirical, IdleTime
from maintlib.plant.advice import account
from maintlib.plant.advice.case import Case

pytestmark = pytest.mark.filterwarnings("error")

YEAR = 365.25 * 24
MEMORYLESS = {
    "lifetime": "exponential(mean=900)",
    "repair_time": "constant(0)",
    "repair_cost": 12_000,
    "idle_cost_rate": 70,
    "age": 300,
    "time_unit": "hours",
    "currency": "EUR",
}
TEETHING = MEMORYLESS | {
    "lifetime": "weibull(shape=0.5, scale=1000)",
    "repair_cost": 260_000,
    "idle_cost_rate": 100,
    "age": 5,
}


def account_of(given, **changes):
    return account(Case(IdleTime, given | changes))


def critical(m=900, K=12_000, C=70):
    return -m * math.log(1 - K / (C * m))


def gain(x, m=900, K=12_000, C=70):
    """Beyond the critical time every failure is repaired, and the gain grows at a steady rate."""
    turn = critical(m, K, C)
    return -C * m * math.expm1(-x / m) - K if x < turn else (C - K / m) * (x - turn)


def teething_gain(x, life=None):
    return 100 * along_the_age(life or stats.weibull_min(0.5, scale=1000), 0, 2600, 5, x)[0]


def test_the_picture_the_band_and_the_saving():
    one = account_of(MEMORYLESS)
    picture = one.picture()
    curve = picture.lines[0]
    assert curve.y == pytest.approx([gain(x) for x in curve.x], abs=12)
    assert picture.best[:2] == (pytest.approx(critical()), 0)
    assert [gain(x) for x in picture.band] == pytest.approx([-600, 600], abs=1)
    said = re.search(r"from (\d+) to (\d+) hours. That loses at most 600 EUR", one.near_optimal())
    assert all(480 <= abs(gain(float(x))) <= 600 for x in said.groups())
    assert f"if more than {round(critical(), -1):.0f} hours is left" in one.action()
    assert f"With 380 hours left, a repair saves {round(gain(380), -3):,.0f} EUR" in one.saving()


def test_the_sensitivity_table():
    rows = {row.words: row for row in account_of(MEMORYLESS).sensitivity}
    inputs = {
        "Life of a new unit": ("m", 900),
        "Price of a repair": ("K", 12_000),
        "Cost of standing idle": ("C", 70),
    }
    assert set(rows) == set(inputs)
    for words, (symbol, value) in inputs.items():
        for factor, side in [(0.5, rows[words].halved), (2, rows[words].doubled)]:
            other = {symbol: factor * value}
            assert side.policy == f"repair above {critical(**other):.3g} hours"
            assert side.loss == pytest.approx(abs(gain(critical(), **other)), abs=25)


def test_every_figure_is_about_the_exact_rule_where_the_papers_never_repairs():
    one, exact = account_of(TEETHING), brentq(teething_gain, 3000, 30_000, xtol=0.1)
    picture = one.picture()
    assert one.best.critical_time == math.inf
    assert picture.best.x == one.policy["critical_time"] == pytest.approx(exact, rel=1e-3)
    assert [teething_gain(x) for x in picture.band] == pytest.approx([-13e3, 13e3], abs=1300)
    row = next(row for row in one.sensitivity if row.words == "Life of a new unit")
    longer = stats.weibull_min(0.5, scale=2000)
    assert row.doubled.loss == pytest.approx(teething_gain(exact, longer), rel=5e-3)
    assert "never" not in str(one.sensitivity_table())


def test_the_interval_from_records_is_for_the_exact_rule(tmp_path):
    lives = stats.weibull_min(0.5, scale=1000).ppf((np.arange(60) + 0.5) / 60)
    (tmp_path / "lives.csv").write_text("\n".join(["hours", *map(str, lives)]), "utf-8")
    one = account_of(TEETHING, lifetime=f"weibull(data='{(tmp_path / 'lives.csv').as_posix()}')")
    spread = one.certainty.spread
    estimate, low, high = spread.interval("critical_time")
    assert one.best.critical_time == math.inf
    assert low < estimate == one.best.exact_critical_time < high < math.inf
    assert spread.failed == 0 < spread.regret_bound


@pytest.mark.parametrize(
    ("left", "action", "wrong"),
    [(60, "do not repair the unit", "Repairing now"), (500, "repair the unit now", "idle")],
)
def test_the_choice_now(left, action, wrong):
    one = account_of(MEMORYLESS, time_left=left)
    assert one.action().startswith(f"With {left} hours left, {action}.")
    assert f"{wrong} would lose {float(f'{abs(gain(left)):.3g}'):,.0f} EUR" in one.saving()
    assert list(one.picture().lines[2].x) == [left, left]


def test_the_interval_between_replacements():
    def rate(T):
        return (3000 + 12_000 * (T / 5000) ** 2.5) / T

    changes = {"lifetime": "weibull(shape=2.5, scale=5000)", "idle_cost_rate": "inf"}
    one = account_of(MEMORYLESS, replacement_cost=3000, **changes)
    picture, best = one.picture(), 5000 * (3000 / 12_000 / 1.5) ** 0.4
    assert picture.lines[0].y == pytest.approx(YEAR * rate(picture.lines[0].x))
    assert picture.best[:2] == pytest.approx((best, YEAR * rate(best)), rel=1e-4)
    assert [rate(T) for T in picture.band] == pytest.approx([1.01 * rate(best)] * 2, rel=1e-5)
    assert one.action().startswith(f"Plan a replacement every {round(best, -2):,.0f} hours.")


@pytest.mark.parametrize(
    ("life", "price"), [(stats.lognorm(0.4, scale=5000), 3000), (stats.fisk(4, scale=5000), 6500)]
)
def test_a_cost_that_falls_only_in_the_far_tail_does_not_hide_the_practical_interval(life, price):
    least = minimize_scalar(lambda T: (price - 12_000 * life.logsf(T)) / T, bounds=(500, 9000))
    one = account_of(MEMORYLESS, lifetime=life, idle_cost_rate="inf", replacement_cost=price)
    assert (one.best.interval, one.best.interval_cost) == (math.inf, 0)
    assert one.picture().best[:2] == pytest.approx((least.x, YEAR * least.fun), rel=1e-3)
    assert f"plan one every {round(least.x, -2):,.0f} hours" in one.action()
    assert re.search(f"far tail.* is {round(least.x, -1):,.0f}", one.notes[0])


def test_never_replacing_is_not_offered_as_free():
    life = "weibull(shape=0.7, scale=5000)"
    one = account_of(MEMORYLESS, lifetime=life, idle_cost_rate="inf", replacement_cost=3000)
    (curve,), (T, rate, _) = one.picture().lines, one.picture().best
    assert rate == curve.y[-1] == pytest.approx(YEAR * (3000 + 12_000 * (T / 5000) ** 0.7) / T)
    assert "still falling" in one.saving()
    assert " 0 EUR" not in one.saving()


def test_the_sensitivity_of_the_interval():
    def rate(T, K, scale, c=3000):
        return (c + K * (T / scale) ** 2.5) / T

    def best(K, scale, c=3000):
        return scale * (c / K / 1.5) ** 0.4

    changes = {"lifetime": "weibull(shape=2.5, scale=5000)", "idle_cost_rate": "inf"}
    rows = {
        x.words: x for x in account_of(MEMORYLESS, replacement_cost=3000, **changes).sensitivity
    }
    ours = best(12_000, 5000)
    for side, other in [
        (rows["Life of a new unit"].halved, (12_000, 2500)),
        (rows["Price of a repair"].doubled, (24_000, 5000)),
        (rows["Price of a planned replacement"].halved, (12_000, 5000, 1500)),
    ]:
        assert side.policy == f"replace every {round(best(*other), -1):,.0f} hours"
        assert side.loss == pytest.approx(rate(ours, *other) - rate(best(*other), *other), rel=1e-2)


def test_a_unit_that_wears_out_ends_idle_if_it_is_never_replaced():
    one = account_of(MEMORYLESS, lifetime="weibull(shape=2.5, scale=5000)", replacement_cost=3000)
    assert "With none, the unit ends up idle for good, at 614,000 EUR per year" in one.saving()


@pytest.mark.parametrize("changes", [{}, {"time_left": 500}, {"idle_cost_rate": "inf"}])
def test_advice_to_plan_no_replacement_does_not_speak_of_the_planned_one(changes):
    action = account_of(MEMORYLESS, replacement_cost=50_000, **changes).action()
    assert "Plan no regular replacement." in action
    assert "left until a one-off replacement" in action
    assert "planned replacement" not in action
    assert "left until the planned replacement" in account_of(MEMORYLESS, **changes).action()


def test_an_interval_from_a_sample_of_lives_is_doubted():
    one = account_of(
        MEMORYLESS, lifetime=Empirical([900, 1400, 1500, 4000]), replacement_cost=30_000
    )
    assert one.best.interval == pytest.approx(4000, rel=0.05)
    assert "recorded ages" in one.notes[0]


def test_no_variation_makes_a_unit_older_than_any_life():
    rows = account_of(
        MEMORYLESS, lifetime="uniform(high=1000)", age=600, repair_cost=900
    ).sensitivity
    row = next(row for row in rows if row.words == "Life of a new unit")
    assert row.halved is None
    assert row.doubled is not None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"repair_cost": 70_000}, "Leave .* idle.* worth 63,000 EUR"),
        ({"repair_cost": 0}, "however little time is left"),
        ({"idle_cost_rate": 0}, "Leave .* idle"),
        ({"idle_cost_rate": "inf", "time_left": 50}, "repair the unit now.* ruled out"),
        ({"horizon": 100}, "no repair pays with up to 100.0 hours left"),
        ({"lifetime": "constant(200)"}, "Leave .* idle.* worth 0 EUR"),
        ({"replacement_cost": 50_000}, "Plan no regular replacement.* 117,000 EUR per year"),
        ({"replacement_cost": 0}, "as often as you can"),
    ],
)
def test_degenerate_cases_have_a_whole_account(changes, words):
    one = account_of(MEMORYLESS, **changes)
    text, picture = " ".join(one.summary()), one.picture()
    assert re.search(words, text)
    assert not re.search(r"\bnan\b|∞|paper", f"{text} {one.sensitivity_table()}")
    assert np.isfinite([*picture.lines[0].y, *picture.best[:2]]).all()
