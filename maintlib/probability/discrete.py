"""Distributions whose mass sits on points: a fixed time, and a sample.

They follow scipy's frozen distributions in their method names. `sf(t)` is P(X > t).
"""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from maintlib.core.checks import Flags, Floats, flags, number, numbers
from maintlib.core.errors import InputError, UnobservedTailWarning
from maintlib.core.formatting import rounded

Size = int | tuple[int, ...] | None
Seed = int | np.random.Generator | None


class Discrete:
    """Mass `weights` at the increasing times `atoms`."""

    unreached = 0.0
    """The probability that lies somewhere beyond the last atom, and is placed on it."""

    def __init__(self, atoms: Floats, survival: Floats) -> None:
        self.atoms = atoms
        self._survival = np.concatenate([[1.0], survival])
        self.weights = -np.diff(self._survival)
        self.atoms.flags.writeable = self.weights.flags.writeable = False

    def sf(self, t: ArrayLike) -> Floats:
        survival = self._survival[np.searchsorted(self.atoms, t, side="right")]
        return np.where(np.isnan(t), np.nan, survival)[()]

    def cdf(self, t: ArrayLike) -> Floats:
        return 1 - self.sf(t)

    def logsf(self, t: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.sf(t))

    def isf(self, q: ArrayLike) -> Floats:
        """The first atom that is outlived with probability `q` or less."""
        q = np.asarray(q, dtype=float)
        # The slack lets q = 1/3 find a survival of 1/3, however the two were rounded.
        index = np.searchsorted(-self._survival[1:-1], -q * (1 + 1e-12))
        return np.where((q >= 0) & (q <= 1), self.atoms[index], np.nan)[()]

    def ppf(self, q: ArrayLike) -> Floats:
        return self.isf(1 - np.asarray(q, dtype=float))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        return float(self.weights @ self.atoms)

    def var(self) -> float:
        return float(self.weights @ (self.atoms - self.mean()) ** 2)

    def std(self) -> float:
        return self.var() ** 0.5

    def support(self) -> tuple[float, float]:
        return float(self.atoms[0]), float(self.atoms[-1])

    def rvs(self, size: Size = None, random_state: Seed = None) -> Floats:
        return self.isf(np.random.default_rng(random_state).random(size))

    def stretched(self, factor: float) -> "Discrete":
        """The distribution of `factor` times this time."""
        return Discrete(self.atoms * factor, self._survival[1:])


class Constant(Discrete):
    """A time that never varies. It has the methods of a frozen scipy distribution, but no density.

    Parameters
    ----------
    value : float
        The time, 0 or more. `Constant(0)` is an instant repair.

    Examples
    --------
    >>> shift = Constant(8)
    >>> shift.mean(), shift.sf([7.9, 8]).tolist()
    (8.0, [1.0, 0.0])
    """

    def __init__(self, value: float) -> None:
        self.value = number("value", value)
        super().__init__(np.array([self.value]), np.zeros(1))

    def stretched(self, factor: float) -> "Constant":
        return Constant(self.value * factor)

    def __repr__(self) -> str:
        return f"Constant({self.value!r})"


def sample(
    times: ArrayLike, observed: ArrayLike | None, counts: ArrayLike | None, entry: ArrayLike | None
) -> tuple[Floats, Flags, Floats, Floats]:
    """The columns of a sample, checked. Where left out, each time is one new unit's failure."""
    ends = numbers("times", times)
    if ends.ndim != 1 or not ends.size:
        raise InputError("times must be a flat list of at least one time.")
    ones, each = np.ones(ends.size), f"for each of the {ends.size} times"
    failed = flags("observed", ones if observed is None else observed, ends.size)
    units = numbers("counts", ones if counts is None else counts, "positive")
    if units.shape != ends.shape or (units != np.floor(units)).any():
        raise InputError(f"counts must hold one whole number {each}.")
    starts = numbers("entry", 0 * ones if entry is None else entry)
    if starts.shape != ends.shape:
        raise InputError(f"entry must hold one age {each}.")
    if (unseen := (starts > ends) | (failed & (starts == ends) & (starts > 0))).any():
        first = int(unseen.argmax())
        raise InputError(
            f"entry, item {first}, is {starts[first]:g}, and its time is {ends[first]:g}. A unit "
            "must come under observation before its time."
        )
    return ends, failed, units, starts


def least_mean(exposure: float) -> float:
    """The 90% lower bound on an exponential mean, after `exposure` in all without a failure."""
    return exposure / math.log(10)


def without_failure(exposure: float) -> str:
    """What can be said of units that ran for `exposure` in all, and never failed."""
    return (
        f"No life can be fitted without a failure. The units ran for {rounded(exposure)} in all, "
        "so if the failure rate is constant (an exponential life), the mean life is at least "
        f"{rounded(least_mean(exposure))}, with 90% confidence."
    )


def _from_here_on(counts: ArrayLike) -> Floats:
    """Each count, with all the later ones added."""
    return np.cumsum(np.flip(counts), dtype=np.float64)[::-1]


class Empirical(Discrete):
    """The distribution of a sample: its Kaplan–Meier estimate, if some times are right-censored.

    If the longest time is censored, the sample does not say where the last `unreached` of the
    probability lies. It is placed at that time, the earliest it can be, and a model whose answer
    depends on that choice says so.

    Parameters
    ----------
    times : array_like
        The age of each unit when it failed, or was last seen working.
    observed : array_like of bool, optional
        True for a failure, and false for a right-censored time. By default all are failures.
    counts : array_like of int, optional
        The number of units at each time, for grouped records.
    entry : array_like, optional
        The age at which each came under observation, for left-truncated records. A unit is at
        risk after that age, and not at it.

    Examples
    --------
    Of four units, one was still working when it was last seen, at age 3.

    >>> life = Empirical([2, 3, 5, 8], observed=[True, False, True, True])
    >>> life.sf([2, 5, 8]).tolist()
    [0.75, 0.375, 0.0]
    >>> life.mean()
    5.375
    """

    def __init__(
        self,
        times: ArrayLike,
        observed: ArrayLike | None = None,
        *,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> None:
        self.times, self.observed, self.counts, self.entry = sample(times, observed, counts, entry)
        self.last_working = self.times
        if not self.observed.any():
            exposure = float(self.counts @ (self.times - self.entry))
            raise InputError(f"observed is false for every time. {without_failure(exposure)}")
        points, survival = self._curve()
        falls = np.diff(survival, prepend=1.0) < 0
        self.unreached = float(survival[-1])
        if self.unreached:
            falls[-1], survival[-1] = True, 0.0
        super().__init__(points[falls], survival[falls])

    def _curve(self) -> tuple[Floats, Floats]:
        """Each distinct time, and the product-limit estimate of the chance of outliving it."""
        # scipy's ecdf has no late entry, and is too slow to call for every bootstrap resample.
        points, place = np.unique(self.times, return_inverse=True)
        failures = np.bincount(place, weights=self.counts * self.observed)
        at_risk = _from_here_on(np.bincount(place, weights=self.counts))
        if (truncated := self.entry > 0).any():
            first = np.searchsorted(points, self.entry[truncated], side="right")
            joining = np.bincount(first, self.counts[truncated], points.size + 1)
            at_risk = at_risk - _from_here_on(joining[1:])
        elif self.observed.all():
            return points, np.append(at_risk[1:], 0.0) / at_risk[0]
        return points, np.cumprod(1 - failures / np.maximum(at_risk, 1), dtype=np.float64)

    def truncation_notes(self, name: str) -> list[str]:
        """Caveats on ages at which left truncation leaves no unit at risk, or none that lasts."""
        if not self.entry.any():
            return []
        notes, order = [], np.argsort(self.entry)
        starts = self.entry[order]
        reached = np.append(0, np.maximum.accumulate(self.times[order])[:-1])
        gap = int(np.argmax(starts - reached))
        if starts[gap] - reached[gap] > 0.1 * self.median():
            notes.append(
                f"The records of {name} watch no unit between the ages {rounded(reached[gap])} "
                f"and {rounded(starts[gap])}, so their curve has no failure there. Compare with a "
                "fitted family."
            )
        if self.atoms[-1] < self.times.max():
            notes.append(
                f"In the records of {name}, every unit watched at age {rounded(self.atoms[-1])} "
                "failed then. That ends their curve, though units that came under observation "
                "later lived longer. Use a fitted family."
            )
        return notes

    def stretched(self, factor: float) -> "Empirical":
        times, entry = self.times * factor, self.entry * factor
        return Empirical(times, self.observed, counts=self.counts, entry=entry)

    def __repr__(self) -> str:
        censored = self.counts[~self.observed].sum()
        return f"Empirical({self.counts.sum():.0f} times, {censored:.0f} censored)"


def tail_notes(name: str, law: object, reach: float) -> tuple[str, ...]:
    """The caveats that are due for an answer that depends on `law` up to the time `reach`."""
    if not isinstance(law, Empirical):
        return ()
    notes = law.truncation_notes(name)
    if law.unreached and reach >= law.atoms[-1]:
        notes.append(
            f"This answer depends on a tail that the data never reached. The records of {name} "
            f"stop at {rounded(law.atoms[-1])} with {law.unreached:.1%} of the probability still "
            "to come, and it is all taken to fall at that time. Compare with a fitted family."
        )
    return tuple(notes)


def warn_of(notes: tuple[str, ...], depth: int = 1) -> None:
    """Give such caveats as warnings, from the user's line that is `depth` calls up."""
    for note in notes:
        warnings.warn(note, UnobservedTailWarning, stacklevel=depth + 2)
