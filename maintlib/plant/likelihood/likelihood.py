"""The likelihood of lives under a family, and its maximum.

With the density f and the survival S, each unit multiplies the likelihood by

    f(t)         if it failed at t,
    S(a) − S(b)  if it failed between a and b (interval-censored),
    S(t)         if it was still working at t (right-censored),

and divides it by S(e) if it came under observation at the age e (left-truncated). A count is a
power. Each row may have a scale of its own, as in an accelerated failure time model: its row of
the `design`, times the `coefficients`, is the number of spreads by which its failure comes early.

The search finds the best level v for each shape u, and brackets the best u along that ridge, so no
starting guess can go wrong under heavy censoring. See `families` for these coordinates. Newton's
method then finishes, in u, v and the coefficients together.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from maintlib.core.checks import Flags, Floats, Values
from maintlib.plant.likelihood.families import Family, KnownShape
from maintlib.plant.likelihood.sample import Sample, merged

GROUPS = 400
"""The search merges each kind of record into this many. The answer is then refined on them all."""

# Central differences of fourth order.
_STEP = 5e-4
_OFFSETS = _STEP * np.arange(-2, 3)
_SLOPE = np.array([1, -8, 0, 8, -1]) / (12 * _STEP)
_BEND = np.array([-1, 16, -30, 16, -1]) / (12 * _STEP**2)


class NoMaximum(ArithmeticError):
    """The likelihood rises without end, or is level along a ridge."""


class Terms(NamedTuple):
    """One kind of record: x = log(t / unit), the units at each x, and their rows of the design.

    `formula(x, shift, u, v)` is the log-likelihood of a unit whose scale is shorter by `shift`.
    Late entry divides by the survival, so it is a survivor whose count is negative.
    """

    formula: Callable[[Floats, Values, Floats, Floats], Floats]
    x: Floats
    counts: Floats
    design: Floats


def _span(sample: Sample) -> float:
    """The range of x, from the first failure to the longest time."""
    longest, ages = sample.times.max(), sample.midpoints[sample.observed]
    return float(np.log(longest) - np.log(ages[ages > 0].min(initial=longest)))


class Likelihood:
    """The log-likelihood of `sample`. Without a `design`, each kind may be merged into `most`."""

    def __init__(
        self, family: Family, sample: Sample, design: Floats | None = None, most: int | None = None
    ) -> None:
        self.family, self.failures, self.span = family, sample.failures, _span(sample)
        times, failed, _, entry, lower = sample
        # Across so short an interval, the survival changes by little more than its rounding.
        wide = times - lower > 1e-5 * min(self.span, 1) * times
        exact, log_unit = failed & ~wide, math.log(family.unit)

        def rows(own: Flags, *columns: Floats, power: int = 1) -> tuple[Floats, Floats, Floats]:
            ages, counts = [column[own] for column in columns], sample.counts[own]
            if most:
                ages, counts = merged(ages, counts, most if len(ages) == 1 else most // 4)
            with np.errstate(divide="ignore"):
                x = np.log(ages[0] if len(ages) == 1 else ages) - log_unit
            return x, power * counts, np.empty((counts.size, 0)) if design is None else design[own]

        self.exact = Terms(self._failed_at, *rows(exact, sample.midpoints))
        self.interval_censored = Terms(self._failed_within, *rows(wide, lower, times))
        # A unit at age 0 says nothing about any family.
        self.right_censored = Terms(self._outlasted, *rows(~failed & (times > 0), times))
        self.left_truncated = Terms(self._outlasted, *rows(entry > 0, entry, power=-1))
        kinds = self.exact, self.right_censored, self.left_truncated, self.interval_censored
        self._kinds = [terms for terms in kinds if terms.counts.size]
        widths = np.where(lower < times, times - lower, 1.0)[exact]
        self.constant = float(sample.counts[exact] @ (np.log(widths) - log_unit))
        """What the log-likelihood lacks of its value in the unit of the records."""

    def _failed_at(self, x: Floats, shift: Values, u: Floats, v: Floats) -> Floats:
        return self.family.log_density(x + shift, u, v) + shift

    def _outlasted(self, x: Floats, shift: Values, u: Floats, v: Floats) -> Floats:
        return self.family.log_survival(x + shift, u, v)

    def _failed_within(self, x: Floats, shift: Values, u: Floats, v: Floats) -> Floats:
        before, after = (self._outlasted(end, shift, u, v) for end in x)
        logs = before + np.log(-np.expm1(after - before))
        # Where the chance underflows, the density at the end still shows which way is up.
        if (lost := after > -1e-300).any():
            logs = np.where(lost, self._failed_at(x[1], shift, u, v) + x[1], logs)
        return logs

    def _each(self, terms: Terms, u: Floats, v: Floats, w: Values) -> Floats:
        """The log-likelihood of one unit of each row, whose failure comes `w` spreads early."""
        return terms.formula(terms.x, self.family.spread(u) * w if terms.design.size else 0, u, v)

    def __call__(self, u: Values, v: Values, coefficients: Values = 0.0) -> Floats:
        """A design needs its `coefficients`, along their last axis."""
        u, v = np.broadcast_arrays(np.expand_dims(u, -1), np.expand_dims(v, -1))
        total = np.zeros(u.shape[:-1])
        for terms in self._kinds:
            w = np.dot(coefficients, terms.design.T) if terms.design.size else 0.0
            total += self._each(terms, u, v, w) @ terms.counts
        return total

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The slopes in u, v and the coefficients, and minus the second derivatives.

        A row depends on the coefficients through its one number w, so differences in u, v and w
        give them all by the chain rule, however many coefficients there are.
        """
        slopes, information = np.zeros(point.size), np.zeros((point.size, point.size))
        places = [slice(0, 1), slice(1, 2), slice(2, None)][: min(point.size, 3)]
        for terms in self._kinds:
            ones, w = np.ones((terms.counts.size, 1)), terms.design @ point[2:]
            chain, axes, bends = (ones, ones, terms.design), np.eye(3), []

            def moved(by: Floats, terms: Terms = terms, w: Floats = w) -> Floats:
                return self._each(terms, point[:1] + by[0], point[1:2] + by[1], w + by[2])

            here = moved(np.zeros(3))
            for i, rows in enumerate(places):
                changes = np.array([moved(h * axes[i]) - here for h in _OFFSETS if h])
                slopes[rows] += np.delete(_SLOPE, 2) @ changes * terms.counts @ chain[i]
                bends.append((changes[1] + changes[2]) / _STEP**2)
                for j, columns in enumerate(places[: i + 1]):
                    bend = bends[i]
                    if j < i:
                        both = _STEP * (axes[i] + axes[j])
                        along = (moved(both) + moved(-both) - 2 * here) / _STEP**2
                        bend = (along - bends[i] - bends[j]) / 2
                    information[rows, columns] -= chain[i].T * (bend * terms.counts) @ chain[j]
        if not self.family.has_free_shape:
            slopes[0], information[:, 0], information[0, 0] = 0, 0, self.failures
        return slopes, np.tril(information) + np.tril(information, -1).T

    def best_levels(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """The best level for each of the shapes `u`, sought from `v`, and the curvature there.

        It takes Newton's step where that is short. Otherwise it strides out, and then bisects.
        """
        low, high = np.full(u.shape, -np.inf), np.full(u.shape, np.inf)
        for stride in 2.0 ** np.minimum(np.arange(50), 10):
            values = self(u[:, None], v[:, None] + _OFFSETS)
            slope, curvature = values @ _SLOPE, -values @ _BEND
            # Only too high a level overflows, so a slope that is no number counts as falling.
            rising = slope > 0
            low, high = np.where(rising, v, low), np.where(rising, high, v)
            step = np.where(curvature > 0, slope / curvature, np.inf)
            if (np.abs(step) < 1e-5).all():
                return v + step, curvature
            blind = np.clip((low + high) / 2, v - stride, v + stride)
            v = np.where(np.abs(step) < 0.7, v + step, blind)
        return v, curvature

    def search(self) -> tuple[float, float]:
        """The best u and v, to about five digits."""
        v = np.zeros(1)

        def slope(u: float) -> float:
            nonlocal v
            v, _ = self.best_levels(np.array([u]), v)
            if not math.isfinite(found := self(u + _OFFSETS, v) @ _SLOPE):
                raise NoMaximum
            return float(found)

        if not self.family.has_free_shape:
            return 0.0, float(self.best_levels(np.zeros(1), v)[0][0])
        u = self.family.first_u(self.span or 1)
        step = math.copysign(0.7, slope(u))
        for _ in range(40):
            if u + step < self.family.least_u:
                break
            if slope(u + step) * step <= 0:
                try:
                    return optimize.brentq(slope, u, u + step, xtol=1e-6), float(v[0])
                except ValueError:  # Along a level ridge, the sign of the slope is noise.
                    break
            u += step
        raise NoMaximum

    def climb(self, point: Floats, tolerance: float) -> tuple[Floats, float, Floats]:
        """Newton's method from `point`, until it foresees a gain below `tolerance` a failure.

        It gives the last point, the log-likelihood there, and the observed information.
        """
        value = float(self(point[0], point[1], point[2:]))
        for _ in range(100):
            slopes, information = self.derivatives(point)
            if not np.isfinite(information).all():
                break
            # Where the likelihood bends upwards, the size of the bend still sets a fair stride.
            bends, axes = np.linalg.eigh(information)
            step = axes @ (slopes @ axes / np.maximum(np.abs(bends), 1e-12 * self.failures))
            for share in 0.5 ** np.arange(30) / max(np.abs(step).max() / 3, 1):
                trial = point + share * step
                reached = float(self(trial[0], trial[1], trial[2:]))
                if value - 1e-9 * (abs(value) + self.failures) <= reached < math.inf:
                    point, value = trial, reached
                    break
            else:
                break
            if step @ slopes < tolerance * self.failures:
                return point, value + self.constant, information
        raise NoMaximum


class Maximum(NamedTuple):
    """The best `point`, which is u, v and the coefficients, and the `information` there."""

    family: Family
    sample: Sample
    design: Floats
    point: Floats
    log_likelihood: float
    information: Floats

    @property
    def slopes(self) -> Floats:
        """How the logarithm of the scale changes with each column of the design."""
        return -self.family.spread(self.point[0]) * self.point[2:]

    def pooled(self) -> Sample:
        """The sample as it would be if every row of the design were 0."""
        return self.sample.stretched(np.exp(-self.design @ self.slopes))


def placed(kind: type[Family], sample: Sample) -> Family:
    """The family, in coordinates whose unit is the middle failure of `sample`."""
    ages, unit = sample.midpoints, sample.times.max()
    if (dated := sample.observed & (ages > 0)).any():
        unit = np.quantile(ages[dated], 0.5, weights=sample.counts[dated], method="inverted_cdf")
    return kind(float(unit), float(sample.times.max()) / float(unit))


@np.errstate(all="ignore")
def maximum(
    kind: type[Family], sample: Sample, design: Floats, shape: float | None = None
) -> Maximum:
    """Where the likelihood is greatest. It raises `NoMaximum` if the records do not settle that."""
    family = placed(kind, sample) if shape is None else KnownShape(placed(kind, sample), shape)
    rough = Likelihood(family, sample, most=GROUPS)
    try:
        start = rough.search()
    except NoMaximum:
        if not design.size:
            raise
        start = 0.0, 0.0  # Rows of different scales may fit together far worse than apart.
    # Where rows are few, sorting makes the last digits independent of their order and grouping.
    is_cheap = sample.times.size < 20_000
    most = 4 * sample.times.size if is_cheap and not design.size else None
    point, value, information = Likelihood(family, sample, design, most).climb(
        np.append(start, np.zeros(design.shape[1])), 1e-12 if is_cheap else 1e-8
    )
    bends = np.linalg.eigvalsh(information)
    if bends[0] < 1e-7 * max(bends[-1], 10 * sample.failures) or point[0] < family.least_u:
        raise NoMaximum
    return Maximum(family, sample, design, point, value, information)
