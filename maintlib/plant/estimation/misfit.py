"""Whether the records rule out a fit, however well it compares with the other families.

Ages are cut into bands with about as many failures in each, and one more after the last failure.
The fitted hazard is multiplied, in each band, by the factor that suits the records best. If the
fit is right, twice the gain in log-likelihood is at most chi-squared. This works for every kind of
record, where a distance between curves would not.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from maintlib.core.checks import Floats
from maintlib.plant.likelihood.likelihood import GROUPS, Likelihood, Maximum

_MOST_BANDS, _FAILURES_IN_A_BAND = 8, 6


class Misfit(NamedTuple):
    """`chance` is how often a right fit would depart so far. `size` is the typical relative error
    of its hazard. `missing` is the number of failures that it expects after the last one."""

    chance: float
    size: float
    missing: float

    @property
    def has_missing_failures(self) -> bool:
        return math.exp(-self.missing) < 0.05

    @property
    def rules_out(self) -> bool:
        # Enough records show any family to be inexact, so the error must also be one that matters.
        return self.has_missing_failures or (self.chance < 0.01 and self.size > 0.1)


def _edges(cumulative_hazards: Floats, counts: Floats, *, exact: bool) -> Floats:
    """The ends of the bands, as cumulative hazards, from those at which failures were recorded."""
    distinct, place = np.unique(cumulative_hazards, return_inverse=True)
    shares = np.bincount(place, counts).cumsum() / counts.sum()
    bands = int(np.clip(counts.sum() // _FAILURES_IN_A_BAND, 1, _MOST_BANDS))
    # An exact time stands for its neighbours on both sides, where times are rounded or merged.
    ends = np.append((distinct[:-1] + distinct[1:]) / 2, distinct[-1]) if exact else distinct
    inner = ends[np.searchsorted(shares, np.arange(1, bands) / bands)]
    return np.unique([0, *inner, distinct[-1], np.inf])


def misfit(best: Maximum) -> Misfit:
    """How the records depart from their fit."""
    terms = Likelihood(best.family, best.pooled(), most=GROUPS)
    failed, intervals = terms.exact, terms.interval_censored

    def cumulative_hazard(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return -terms.family.log_survival(x, *best.point[:2, None])

    def in_bands(x: Floats) -> Floats:
        """For each age, the cumulative hazard that it has passed in each band."""
        return np.clip(cumulative_hazard(x)[:, None] - edges[:-1], 0, np.diff(edges))

    found = cumulative_hazard(np.append(failed.x, intervals.x[1]))
    edges = _edges(found, np.append(failed.counts, intervals.counts), exact=not intervals.x.size)
    band = np.searchsorted(edges[1:], cumulative_hazard(failed.x))
    seen = np.bincount(band, failed.counts, edges.size - 1)
    last_seen = intervals._replace(x=intervals.x[0])
    lives = failed, last_seen, terms.right_censored, terms.left_truncated
    lived = np.maximum(sum(kind.counts @ in_bands(kind.x) for kind in lives), 0)
    unseen = in_bands(intervals.x[1]) - in_bands(intervals.x[0])

    def chances(factors: Floats) -> Floats:
        return np.maximum(-np.expm1(-unseen @ factors), 1e-300)

    def log_likelihood(factors: Floats) -> float:
        exact = special.xlogy(seen, factors).sum() - lived @ factors
        return float(exact + intervals.counts @ np.log(chances(factors)))

    # The EM algorithm, with each interval holding one or more events of a Poisson process.
    factors = np.ones(seen.size)
    for _ in range(300 if intervals.x.size else 1):
        events = seen + factors * (intervals.counts / chances(factors) @ unseen)
        factors = events / np.maximum(lived + intervals.counts @ unseen, 1e-12)
    ratio = max(2 * (log_likelihood(factors) - log_likelihood(np.ones(seen.size))), 0)
    chance = float(special.chdtrc(max(seen.size - 1, 1), ratio))
    return Misfit(chance, math.sqrt(ratio / best.sample.failures), float(lived[-1]))
