"""What counts as a distribution of a time, and how to look inside one of scipy's."""

import copy
from collections.abc import Callable
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from maintlib.core.checks import Flags, Floats, Values, broadcast, first_bad
from maintlib.core.errors import InputError, shown
from maintlib.probability.adapters import Positive, Redefined, SharedFrozen, Variable, redefined
from maintlib.probability.discrete import Discrete, Seed, Size
from maintlib.probability.hypoexponential import Hypoexponential

NEGLIGIBLE = 1e-9
"""The most probability that a distribution may have below zero. It is then left out."""


class Distribution(Protocol):
    """The part of a frozen scipy distribution that every distribution here offers.

    As in numpy, a number in gives a number out. A fleet's distribution always gives arrays.
    """

    def cdf(self, t: ArrayLike, /) -> Floats: ...
    def sf(self, t: ArrayLike, /) -> Floats: ...
    def logsf(self, t: ArrayLike, /) -> Floats: ...
    def ppf(self, q: ArrayLike, /) -> Floats: ...
    def isf(self, q: ArrayLike, /) -> Floats: ...
    def mean(self) -> float: ...
    def support(self) -> tuple[float, float]: ...
    def rvs(self, size: Size = None, random_state: Seed = None) -> Floats: ...


class Frozen(Distribution, Protocol):
    """One of scipy's own: the family `dist`, with its parameters."""

    dist: stats.rv_continuous
    args: tuple[Values, ...]
    kwds: dict[str, Values]

    def pdf(self, t: ArrayLike, /) -> Floats: ...
    def logpdf(self, t: ArrayLike, /) -> Floats: ...
    def logcdf(self, t: ArrayLike, /) -> Floats: ...
    def median(self) -> float: ...
    def std(self) -> float: ...
    def var(self) -> float: ...
    def moment(self, order: int, /) -> float: ...
    def interval(self, confidence: float, /) -> tuple[float, float]: ...
    def expect(self, func: Callable[[float], float], lb: Any = None, ub: Any = None) -> float: ...


class HasCdf(Protocol):
    """Any distribution, ours or of either of scipy's kinds, however its own stubs describe it."""

    def cdf(self, t: float, /) -> object: ...
    def support(self) -> object: ...


DistributionLike = HasCdf | str
"""A distribution, or its text."""


def freeze(family: str, *shapes: Values, loc: Values = 0.0, scale: Values) -> Frozen:
    """`scipy.stats.<family>(*shapes, ...)`, without the time that would be most of a sweep's."""
    shift = {"loc": loc} if isinstance(loc, np.ndarray) or loc else {}
    return SharedFrozen(getattr(stats, family), *shapes, **shift, scale=scale)


def is_scipy(law: object) -> TypeGuard[Frozen]:
    """Whether `law` is a frozen continuous distribution of scipy's."""
    return isinstance(getattr(law, "dist", None), stats.rv_continuous)


def scipy_name(law: object) -> str | None:
    """The name of `law`'s family if it is the very one in scipy.stats, whose formulas we may use.

    A family's own `name` is only a label. Any subclass can bear it.
    """
    if not is_scipy(law):
        return None
    mine, theirs = law.dist, getattr(stats, law.dist.name, stats.norm)
    is_same = type(mine) is type(theirs) and (mine.a, mine.b) == (theirs.a, theirs.b)
    return mine.name if is_same else None


def parameters(law: Distribution) -> dict[str, Any]:
    """A frozen scipy distribution's shapes, then `loc` and `scale`, by name.

    Each is a number or, for a fleet, an array.
    """
    assert is_scipy(law)
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return {name: given[name] for name in names}


def stretched(law: Distribution, factor: float) -> Distribution:
    """The distribution of `factor` times the time whose distribution is `law`."""
    if isinstance(law, Discrete):
        return law.stretched(factor)
    if isinstance(law, Hypoexponential):
        return Hypoexponential(law.rates / factor)
    assert is_scipy(law)
    *shapes, loc, scale = parameters(law).values()
    return with_parameters(law, *shapes, loc * factor, scale * factor)


def with_parameters(law: Frozen, *values: Values) -> Frozen:
    """A copy of `law` with these shapes, `loc` and `scale`."""
    law = copy.copy(law)
    law.args, law.kwds = values[:-2], {"loc": values[-2], "scale": values[-1]}
    return law


def _frozen(name: str, law: Any) -> Frozen:
    """`law` as a frozen scipy distribution, whichever of scipy's two kinds it is."""
    if is_scipy(law):
        return Redefined(law.dist)(*law.args, **law.kwds) if redefined(law.dist.__class__) else law
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
    if not hasattr(law, "iccdf") or isinstance(law, type) or is_discrete:
        raise InputError(
            f"{name} is {shown(law)}. It must be a frozen continuous scipy distribution, or text "
            "such as 'weibull(shape=2.5, scale=10)' or 'constant(0.3)'."
        )
    if np.ndim(low := law.support()[0]):
        raise InputError(
            f"{name} is a random variable with array parameters. Give one distribution or, for a "
            "fleet, a frozen one such as scipy.stats.weibull_min([2, 3], scale=10)."
        )
    if np.isnan(low):
        raise InputError(f"{name} is {shown(law)}, with parameters outside that family's range.")
    return Variable(law)()


def _with_own_floats(name: str, law: Frozen) -> Frozen:
    """`law`, with parameters that are floats, and that its maker can no longer change."""
    given = parameters(law)
    if all(type(x) in (float, int) and abs(x) < 2**63 for x in given.values()):
        return law
    if any(np.asarray(x).dtype.kind not in "iuf" or np.ma.is_masked(x) for x in given.values()):
        raise InputError(f"{name} has the parameters {shown(given)}. They must all be numbers.")
    broadcast(**{f"{name}'s {key}": x for key, x in given.items()})
    arrays = [np.array(x, dtype=float) for x in given.values()]
    for array in arrays:
        array.flags.writeable = False
    return with_parameters(law, *(x if x.ndim else float(x) for x in arrays))


def _refuse(name: str, law: Frozen, bad: Flags, problem: str) -> None:
    """Name the first asset that is `bad`, if there is one."""
    if not bad.any():
        return
    where, index = first_bad(name, bad)
    own = {key: np.broadcast_to(x, bad.shape)[index] for key, x in parameters(law).items()}
    listed = ", ".join(f"{key}={x:g}" for key, x in own.items())
    is_variable = isinstance(law.dist, Variable)
    described = shown(law.dist.variable) if is_variable else f"{law.dist.name}({listed})"
    raise InputError(f"{where} is {described}, which has {problem}.")


def check(name: str, law: object, *, fleet: bool = False) -> Distribution:
    """`law` as a distribution on the positive axis. A `fleet` may have array parameters."""
    if isinstance(law, Discrete | Hypoexponential):
        return law
    law = _with_own_floats(name, _frozen(name, law))
    *shapes, loc, scale = parameters(law).values()
    with np.errstate(invalid="ignore"):
        # A NaN in any parameter, or an infinite loc or scale, spoils the start of the support.
        low = law.support()[0] + 0 * (loc + scale) + sum(0 * np.sign(x) for x in shapes)
    if np.ndim(low) and not fleet:
        raise InputError(f"{name} has array parameters. This model takes one distribution.")
    if ((low >= 0) & (low < np.inf)).all():
        return law
    _refuse(name, law, ~np.less(low, np.inf), "parameters outside that family's range")
    problem = "mass below zero. Times must be 0 or more: see scipy.stats.truncate"
    _refuse(name, law, law.cdf(0) > NEGLIGIBLE, problem)
    return Positive(law.dist)(*shapes, loc / scale, scale=scale)
