"""A log of events as lives: the gaps between an asset's events, each of which renews it.

Gaps are lives only if they are alike from an asset's first to its last. Laplace's test compares
the times T_1, ..., T_(n-1) of its events with the middle of (0, T_n). Over all assets,

    S = sum of (T_j - T_n / 2) = sum over j = 1..n of ((n + 1) / 2 - j) gap_j.

Laplace's variance, (n - 1) T_n² / 12, is that of exponential gaps. It hides a trend among the
regular gaps of wear-out, and finds false ones among irregular gaps. So S is also held against its
variance over all orders of each asset's gaps, which is Lewis and Robinson's correction made exact.
"""

from typing import NamedTuple

import numpy as np

from maintlib.core.checks import Floats
from maintlib.plant.tables.columns import Mask, Places

# A trend is clear if both statistics pass any of these pairs: Laplace's first, then the exact one.
_CRITICAL = ((1.96, 1.96), (2.58, 1.28), (0, 3))
_LEAST_CORRELATION = 0.05


class History(NamedTuple):
    """What a log says of each gap between an asset's events, besides its length and its end.

    `begins` counts from the asset's start, or from its first event unless all are known `from_new`.
    `repaired` is the gap whose failure began this one, or -1. A gap of no length or of unknown
    length is no life.
    """

    names: list[str]
    assets: Places
    begins: Floats
    repaired: Places
    is_life: Mask
    from_new: bool

    def virtual_ages(self, gaps: Floats, age_kept: float) -> Floats:
        """The age v at the beginning of each gap. A repair makes it q (v + gap), and all else 0."""
        earlier = self.repaired
        share = age_kept * (earlier >= 0)
        ages = share * gaps[earlier]
        # Each round doubles the number of earlier gaps that are summed.
        while share.any():
            ages += share * ages[earlier]
            share, earlier = share * share[earlier], earlier[earlier]
        return ages


class Trend(NamedTuple):
    """S in standard deviations of both kinds. It is positive where events come ever faster."""

    laplace: float
    exact: float
    is_clear: bool


def trend(assets: Places, gaps: Floats) -> Trend:
    """The trend in finished `gaps`, which stand in order of asset and then of time."""
    group = np.unique(assets, return_inverse=True)[1]
    n = np.bincount(group)
    j = np.arange(gaps.size) - (n.cumsum() - n)[group] + 1
    total = np.bincount(group, gaps)
    deviations = gaps - (total / n)[group]
    s = float(((n[group] + 1) / 2 - j) @ deviations)
    squares = np.bincount(group, deviations**2)
    if squares.sum() <= 1e-18 * (gaps @ gaps):
        return Trend(0, 0, False)
    exact = s / float(np.sqrt(squares @ (n * (n + 1.0)) / 12))
    laplace = s / float(np.sqrt((n - 1) @ total**2 / 12))
    passes = any(abs(laplace) > a and abs(exact) > b for a, b in _CRITICAL)
    is_large = abs(exact) > _LEAST_CORRELATION * float(np.sqrt(np.sum(n - 1)))
    return Trend(laplace, exact, passes and is_large)


def previous_events(assets: Places, ends: Floats, observed: Mask) -> Places:
    """Each event's forerunner in its asset's history, or -1 for the first.

    Of events at one moment a failure comes first, so that it is the one to end the life.
    """
    order = np.lexsort((~observed, ends, assets))
    previous = np.full(ends.size, -1)
    follows = np.flatnonzero(np.diff(assets[order]) == 0)
    previous[order[follows + 1]] = order[follows]
    return previous


def earliest(assets: Places, moments: Floats) -> Floats:
    """For each event, the first of its asset's `moments` that is known."""
    first = np.full(assets.max() + 1, np.nan)
    np.fmin.at(first, assets, moments)
    return first[assets]
