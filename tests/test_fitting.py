"""Maximum-likelihood fits, against published values and a likelihood written with mpmath."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from maintlib import Empirical, InputError, distribution, fit, read_times
from maintlib.data.records import Records
from maintlib.estimation.fitting import FAMILIES, compare, condense

SHAPED = ["weibull", "gamma", "lognormal"]


def shape_and_scale(law):
    return [*law.args, law.kwds["scale"]]


def log_likelihood(family, shape, scale, sample):
    total = 0
    for t, failed, count in zip(sample.times, sample.observed, sample.counts, strict=True):
        z = mp.mpf(t) / scale
        if family == "weibull":
            density, survival = shape * z**shape * mp.exp(-(z**shape)), mp.exp(-(z**shape))
        elif family == "gamma":
            density = z**shape * mp.exp(-z) / mp.gamma(shape)
            survival = 1 if failed else mp.gammainc(shape, z, regularized=True)
        else:
            density, survival = mp.npdf(mp.log(z), 0, shape), mp.ncdf(-mp.log(z) / shape)
        total += int(count) * mp.log(density / t if failed else survival)
    return total


def distance_from_maximum(family, law, sample):
    """One Newton step on the precise likelihood, in the logarithms of the two parameters."""

    def at(u, v):
        return log_likelihood(family, mp.exp(u), mp.exp(v), sample)

    with mp.workdps(50):
        u, v = (mp.log(x) for x in shape_and_scale(law))
        h = mp.mpf("1e-15")
        f = {(i, j): at(u + i * h, v + j * h) for i in (-1, 0, 1) for j in (-1, 0, 1)}
        slope = mp.matrix([f[1, 0] - f[-1, 0], f[0, 1] - f[0, -1]]) / (2 * h)
        cross = (f[1, 1] - f[1, -1] - f[-1, 1] + f[-1, -1]) / 4
        along = f[1, 0] - 2 * f[0, 0] + f[-1, 0], f[0, 1] - 2 * f[0, 0] + f[0, -1]
        bend = mp.matrix([[along[0], cross], [cross, along[1]]]) / h**2
        assert along[0] < 0 < mp.det(bend)
        return float(mp.norm(mp.lu_solve(bend, slope)))


SAMPLES = {
    "heavy censoring": Empirical([1, 2, 3, 4, 5, 6], [1] * 5 + [0], counts=[1] * 5 + [100]),
    "two of a million": Empirical([3, 5, 6], [1, 1, 0], counts=[1, 1, 10**6]),
    "one failure": Empirical([2, 1, 5], [1, 0, 0]),
    "tied failures": Empirical([4, 4, 4, 7], [1, 1, 1, 0]),
    "two times": Empirical([1, 2]),
    "narrow": Empirical([100, 101, 99.5, 100.2, 100.7], [1, 1, 1, 1, 0]),
    "very narrow": Empirical([1000, 1000.01, 999.98]),
    "twelve decades": Empirical([1e-6, 1e-2, 3, 1e6, 1e4], [1, 1, 1, 1, 0]),
    "a far survivor": Empirical([9, 10, 11, 400], [1, 1, 1, 0], counts=[9000, 9000, 9000, 1]),
    "early survivors": Empirical([0.01, 0.02, 50, 60], [0, 0, 1, 1]),
}


@pytest.mark.parametrize("family", SHAPED)
@pytest.mark.parametrize("name", SAMPLES)
def test_each_fit_is_the_maximum_of_the_likelihood(family, name):
    assert distance_from_maximum(family, fit(family, SAMPLES[name]), SAMPLES[name]) < 1e-8


@pytest.mark.parametrize(
    ("name", "shape", "scale", "digit"),
    [("bearings", 2.102, 81.87, 0.01), ("fans", 1.058, 26297, 1)],
)
def test_published_weibull_fits(name, shape, scale, digit):
    law = distribution(f'weibull(data="{name}")')
    assert law.args[0] == pytest.approx(shape, abs=0.0005)
    assert law.kwds["scale"] == pytest.approx(scale, abs=digit / 2)


def test_the_exponential_mean_is_the_total_time_for_each_failure():
    assert fit("Exponential", read_times("fans")).mean() == pytest.approx(344_440 / 12, rel=1e-14)


@pytest.mark.parametrize("family", FAMILIES)
@given(seed=st.integers(0, 999), unit=st.sampled_from([1e-200, 1e-6, 3600, 1e9, 1e200]))
def test_a_change_of_unit_changes_only_the_scale(family, seed, unit):
    rng = np.random.default_rng(seed)
    times = rng.weibull(10 ** rng.uniform(-0.5, 1.5), 12)
    observed = (rng.random(12) < rng.random()) | (times == times.min())
    *shape, scale = shape_and_scale(fit(family, Empirical(times, observed)))
    changed = shape_and_scale(fit(family, Empirical(times * unit, observed)))
    assert changed == pytest.approx([*shape, scale * unit], rel=1e-8, abs=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_counts_stand_for_repeated_rows_and_new_units_say_nothing(family):
    rows = Empirical([1, 2, 3, 4, 5, 0] + [6] * 100, [1] * 5 + [0] * 101)
    grouped = shape_and_scale(fit(family, SAMPLES["heavy censoring"]))
    assert shape_and_scale(fit(family, rows)) == pytest.approx(grouped, rel=1e-12)


@pytest.mark.parametrize("family", SHAPED)
def test_a_zero_is_named_with_its_row(tmp_path, family):
    (tmp_path / "z.csv").write_text("hours\n0.07\n0\n0.46\n1.86")
    records = read_times(tmp_path / "z.csv")
    with pytest.raises(InputError, match=r"z\.csv, row 3: a time of 0.*empirical"):
        fit(family, records)
    assert distribution(f'empirical(data="{tmp_path / "z.csv"}")').cdf(0) == 0.25
    assert [one.family for one in compare(records)] == ["exponential"]


@pytest.mark.parametrize(
    ("family", "records", "message"),
    [
        ("weibul", Empirical([1, 2]), "Did you mean 'weibull'"),
        ("weibull", [1, 2], "what read_times gives"),
        ("exponential", Records(np.ones(3), np.zeros(3, dtype=bool)), "no failures"),
        ("exponential", Empirical([0, 0]), "a time of 0"),
        ("gamma", Empirical([3, 3, 3]), r"constant\(3\)"),
        ("lognormal", Empirical([3]), "no spread"),
        ("weibull", Empirical([1, 3, 3], [0, 1, 0]), "no spread"),
        ("weibull", Empirical([1e-300, 1e300], [1, 0], counts=[1, 99]), "too far apart"),
    ],
)
def test_refusals(family, records, message):
    with pytest.raises(InputError, match=message):
        fit(family, records)


def test_the_comparison_ranks_families_by_akaikes_criterion():
    fans = read_times("fans")
    fits = {one.family: one for one in compare(fans)}
    assert list(fits) == ["exponential", "lognormal", "gamma", "weibull"]
    assert fits["exponential"].aic == pytest.approx(2 + 24 * (np.log(344_440 / 12) + 1))
    data = stats.CensoredData.right_censored(fans.times, ~fans.observed)
    sigma, _, median = stats.lognorm.fit(data, floc=0)
    assert fits["lognormal"].parameters == pytest.approx({"median": median, "sigma": sigma}, 1e-4)
    for one in compare(far := SAMPLES["a far survivor"]):
        if one.family in SHAPED:
            precise = log_likelihood(one.family, *map(mp.mpf, shape_and_scale(one.law)), far)
            assert one.log_likelihood == pytest.approx(float(precise), rel=1e-10)


def test_condensed_records_keep_their_counts_their_extremes_and_their_fit():
    rng = np.random.default_rng(0)
    lives, ends = rng.lognormal(0, 2, 50_000), rng.uniform(0, 30, 50_000)
    records = Empirical(np.minimum(lives, ends), lives <= ends)
    few = condense(records, 1000)
    assert few.times.size <= 2000
    assert (repr(few), few.support()) == (repr(records), pytest.approx(records.support()))
    for family in FAMILIES:
        exact = shape_and_scale(fit(family, records))
        assert shape_and_scale(fit(family, few)) == pytest.approx(exact, rel=2e-4)
