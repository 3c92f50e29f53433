"""Maximum-likelihood fits to records with right censoring, and how the families compare.

A failure at t adds log f(t) to the log-likelihood, and a survivor adds log P(X > t). Each fit works
on logarithms of ratios of times, so the unit cannot matter. Each brackets the root of the
likelihood's slope, so there is no starting guess to go wrong under heavy censoring.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from maintlib.checks import Floats, numbers
from maintlib.data.records import Records
from maintlib.errors import InputError, shown, suggestion
from maintlib.probability.discrete import Empirical
from maintlib.probability.laws import Distribution, freeze, parameters

# Steps and weights of a central difference of fourth order.
_STENCIL = [(k * 2e-4, weight / 24e-4) for k, weight in ((1, 8), (-1, -8), (2, -1), (-2, 1))]


def _tally(times: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The distinct `times` in order, and the sum of the `counts` of each."""
    distinct, place = np.unique(times, return_inverse=True)
    return distinct, np.bincount(place, counts).astype(float)


class _Sample:
    """Distinct times as log(t / unit), with how many units failed or survived at each."""

    def __init__(self, times: Floats, observed: Any, counts: Floats) -> None:
        failed, self.failures = _tally(times[observed], counts[observed])
        # A survivor at time 0 says nothing about any family.
        running = ~observed & (times > 0)
        survived, self.survivors = _tally(times[running], counts[running])
        self.unit = float(failed[-1])
        self.x, self.c = (np.log(t) - math.log(self.unit) for t in (failed, survived))
        self.r = int(self.failures.sum())
        self.mean = float(self.failures @ self.x) / self.r
        self.variance = float(self.failures @ (self.x - self.mean) ** 2) / self.r
        self.all = np.append(self.x, self.c)
        self.counts = np.append(self.failures, self.survivors)
        self.range = float(self.all.max() - self.x[0])

    def time(self, log_ratio: float) -> float:
        if not -700 < (log_time := log_ratio + math.log(self.unit)) < 700:
            raise OverflowError
        return math.exp(log_time)


def _root(falling: Callable[[float], float], start: float, step: float = 0.5) -> float:
    """Where a function that falls through zero does so, searching outwards from `start`."""
    step = math.copysign(step, falling(start))
    for _ in range(60):
        if not math.isfinite(there := falling(start + step)):
            break
        if there * step <= 0:
            return optimize.brentq(falling, start, start + step, xtol=1e-13 * abs(step), disp=False)
        start, step = start + step, 2 * step
    raise OverflowError


def _weibull(s: _Sample) -> Distribution:
    top = s.all.max()
    y = s.all - top

    def slope(log_shape: float) -> float:
        """Of the likelihood in the shape, with the best scale for that shape put in."""
        weights = s.counts * np.exp(math.exp(log_shape) * y)
        return math.exp(-log_shape) + s.mean - top - weights @ y / weights.sum()

    shape = math.exp(_root(slope, math.log(2 / s.range)))
    log_scale = top + math.log(s.counts @ np.exp(shape * y) / s.r) / shape
    return freeze("weibull_min", shape, scale=s.time(log_scale))


def _lognormal(s: _Sample) -> Distribution:
    def hazards(mu: float, sigma: float) -> tuple[Floats, Floats]:
        z = (s.c - mu) / sigma
        return z, s.survivors * math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))

    def best_mu(sigma: float) -> float:
        return _root(
            lambda mu: s.r * (s.mean - mu) / sigma + hazards(mu, sigma)[1].sum(), s.mean, sigma
        )

    def slope(log_sigma: float) -> float:
        sigma = math.exp(log_sigma)
        mu = best_mu(sigma)
        z, hazard = hazards(mu, sigma)
        return s.r * ((s.variance + (s.mean - mu) ** 2) / sigma**2 - 1) + float(z @ hazard)

    if not s.c.size:
        return freeze("lognorm", math.sqrt(s.variance), scale=s.time(s.mean))
    sigma = math.exp(_root(slope, math.log(s.range / 2)))
    return freeze("lognorm", sigma, scale=s.time(best_mu(sigma)))


def _log_gamma_density(shape: float, log_z: Any) -> Any:
    """log(z f(z)) for the gamma density f, without the cancellation that a large shape brings."""
    y = log_z - math.log(shape)
    peak = shape * math.log(shape) - shape - math.lgamma(shape)
    if shape > 100:
        stirling = 1 / (12 * shape) - 1 / (360 * shape**3) + 1 / (1260 * shape**5)
        peak = math.log(shape / (2 * math.pi)) / 2 - stirling
    return peak - shape * (np.expm1(y) - y)


def _log_gamma_survival(shape: float, log_z: Floats) -> Floats:
    z = np.exp(log_z)
    log_q = np.log(q := special.gammaincc(shape, z))
    if (near := q > 0.99).any():
        log_q[near] = np.log1p(-special.gammainc(shape, z[near]))
    if (far := q < 1e-280).any():
        # Legendre's continued fraction, which needs few terms this far into the tail.
        fraction = z[far] + 41 - shape
        for k in range(20, 0, -1):
            fraction = z[far] + 2 * k - 1 - shape - k * (k - shape) / fraction
        log_q[far] = _log_gamma_density(shape, log_z[far]) - np.log(fraction)
    return log_q


def _gamma(s: _Sample) -> Distribution:
    # The unknowns are the shape and the logarithm of the mean, which hardly affect each other.
    average = math.log1p(s.failures @ np.expm1(s.x - s.mean) / s.r) + s.mean
    last = average

    def best_mean(shape: float) -> float:
        """Newton's method, on a slope whose own slope costs nothing more to compute."""
        nonlocal last
        low, high = average, math.inf
        for _ in range(200):
            log_z = s.c - last + math.log(shape)
            hazard = np.exp(_log_gamma_density(shape, log_z) - _log_gamma_survival(shape, log_z))
            slope = s.r * shape * math.expm1(average - last) + s.survivors @ hazard
            bend = s.r * shape * math.exp(average - last)
            bend += s.survivors @ (hazard * np.maximum(shape - np.exp(log_z) + hazard, 0))
            low, high = (last, high) if slope > 0 else (low, last)
            if abs(step := slope / bend) < 1e-9 / math.sqrt(1 + shape) + 1e-15:
                return (last := last + step)
            step = min(step, 1 + 1 / shape)
            last = last + step if low < last + step < high else (low + high) / 2
        raise OverflowError

    def slope(log_shape: float) -> float:
        shape = math.exp(log_shape)
        mean = best_mean(shape) if s.c.size else average
        gap = log_shape - special.digamma(shape)
        if shape > 1000:
            gap = 1 / (2 * shape) + 1 / (12 * shape**2) - 1 / (120 * shape**4)
        total = s.r * shape * (gap + s.mean - mean - math.expm1(average - mean))
        # scipy has no derivative of the incomplete gamma function in its shape.
        for h, weight in _STENCIL if s.c.size else ():
            log_q = _log_gamma_survival(math.exp(log_shape + h), s.c - mean + log_shape + h)
            total += weight * (s.survivors @ log_q)
        return total

    shape = math.exp(_root(slope, -math.log(s.variance + s.range**2 / 1000)))
    mean = best_mean(shape) if s.c.size else average
    return freeze("gamma", shape, scale=s.time(mean - math.log(shape)))


_TWO_PARAMETERS = {"weibull": _weibull, "gamma": _gamma, "lognormal": _lognormal}
FAMILIES = ("exponential", *_TWO_PARAMETERS)


def _checked(records: Records | Empirical) -> tuple[Floats, Any, Floats]:
    if not (hasattr(records, "times") and hasattr(records, "observed")):
        raise InputError(
            f"records is {shown(records)}. It must be what read_times gives, or "
            "Empirical(times, observed)."
        )
    times, observed = numbers("times", records.times), np.asarray(records.observed, dtype=bool)
    if times.ndim != 1 or times.shape != observed.shape:
        raise InputError("times and observed must be flat lists of the same length.")
    if not observed.any():
        raise InputError(
            f"{getattr(records, 'name', 'the sample')} has no failures, so nothing can be "
            "estimated. Check that the status column runs the right way round, or give the "
            "distribution's parameters."
        )
    return times, observed, getattr(records, "counts", np.ones(times.size))


def fit(family: str, records: Records | Empirical) -> Distribution:
    """The maximum-likelihood `exponential`, `weibull`, `gamma` or `lognormal` distribution.

    `records` is what `read_times` gives, or an `Empirical`. Survivors count as right-censored.
    The result is a frozen scipy distribution that starts at 0.
    """
    family = str(family).strip().lower()
    if family not in FAMILIES:
        raise InputError(f"there is no family {family!r} to fit. {suggestion(family, FAMILIES)}")
    times, observed, counts = _checked(records)
    name = getattr(records, "name", "the sample")
    if times.any() and family == "exponential":
        mean = float(counts @ (times / times.max()) / (counts @ observed)) * float(times.max())
        if math.isfinite(mean):
            return freeze("expon", scale=mean)
    elif (zero := observed & (times == 0)).any():
        rows, first = getattr(records, "rows", ()), int(zero.argmax())
        raise InputError(
            f"{name}, {f'row {rows[first]}' if len(rows) else f'item {first}'}: a time of 0 (zero) "
            f"rules out the {family} fit. Replace it with a small time, such as half the step in "
            "which times were recorded, or use empirical(data=...), which takes zeros."
        )
    elif (sample := _Sample(times, observed, counts)).range < 1e-6:
        raise InputError(
            f"{name} has every failure at {sample.unit:g} and no longer time, which leaves a "
            f"{family} fit no spread. Use constant({sample.unit:g}), or add records."
        )
    else:
        try:
            with np.errstate(all="ignore"):
                return _TWO_PARAMETERS[family](sample)
        except (OverflowError, ZeroDivisionError):
            pass
    raise InputError(
        f"{name} has times too far apart, or too few failures, for the {family} fit within the "
        "range of floating-point numbers. Check the extreme times, or use empirical(data=...)."
    )


def estimate(family: str, records: Records | Empirical) -> Distribution:
    """As `fit`, but the family may also be `empirical`."""
    if family != "empirical":
        return fit(family, records)
    times, observed, counts = _checked(records)
    return Empirical(times, observed, counts=counts)


def _groups(times: Floats, counts: Floats, most: int) -> tuple[Floats, Floats]:
    times, counts = _tally(times, counts)
    if times.size <= most:
        return times, counts
    rank = special.logit((counts.cumsum() - counts / 2) / counts.sum())
    group = np.round((rank - rank[0]) / (rank[-1] - rank[0]) * (most - 1))
    _, place = np.unique(group, return_inverse=True)
    sizes = np.bincount(place, counts).astype(float)
    return np.bincount(place, counts * times) / sizes, sizes


def condense(records: Records | Empirical, most: int) -> Empirical:
    """`records` in order, with at most `most` distinct times of failure and as many of survival.

    Where there are more, neighbours are merged at their mean, and least so in the tails.
    """
    times, observed, counts = _checked(records)
    failed, survived = (_groups(times[own], counts[own], most) for own in (observed, ~observed))
    times, counts = map(np.append, failed, survived)
    return Empirical(times, np.arange(times.size) < failed[0].size, counts=counts)


class Fit(NamedTuple):
    """A fitted family. The lowest `aic`, Akaike's criterion, marks the one best supported."""

    family: str
    law: Distribution
    log_likelihood: float

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters, under the names that distribution text gives them."""
        *shape, _, scale = parameters(self.law).values()
        if self.family == "lognormal":
            return {"median": scale, "sigma": shape[0]}
        return {"shape": shape[0], "scale": scale} if shape else {"mean": scale}

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood


def _log_survival(family: str, law: Any, times: Floats) -> Floats:
    if family != "gamma":
        return law.logsf(times)
    # scipy's own falls to minus infinity where the probability underflows.
    shape, _, scale = parameters(law).values()
    return _log_gamma_survival(shape, np.log(times) - math.log(scale))


def compare(records: Records | Empirical) -> list[Fit]:
    """Every family that can be fitted to `records`, the best supported first."""
    times, observed, counts = _checked(records)
    fits = []
    for family in FAMILIES:
        try:
            law: Any = fit(family, records)
        except InputError:
            continue
        with np.errstate(all="ignore"):
            total = counts[observed] @ law.logpdf(times[observed])
            total += counts[~observed] @ _log_survival(family, law, times[~observed])
        fits.append(Fit(family, law, float(total)))
    return sorted(fits, key=lambda one: one.aic)
