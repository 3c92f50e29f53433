"""What counts as a distribution of a time, and how to look inside one of scipy's."""

import copy
from collections.abc import Callable
from functools import cache
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from maintlib.core.checks import Flags, Floats, Values, broadcast
from maintlib.core.errors import InputError, shown
from maintlib.probability.adapters import Positive, Variable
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
    def expect(
        self, func: Callable[[float], float], lb: float | None = None, ub: float | None = None
    ) -> float: ...


class HasCdf(Protocol):
    """Any distribution, ours or of either of scipy's kinds, however its own stubs describe it."""

    def cdf(self, t: float, /) -> object: ...
    def support(self) -> object: ...


DistributionLike = HasCdf | str
"""A distribution, or its text."""


@cache
def _prototype(family: str) -> Frozen:
    unfrozen = getattr(stats, family)
    return unfrozen(*[1.0] * unfrozen.numargs)


def freeze(family: str, *shapes: Values, loc: Values = 0.0, scale: Values) -> Frozen:
    """`scipy.stats.<family>(*shapes, ...)`, for a family whose support ignores its shapes.

    scipy rebuilds the family's docstring at every freeze, which would be most of a sweep's time.
    """
    law = copy.copy(_prototype(family))
    # The family holds the random state, so each needs its own. `copy` would build it again.
    shared, law.dist = law.dist, object.__new__(type(law.dist))
    vars(law.dist).update(vars(shared))
    law.args, law.kwds = shapes, {"scale": scale}
    if isinstance(loc, np.ndarray) or loc:
        law.kwds = {"loc": loc, "scale": scale}
    return law


def is_scipy(law: object) -> TypeGuard[Frozen]:
    """Whether `law` is a frozen continuous distribution of scipy's."""
    return isinstance(getattr(law, "dist", None), stats.rv_continuous)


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
    return _refrozen(law, tuple(shapes), {"loc": loc * factor, "scale": scale * factor})


def _refrozen(law: Frozen, args: tuple[Values, ...], kwds: dict[str, Values]) -> Frozen:
    """A copy of `law` with these parameters. Its shapes must give the same support as before."""
    law = copy.copy(law)
    law.args, law.kwds = args, kwds
    return law


def _frozen(name: str, law: Any) -> Frozen:
    """`law` as a frozen scipy distribution, whichever of scipy's two kinds it is."""
    if is_scipy(law):
        return law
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


def _with_own_arrays(law: Frozen) -> Frozen:
    """`law`, with parameters that its maker can no longer change."""

    def own(x: Values) -> Values:
        if isinstance(x, float | int | np.number):
            return x
        array = np.array(x)
        array.flags.writeable = False
        return array

    if all(map(np.isscalar, (*law.args, *law.kwds.values()))):
        return law
    return _refrozen(law, tuple(map(own, law.args)), {key: own(x) for key, x in law.kwds.items()})


def _refuse(name: str, law: Frozen, bad: Flags, problem: str) -> None:
    """Name the first asset that is `bad`, if there is one."""
    if not bad.any():
        return
    index = tuple(int(i) for i in np.argwhere(bad)[0])
    where = f"{name}, asset {index[0] if len(index) == 1 else index}," if index else name
    own = {key: np.broadcast_to(x, bad.shape)[index] for key, x in parameters(law).items()}
    if isinstance(law.dist, Variable):
        described = shown(law.dist.variable)
    else:
        listed = ", ".join(f"{key}={x:g}" for key, x in own.items())
        described = f"{law.dist.name}({listed})"
    raise InputError(f"{where} is {described}, which has {problem}.")


def check(name: str, law: object, *, fleet: bool = False) -> Distribution:
    """`law` as a distribution on the positive axis. A `fleet` may have array parameters."""
    if isinstance(law, Discrete | Hypoexponential):
        return law
    law = _frozen(name, law)
    given = parameters(law)
    if any(np.asarray(x).dtype.kind not in "iuf" or np.ma.is_masked(x) for x in given.values()):
        raise InputError(f"{name} has the parameters {shown(given)}. They must all be numbers.")
    shape = broadcast(**{f"{name}'s {key}": x for key, x in given.items()})
    if shape and not fleet:
        raise InputError(f"{name} has array parameters. This model takes one distribution.")
    law = _with_own_arrays(law)
    with np.errstate(invalid="ignore"):
        low = np.broadcast_to(law.support()[0], shape)
    invalid = np.isnan(low) | np.isposinf(low) | np.isinf(given["scale"]) | np.isinf(given["loc"])
    for x in given.values():
        invalid = invalid | np.isnan(x)
    _refuse(name, law, invalid, "parameters outside that family's range")
    if (low >= 0).all():
        return law
    problem = "mass below zero. Times must be 0 or more: see scipy.stats.truncate"
    _refuse(name, law, np.broadcast_to(law.cdf(0) > NEGLIGIBLE, shape), problem)
    *shapes, loc, scale = parameters(law).values()
    return Positive(law.dist)(*shapes, loc / scale, scale=scale)
