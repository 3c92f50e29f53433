"""The comparisons that claims are made of. Each states its tolerance, and never its residual.

`what` tells the reader what was compared with what, as in "The closed form and the integral".
A comparison that could hardly fail, as when the tolerance dwarfs the values, is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from maintlib.core.checks import Flags, Floats, Numbers
from maintlib.core.errors import shown
from maintlib.core.results import Estimate

STANDARD_ERRORS = 4
"""How far a simulation may stray. Chance takes it further once in 16,000 times."""
COARSEST = 0.1
"""A simulation tests nothing if it may stray by more than this share of its largest value."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Check:
    """One comparison: whether it passed, at what tolerance, and what to say if it did not."""

    passed: bool
    tolerance: str
    complaint: str
    what: str = ""

    def __bool__(self) -> bool:
        """So that `assert check`, and `one and other`, cannot lose a failure."""
        return self.passed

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
    """The values of two witnesses, partner by partner. One may be repeated to fit the other."""
    a, b = np.asarray(one), np.asarray(other)
    same_view = a.__array_interface__ == b.__array_interface__
    if (one is other and not np.isscalar(one)) or same_view:
        raise ValueError("A check needs two witnesses, but was given the same one twice.")
    if np.iscomplexobj(a) or np.iscomplexobj(b):
        raise ValueError("A check compares real numbers, but was given complex ones.")
    x, y = np.broadcast_arrays(a.astype(float), b.astype(float))
    if not x.size:
        raise ValueError("A check was given nothing to compare.")
    if x.size > max(a.size, b.size):
        raise ValueError(f"Shapes {a.shape} and {b.shape} would pair every value with every other.")
    return x.ravel(), y.ravel()


def _largest(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _check_share(rtol: float) -> None:
    if not 0 <= rtol < 1:
        raise ValueError(f"rtol is {shown(rtol)}. It must be 0 or more, and below 1.")


def close(
    one: ArrayLike, other: ArrayLike, rtol: float = 1e-8, atol: float = 0.0, *, what: str = ""
) -> Check:
    """Every value of `one` equals its partner in `other`. Infinities must match; NaN never does."""
    a, b = _pair(one, other)
    _check_share(rtol)
    sizes = _largest(a), _largest(b)
    # Beside an exact 0, only an absolute tolerance has a meaning.
    if not np.isfinite(atol) or (all(sizes) and atol >= max(sizes)):
        raise ValueError(f"atol is {shown(atol)}, which is as large as any value to be compared.")
    near = np.isclose(a, b, rtol=rtol, atol=atol)
    worst = near.argmin()
    complaint = f"{shown(a[worst])} is not {shown(b[worst])}"
    return Check(bool(near.all()), _within(rtol, atol), complaint, what)


def differs(one: ArrayLike, other: ArrayLike, rtol: float = 1e-3, *, what: str = "") -> Check:
    """Some value of `one` is far from its partner: how a printed result is shown to fail."""
    a, b = _pair(one, other)
    _check_share(rtol)
    # Rounding beside a 0 is a large relative difference, and refutes nothing.
    near = np.allclose(a, b, rtol=max(rtol, _ROUNDING), atol=_ROUNDING * _largest(b))
    far = not near and not np.isnan([a, b]).any()
    complaint = f"the two are within {_short(rtol)} of each other, or NaN"
    return Check(far, f"more than a relative {_short(rtol)} apart", complaint, what)


def holds(condition: ArrayLike, *, what: str = "") -> Check:
    """`condition` is true everywhere. Here `what` states it."""
    truth = np.asarray(condition)
    if truth.dtype != bool or not truth.size:
        raise ValueError("holds() takes one or more truth values.")
    complaint = f"a condition fails in {(~truth).sum()} of {truth.size}"
    return Check(bool(truth.all()), "", complaint, what)


def too_noisy(estimates: Estimate | Sequence[Estimate]) -> bool:
    """Whether a simulation is so uncertain that a plainly wrong value would agree with it."""
    mean, error = np.reshape(estimates, (-1, 2)).T
    return not np.all(STANDARD_ERRORS * error <= COARSEST * _largest(mean))


def within_errors(exact: Numbers, mean: Numbers, error: Numbers) -> Flags:
    """Where a finite `mean` lies within four standard errors of `exact`, or within rounding."""
    allowed = STANDARD_ERRORS * np.asarray(error) + _ROUNDING * np.abs(mean)
    return np.isfinite(allowed) & np.isclose(exact, mean, rtol=0, atol=np.nan_to_num(allowed))


def simulated(
    exact: ArrayLike, estimates: Estimate | Sequence[Estimate], *, what: str = ""
) -> Check:
    """Each `exact` value lies within four standard errors of a simulation that is not too noisy."""
    mean, error = np.reshape(estimates, (-1, 2)).T
    a, b = _pair(exact, mean)
    near = within_errors(a, b, np.resize(error, b.shape))
    worst = near.argmin()
    complaint = f"{shown(a[worst])} is not the simulated {shown(b[worst])}"
    if noisy := too_noisy(estimates):
        complaint = f"the simulation may stray by over {COARSEST:.0%}, and needs more runs"
    tolerance = f"within {STANDARD_ERRORS} standard errors"
    return Check(bool(near.all()) and not noisy, tolerance, complaint, what)
