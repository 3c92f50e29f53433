"""Distributions whose mass sits on points: a fixed time, and a sample.

They follow scipy's frozen distributions in their method names. `sf(t)` is P(X > t).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintlib.checks import Floats, number, numbers
from maintlib.errors import InputError
from maintlib.results import rounded


class Discrete:
    """Mass `weights` at the increasing times `atoms`."""

    unreached = 0.0
    """The probability that lies somewhere beyond the last atom, and is placed on it."""

    def __init__(self, atoms: Floats, survival: Floats) -> None:
        self.atoms = atoms
        self._survival = np.concatenate([[1.0], survival])
        self.weights = -np.diff(self._survival)
        self.atoms.flags.writeable = self.weights.flags.writeable = False

    def sf(self, t: ArrayLike) -> Any:
        survival = self._survival[np.searchsorted(self.atoms, t, side="right")]
        return np.where(np.isnan(t), np.nan, survival)[()]

    def cdf(self, t: ArrayLike) -> Any:
        return 1 - self.sf(t)

    def logsf(self, t: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.sf(t))

    def isf(self, q: ArrayLike) -> Any:
        """The first atom that is outlived with probability `q` or less."""
        q = np.asarray(q, dtype=float)
        # The slack lets q = 1/3 find a survival of 1/3, however the two were rounded.
        index = np.searchsorted(-self._survival[1:-1], -q * (1 + 1e-12))
        return np.where((q >= 0) & (q <= 1), self.atoms[index], np.nan)[()]

    def ppf(self, q: ArrayLike) -> Any:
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

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self.isf(np.random.default_rng(random_state).random(size))


class Constant(Discrete):
    """A time that is always `value`. `Constant(0)` is an instant repair."""

    def __init__(self, value: float) -> None:
        self.value = number("value", value)
        super().__init__(np.array([self.value]), np.zeros(1))

    def __repr__(self) -> str:
        return f"Constant({self.value!r})"


class Empirical(Discrete):
    """The distribution of a sample: Kaplan–Meier where `observed` is false for some `times`.

    If the longest time is censored, the sample does not say where the last `unreached` of the
    probability lies. It is placed at that time, the earliest it can be, and a model whose answer
    depends on that choice says so. `counts` gives the number of units at each time, for grouped
    records.
    """

    def __init__(
        self,
        times: ArrayLike,
        observed: ArrayLike | None = None,
        *,
        counts: ArrayLike | None = None,
    ) -> None:
        self.times = numbers("times", times)
        if self.times.ndim != 1 or not self.times.size:
            raise InputError("times must be a flat list of at least one time.")
        ones = np.ones(self.times.size)
        flags = ones if observed is None else np.asarray(observed)
        if flags.shape != self.times.shape or not ((flags == 0) | (flags == 1)).all():
            raise InputError(
                f"observed must hold one true or false for each of the {self.times.size} times."
            )
        self.observed = flags.astype(bool)
        self.observed.flags.writeable = False
        self.counts = numbers("counts", ones if counts is None else counts, "positive")
        if self.counts.shape != self.times.shape or (self.counts % 1).any():
            raise InputError(
                f"counts must hold one whole number for each of the {self.times.size} times."
            )
        if not self.observed.any():
            raise InputError("observed is false for every time. At least one must have ended.")

        # scipy's ecdf gives the same curve, but is too slow to call for every bootstrap resample.
        points, place = np.unique(self.times, return_inverse=True)
        ended = np.bincount(place, weights=self.counts * self.observed)
        at_risk = np.bincount(place, weights=self.counts)[::-1].cumsum()[::-1]
        if self.observed.all():
            survival = (at_risk - ended) / at_risk[0]
        else:
            survival = np.cumprod((at_risk - ended) / at_risk)
        self.unreached = float(survival[-1])
        survival[-1] = 0.0
        keep = (ended > 0) | (points == points[-1])
        super().__init__(points[keep], survival[keep])

    def __repr__(self) -> str:
        censored = self.counts[~self.observed].sum()
        return f"Empirical({self.counts.sum():.0f} times, {censored:.0f} censored)"


def tail_notes(name: str, law: Any, reach: float) -> tuple[str, ...]:
    """The caveat, if one is due, for an answer that depends on `law` up to the time `reach`."""
    if not isinstance(law, Discrete) or not law.unreached or reach < law.atoms[-1]:
        return ()
    return (
        f"This answer depends on a tail that the data never reached. The records of {name} stop "
        f"at {rounded(law.atoms[-1])} with {law.unreached:.1%} of the probability still to come, "
        "and it is all taken to fall at that time. Compare with a fitted family.",
    )
