"""How many planned replacements and failures to expect in each period, and what they cost."""

import math
from dataclasses import dataclass

import numpy as np

from maintlib.checks import Floats, Values
from maintlib.errors import InputError
from maintlib.models.zijlstra import fleet
from maintlib.models.zijlstra.rates import Rate
from maintlib.models.zijlstra.renewals import COINCIDE, Renewals
from maintlib.probability.discrete import tail_notes
from maintlib.probability.laws import Distribution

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
    count = math.ceil(horizon / period * (1 - COINCIDE))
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
