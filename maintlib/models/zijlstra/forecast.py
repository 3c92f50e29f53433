"""How many planned replacements and failures to expect in each period, under an age limit T.

From a new unit on, the replacements are a renewal process. A cycle ends in a failure, with the
distribution F below T, or at T with the probability q. If U is the renewal measure of these cycles,
the failures up to t number (U ∗ F)(t), and the planned replacements q U(t − T). U is found on a
lattice that holds T, by Fourier transform. A unit in service first lives out what is left of it.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from maintlib.checks import Floats, Values
from maintlib.errors import AccuracyError, InputError
from maintlib.models.zijlstra import fleet
from maintlib.models.zijlstra.rates import Rate
from maintlib.probability.discounting import Time
from maintlib.probability.discrete import tail_notes
from maintlib.probability.laws import Distribution
from maintlib.probability.quadrature import RunningIntegral

_TOLERANCE = 4e-4  # in events up to the end of a period
_COINCIDE = 1e-11  # times this close, as a share of the horizon, differ only by rounding
_MOST_STEPS = 2**21
_MOST_PERIODS = 100_000


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The expected `planned` replacements, `failures` and `cost` in each period, on the last axis.

    The periods stop at `ends`. The cost is not discounted, and includes the operating cost.
    """

    ends: Floats
    planned: Floats
    failures: Floats
    cost: Floats
    notes: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        return fleet.equal(self, other)


def period_ends(horizon: float, period: float) -> Floats:
    """The end of each period. The last is cut short at the horizon."""
    if horizon > _MOST_PERIODS * period:
        raise InputError(
            f"A horizon of {horizon:g} holds more than {_MOST_PERIODS:,} periods of {period:g}. "
            "Give a longer period, in the unit of the lifetime."
        )
    count = math.ceil(horizon / period * (1 - _COINCIDE))
    return np.append(period * np.arange(1, count), horizon)


def forecast(
    law: Distribution,
    rate: Rate,
    prices: tuple[Values, Values],
    limit: Values,
    age: Values,
    ends: Floats,
    shape: fleet.Index,
    *,
    strict: bool,
) -> Forecast:
    """The forecast for a fleet of `shape`, at the `prices` c₁ and c₂. A NaN limit gives NaN.

    Assets with one life and limit share their renewals, whatever their ages.
    """
    columns = age, limit, *fleet.arrays("", law).values()
    table = np.stack([np.broadcast_to(x, shape).ravel() for x in columns], axis=1)
    totals = np.full((3, len(table), ends.size), math.nan)
    for alike in fleet.groups(table[:, 1:], np.flatnonzero(~np.isnan(table[:, 1]))):
        life = fleet.pick(law, shape, fleet.index_of(alike[0], shape))
        renewals = Renewals(life, table[alike[0], 1], rate, ends)
        for same in fleet.groups(table[:, 0], alike):
            with fleet.naming(fleet.index_of(same[0], shape), strict=strict):
                totals[:, same] = renewals.totals(table[same[0], 0])[:, None]
    failures, planned, spent = np.diff(totals, prepend=0).reshape(3, *shape, ends.size)
    # The transform leaves rounding noise where nothing happens.
    failures, planned = (np.where(x < 1e-9, 0, x) for x in (failures, planned))
    if rate.is_constant:
        spent = np.expand_dims(rate.given, -1) * np.diff(ends, prepend=0)
    c1, c2 = (np.expand_dims(price, -1) for price in prices)
    cost = c1 * failures + c2 * planned + spent
    for array in ends, planned, failures, cost:
        array.flags.writeable = False
    notes = _notes(law, limit, age, float(ends[-1]))
    return Forecast(ends=ends, planned=planned, failures=failures, cost=cost, notes=notes)


def _notes(law: Distribution, limit: Values, age: Values, horizon: float) -> tuple[str, ...]:
    reach = np.fmin(np.nextafter(limit, 0), np.where(age < limit, age, 0) + horizon)
    notes = tail_notes("lifetime", law, float(reach.max(initial=0)))
    if np.any((age >= law.support()[1]) & (age < limit)):
        notes += (
            "current_age is at or beyond the longest life that lifetime allows. The forecast takes "
            "such a unit to fail at once.",
        )
    return notes


class _Lattice(NamedTuple):
    """Running totals from a new unit on, at the multiples of `step`.

    `planned` leaves out the unbroken run of planned replacements, which is added exactly.
    """

    step: float
    failures: Floats
    planned: Floats
    spent: Floats


class Renewals:
    """The replacements, up to each of `ends`, of units with one life, age limit and cost rate."""

    def __init__(self, law: Distribution, limit: float, rate: Rate, ends: Floats) -> None:
        self._law, self._life, self._rate, self._ends = law, Time(law), rate, ends
        self._horizon = float(ends[-1])
        self._slack = _COINCIDE * self._horizon
        self._limit = limit
        self._spared = float(self._life.sf(np.nextafter(limit, 0))) if limit < math.inf else 0.0
        self._lattices: dict[float, _Lattice] = {}

    def totals(self, age: float) -> Floats:
        """Three rows of running totals: failures, planned replacements, and a varying cost.

        The lattice is refined until two agree, but agreement counts only once they resolve the
        life, since coarse ones all smooth a saw-tooth alike. Until then the smoothing must be
        shown not to matter.
        """
        if not self._limit:
            raise InputError(
                "The best age limit is 0, so there is no end to the replacements. Give a "
                "replacement_cost above 0, or an age_limit."
            )
        life = self._life.after(age) if 0 < age < self._limit else self._life
        if step := self._common_step:
            if not self._rate.is_constant:
                step /= math.ceil(2**15 * step / self._horizon)
            return self._totals(life, age, self._lattice(step))
        previous = None
        for step in self._steps:
            lattice = self._lattice(step)
            found = self._totals(life, age, lattice)
            if step <= self._finest_feature:
                settled = previous is not None and _close(found, previous)
            else:
                settled = self._blur_is_harmless(life, age, lattice)
            if settled:
                return found
            previous = found
        raise AccuracyError(
            "The forecast cannot be computed within 0.002 of an event: the horizon holds too many "
            "lives, or failures crowd on the end of a period. Try a shorter horizon."
        )

    @cached_property
    def _finest_feature(self) -> float:
        """The longest step that resolves each fiftieth of the failures, bar a crowd at age 0."""
        if self._life.points:
            return 0.0
        quantiles = self._law.ppf(np.linspace(0.001, 0.999, 51))
        gaps = np.diff(quantiles)
        crowded = (gaps < quantiles[1:] / 10) & (quantiles[:-1] < min(self._limit, self._horizon))
        return float(min(4 * gaps[crowded].min(initial=math.inf), quantiles[25] / 4))

    @cached_property
    def _steps(self) -> list[float]:
        """Ever shorter steps, each of which divides the age limit."""
        unit = self._limit if self._limit <= 2 * self._horizon else self._horizon
        step = unit / math.ceil(max(8, 256 * unit / self._horizon))
        steps = [step / 2**i for i in range(22) if self._horizon * 2**i <= _MOST_STEPS * step]
        # Where many halvings would not resolve the life, every other one is enough to try.
        return [
            x for i, x in enumerate(steps[::-1]) if i % 2 == 0 or x <= 2 * self._finest_feature
        ][::-1]

    @cached_property
    def _common_step(self) -> float:
        """A step of which the age limit and every recorded life are multiples, or else 0."""
        if not self._life.points:
            return 0.0
        times = np.minimum(self._life.points.atoms, self._limit)
        times = np.unique(times[(times > 0) & (times <= self._horizon + self._slack)])
        step = first = float(times[0]) if times.size else 2 * self._horizon
        while self._horizon <= _MOST_STEPS * step:
            misfits = np.abs(times - np.rint(times / step) * step) > _COINCIDE / 10 * times
            if not misfits.any():
                return step
            parts = Fraction(times[misfits][0] / step).limit_denominator(_MOST_STEPS).denominator
            step = first / (round(first / step) * max(parts, 2))
        return 0.0

    def _failures(self, life: Time, end: float, step: float, cuts: Floats) -> tuple[Floats, Floats]:
        """The times before `end` at which `life` may fail, and their probabilities.

        A continuous life is cut into cells no wider than `step`, each held at its mean.
        """
        if life.points:
            early = life.points.atoms < end
            return life.points.atoms[early], life.points.weights[early]
        end = min(end, self._horizon + 3 * step, life.edges[-1])
        marks = [np.arange(life.start, end, step), life.start + step / 2.0 ** np.arange(1, 12)]
        edges = np.unique(np.concatenate([[0, end], *marks, life.edges, cuts]).clip(0, end))
        ended = life.cdf(np.append(edges, (edges[:-1] + edges[1:]) / 2))
        halfway, ended = ended[edges.size :], ended[: edges.size]
        weights = np.diff(ended)
        some = weights > 0
        # Simpson's rule for the mean, kept inside its cell.
        back = (1 + 4 * (halfway - ended[:-1])[some] / weights[some]) / 6
        return edges[1:][some] - np.diff(edges)[some] * back.clip(0.1, 0.9), weights[some]

    def _spending(self, life: Time, age: float, end: float, times: Floats) -> Floats:
        """The expected operating cost up to `times` of a unit that is stopped at `end`."""
        end = min(end, life.end, 1.02 * self._horizon)
        if self._rate.is_constant or end <= 0:
            return np.zeros_like(times)
        spent = RunningIntegral(
            lambda t: self._rate.weighted(age + t, life.sf(t)),
            life.edges_to(end),
            rtol=1e-7,
            early=1e-3 * min(end, life.typical),
        )
        return spent(times)

    def _lattice(self, step: float) -> _Lattice:
        if step in self._lattices:
            return self._lattices[step]
        size = int(self._horizon / step) + 3
        times, weights = self._failures(self._life, self._limit, step, np.empty(0))
        times = np.append(times, self._limit)
        places = np.minimum(times / step, size)
        if self._common_step:
            places = np.where(times > self._horizon + self._slack, size, np.rint(places))
        places, stop = places[:-1], round(places[-1])
        # Each time is shared between its two neighbours on the lattice, which keeps its mean.
        below, share = places.astype(int), places % 1
        failing = np.bincount(below, weights * (1 - share), size + 2)
        failing += np.bincount(below + 1, weights * share, size + 2)
        stopping = np.zeros(size + 1)
        stopping[stop] = self._spared
        spending = np.diff(self._spending(self._life, 0, self._limit, np.arange(-1.0, size) * step))

        # Damping keeps the later renewals from wrapping round to the start.
        length = fft.next_fast_len(2 * size, real=True)
        damping = 1e-10 ** (np.arange(size) / length)
        rows = np.array([failing[:size], stopping[:size], spending])
        failed, stopped, spent = fft.rfft(rows * damping, length)
        renewals = 1 / (1 - failed - stopped)
        after_a_failure = renewals * failed * stopped / (1 - stopped)
        found = fft.irfft([renewals * failed, after_a_failure, renewals * spent], length)
        self._lattices[step] = _Lattice(step, *np.cumsum(found[:, :size] / damping, axis=1))
        return self._lattices[step]

    def _from_new(self, t: Floats, lattice: _Lattice, shift: float) -> Floats:
        """The three totals at the times `t` after a unit was new, with events `shift` earlier."""
        begun = t >= -self._slack
        places, points = np.maximum(t, 0) / lattice.step, np.arange(lattice.spent.size)
        spent = np.interp(places, points, lattice.spent)
        if self._common_step:
            index = (places + self._slack / lattice.step).astype(int)
            failures, planned = lattice.failures[index], lattice.planned[index]
        else:
            # A point of the lattice stands for the half step on either side of it.
            places, points = places + shift / lattice.step, np.append(0, points + 0.5)
            failures = np.interp(places, points, np.append(0, lattice.failures))
            planned = np.interp(places, points, np.append(0, lattice.planned))
        if (q := self._spared) > 0:
            run = np.floor(np.maximum(t + self._slack, 0) / self._limit)
            planned += run if q == 1 else q * np.expm1(run * math.log(q)) / (q - 1)
        return np.array([failures, planned, spent]) * begun

    def _totals(self, life: Time, age: float, lattice: _Lattice, shift: float = 0.0) -> Floats:
        ends, due = self._ends, max(self._limit - age, 0.0)
        # The totals after a failure jump wherever a multiple of the limit meets a period's end.
        cuts = np.append(ends, ends % self._limit)
        times, weights = np.empty(0), np.empty(0)
        if due:
            times, weights = self._failures(life, due, lattice.step, cuts)
        first = np.zeros((3, times.size + 1))
        first[0, :-1] = first[1, -1] = 1
        times, weights = (
            np.append(times, min(due, 2 * self._horizon)),
            np.append(weights, 1 - weights.sum()),
        )
        if due > self._horizon + self._slack:
            weights[-1] = 0
        totals = np.zeros((3, ends.size))
        rows = max(1, 2**18 // times.size)
        for i in range(0, ends.size, rows):
            t = ends[i : i + rows, None] - times
            later = self._from_new(t, lattice, shift) + first[:, None] * (t >= -self._slack)
            totals[:, i : i + rows] = later @ weights
        totals[2] += self._spending(life, age, due, ends)
        return totals

    def _blur_is_harmless(self, life: Time, age: float, lattice: _Lattice) -> bool:
        """Whether the totals stay put when events move as far as the lattice may move them."""
        count = lattice.failures[-1]
        blur = lattice.step * (1.5 + 2 * math.sqrt(count))
        late, early = (self._totals(life, age, lattice, shift)[:2] for shift in (blur, -blur))
        steady = np.zeros((2, 1))
        if lattice.step == self._steps[-1] and blur * count < self._horizon / 20:
            # Over very many lives the events come evenly, and moving them changes nothing.
            steady = 2 * blur / self._horizon * late[:, -1:]
        return bool(np.all(late - early - steady < 2 * _TOLERANCE))


def _close(found: Floats, previous: Floats) -> bool:
    events = np.abs(found[:2] - previous[:2]).max()
    spent = np.abs(found[2] - previous[2]).max()
    return bool(events < _TOLERANCE and spent <= _TOLERANCE * np.abs(found[2]).max())
