import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from maintlib import Hypoexponential, InputError, distribution
from maintlib.probability.hypoexponential import convolution, log_convolution, log_slope, mode

pytestmark = pytest.mark.filterwarnings("error")

RATES = {
    "one": [2.5],
    "equal": [1.25] * 6,
    "repeated": [1, 1, 1, 2.5, 2.5, 0.4],
    "a pair 1e-12 apart": [10, 10 * (1 + 1e-12)],
    "nearly equal": 1.25 + 1e-9 * np.arange(8),
    "nine decades": [1e-3, 1, 1e3, 1e6],
    "clusters nine decades apart": [1e-3] * 3 + [1e6] * 3,
    "sixty": np.linspace(0.8, 1.2, 60),
    "sixty over nine decades": np.geomspace(1e-4, 1e5, 60),
    "one slow among sixty": [1.0, *np.linspace(50, 60, 59)],
}
rate_lists = st.lists(st.floats(-4, 5).map(lambda x: 10**x), min_size=1, max_size=10)


def textbook(rates, times):
    """The logs of density, distribution and survival by partial fractions, at 700 digits.

    Ties are split by 1e-30, which changes nothing that a float can show.
    """
    with mp.workdps(700):
        a = [mp.mpf(float(x)) * (1 + i * mp.mpf(10) ** -30) for i, x in enumerate(rates)]
        weights = [mp.fprod(y / (y - x) for y in a if y != x) for x in a]
        rows = []
        for t in times:
            terms = [w * mp.exp(-x * float(t)) for w, x in zip(weights, a, strict=True)]
            survival = mp.fsum(terms)
            rows.append([float(mp.log(x)) for x in (mp.fdot(terms, a), 1 - survival, survival)])
    return np.transpose(rows)


def assert_matches_textbook(rates, multiples):
    law = Hypoexponential(rates)
    t = np.append(law.mean() * multiples, law.mean() + law.std() * np.arange(1.0, 8))
    computed = [law.logpdf(t), law.logcdf(t), law.logsf(t)]
    np.testing.assert_allclose(computed, textbook(rates, t), rtol=0, atol=1e-9)


@pytest.mark.parametrize("rates", RATES.values(), ids=RATES)
def test_both_tails_match_high_precision(rates):
    assert_matches_textbook(rates, np.geomspace(1e-6, 1e3, 28))


@given(rate_lists)
def test_any_rates_match_high_precision(rates):
    assert_matches_textbook(rates, np.geomspace(1e-4, 100, 7))


def test_501_distinct_stages():
    # The largest of n unit exponentials is the sum of stages with rates 1, ..., n.
    t = np.geomspace(1e-3, 600, 60)
    law, log_one = Hypoexponential(np.arange(1, 502)), stats.expon.logcdf(t)
    np.testing.assert_allclose(law.logcdf(t), 501 * log_one, rtol=1e-9)
    np.testing.assert_allclose(law.sf(t), -np.expm1(501 * log_one), rtol=1e-9)
    np.testing.assert_allclose(law.logpdf(t), math.log(501) + 500 * log_one - t, rtol=0, atol=1e-9)


@pytest.mark.parametrize("n", [1, 2, 60, 501, 3000])
@pytest.mark.parametrize("rate", [1e-9, 3.0, 1e6])
def test_equal_rates_are_a_gamma(n, rate):
    law, gamma = Hypoexponential([rate] * n), stats.gamma(n, scale=1 / rate)
    q = np.array([1e-200, 1e-15, 1e-4, 1e-3, 0.3, 0.5, 1 - 1e-9])
    t = np.append(gamma.ppf(q), gamma.isf(q))
    for method, x in [("pdf", t), ("cdf", t), ("sf", t), ("ppf", q), ("isf", q)]:
        np.testing.assert_allclose(getattr(law, method)(x), getattr(gamma, method)(x), rtol=1e-8)


def test_values_that_trip_other_tools():
    assert Hypoexponential([1, 1, 2]).cdf(1) == pytest.approx(0.128905834421, rel=1e-11)
    small = Hypoexponential([1, 2, 3, 4, 5])
    assert small.cdf(1e-4) == pytest.approx(9.9975e-21, rel=1e-7, abs=0)
    assert small.logsf(1e-4) == pytest.approx(-9.9975e-21, rel=1e-7, abs=0)


@given(rate_lists, st.floats(-30, -0.4))
def test_quantiles_invert_the_tails(rates, exponent):
    law, q = Hypoexponential(rates), 10**exponent
    np.testing.assert_allclose([law.cdf(law.ppf(q)), law.sf(law.isf(q))], q, rtol=1e-9)


def test_ends_and_shapes():
    law = distribution("hypoexponential(rates=[1, 2e6])")
    t = np.array([[-1, 0, 1e-320], [1e308, np.inf, np.nan]])
    np.testing.assert_array_equal(law.sf(t), [[1, 1, 1], [0, 0, np.nan]])
    np.testing.assert_array_equal(law.cdf(t), [[0, 0, 0], [1, 1, np.nan]])
    np.testing.assert_allclose(law.pdf(t), [[0, 0, 0], [0, 0, np.nan]], atol=1e-300)
    np.testing.assert_array_equal(law.ppf([0, 1, -1, 2]), [0, np.inf, np.nan, np.nan])
    assert law.sf([]).shape == (0,)
    assert all(isinstance(x, float) for x in (law.sf(1), law.pdf(1), law.isf(0.5), law.rvs()))
    assert Hypoexponential([4]).pdf(0) == pytest.approx(4)
    assert pickle.loads(pickle.dumps(law)).median() == law.median()


def test_moments_and_sampling():
    law = Hypoexponential([1, 2, 2])
    assert (law.mean(), law.var(), law.support()) == (2, pytest.approx(1.5), (0, math.inf))
    assert [law.moment(k) for k in range(4)] == pytest.approx([1, 2, 5.5, 19.5])
    draws = law.rvs((50, 100), random_state=1)
    assert stats.kstest(draws.ravel(), law.cdf).pvalue > 0.01
    np.testing.assert_array_equal(draws, law.rvs((50, 100), random_state=1))


def test_a_zero_rate_integrates():
    t = np.array([0, 1e-9, 1, 50, np.inf])
    np.testing.assert_allclose(convolution([3, 0], t), -np.expm1(-3 * t) / 3, rtol=1e-11)
    np.testing.assert_allclose(convolution([0, 0, 0], t), t**2 / 2, rtol=1e-11)
    np.testing.assert_allclose(log_convolution([[1], [2]], [[3], [4]]), [[-3, -6], [-4, -8]])


def test_modes():
    assert mode([2.0] * 501) == pytest.approx(250, rel=1e-9)
    assert mode(np.arange(1, 502)) == pytest.approx(math.log(501), rel=1e-9)
    plateaus = mode([[1, 1e-30], [1e-200, 1]])
    np.testing.assert_allclose(plateaus, np.log([1e30, 1e200]), rtol=1e-9)


@pytest.mark.parametrize("rates", [[], 2, [[1, 2]], [1, 0], [1, -2], [np.nan], [np.inf], "fast"])
def test_bad_rates_are_refused(rates):
    with pytest.raises(InputError, match="rates"):
        Hypoexponential(rates)


@pytest.mark.parametrize("rate", [3e-11, 0.7, 5e8])
@pytest.mark.parametrize("length", [1e-6, 1.3, 1e9, 1e17, 1e40])
def test_the_slope_of_equal_stages_holds_far_into_the_tail(rate, length):
    t = length / rate
    assert log_slope(np.full(4, rate), t) == pytest.approx(3 / t - rate, rel=1e-11, abs=0)
