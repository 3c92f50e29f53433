"""The comparisons that claims are made of. Each states its tolerance, and never its residual.

`what` tells the reader what was compared with what, as in "The closed form and the integral".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from maintlib.core.checks import Floats
from maintlib.core.errors import shown
from maintlib.core.results import Estimate

STANDARD_ERRORS = 4
"""How far a simulation may stray. Chance takes it further once in 16,000 times."""


@dataclass(frozen=True)
class Check:
    """One comparison: whether it passed, at what tolerance, and what to say if it did not."""

    passed: bool
    tolerance: str
    complaint: str
    what: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.what, self.tolerance]))


def _short(tolerance: float) -> str:
    return f"{tolerance:g}" if tolerance >= 1e-3 else f"{tolerance:.0e}".replace("e-0", "e-")


def _within(rtol: float, atol: float) -> str:
    limits = []
    if rtol:
        limits.append(f"a relative {_short(rtol)}")
    if atol:
        limits.append(_short(atol))
    return f"equal within {' plus '.join(limits)}" if limits else "exactly equal"


def _pair(one: ArrayLike, other: ArrayLike) -> tuple[Floats, Floats]:
    if one is other and not np.isscalar(one):
        raise ValueError("A check needs two witnesses, but was given the same one twice.")
    a, b = np.broadcast_arrays(np.asarray(one, dtype=float), np.asarray(other, dtype=float))
    if not a.size:
        raise ValueError("A check was given nothing to compare.")
    return a.ravel(), b.ravel()


def close(
    one: ArrayLike, other: ArrayLike, rtol: float = 1e-8, atol: float = 0.0, *, what: str = ""
) -> Check:
    """Every value of `one` equals its partner in `other`. Infinities must match; NaN never does."""
    a, b = _pair(one, other)
    near = np.isclose(a, b, rtol=rtol, atol=atol)
    worst = near.argmin()
    complaint = f"{shown(a[worst])} is not {shown(b[worst])}"
    return Check(bool(near.all()), _within(rtol, atol), complaint, what)


def differs(one: ArrayLike, other: ArrayLike, rtol: float = 1e-3, *, what: str = "") -> Check:
    """Some value of `one` is far from its partner: how a printed result is shown to fail."""
    a, b = _pair(one, other)
    far = not np.isnan([a, b]).any() and not np.allclose(a, b, rtol=rtol, atol=0)
    complaint = f"the two are within {_short(rtol)} of each other, or NaN"
    return Check(far, f"more than a relative {_short(rtol)} apart", complaint, what)


def holds(condition: ArrayLike, *, what: str = "") -> Check:
    """`condition` is true everywhere. Here `what` states it."""
    truth = np.asarray(condition)
    if truth.dtype != bool or not truth.size:
        raise ValueError("holds() takes one or more truth values.")
    complaint = f"a condition fails in {(~truth).sum()} of {truth.size}"
    return Check(bool(truth.all()), "", complaint, what)


def simulated(
    exact: ArrayLike, estimates: Estimate | Sequence[Estimate], *, what: str = ""
) -> Check:
    """Each `exact` value lies within four standard errors of its simulation."""
    mean, error = np.reshape(estimates, (-1, 2)).T
    a, b = _pair(exact, mean)
    near = np.abs(a - b) <= STANDARD_ERRORS * error + 1e-9 * np.abs(b)
    worst = near.argmin()
    complaint = f"{shown(a[worst])} is not the simulated {shown(b[worst])}"
    return Check(bool(near.all()), f"within {STANDARD_ERRORS} standard errors", complaint, what)
