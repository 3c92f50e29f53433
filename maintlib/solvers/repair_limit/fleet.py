"""Many assets in one model: the shape that their parameters share, and each asset by itself."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from maintlib.core.checks import Floats, Values, broadcast, first_bad
from maintlib.core.errors import AccuracyError, InputError
from maintlib.probability import laws
from maintlib.solvers.repair_limit import best_age
from maintlib.solvers.repair_limit.best_limits import Cycle

_FINITE_MEANS = {"expon", "weibull_min", "gamma", "lognorm", "uniform", "gompertz"}

Index = tuple[int, ...]


def arrays(name: str, given: Any) -> dict[str, Values]:
    """The arrays in a model's argument, under the names that an error should give them."""
    if laws.is_scipy(given):
        named = laws.parameters(given).items()
        return {f"{name}'s {key}": x for key, x in named if isinstance(x, np.ndarray)}
    return {name: given} if isinstance(given, np.ndarray) else {}


def shape_with(shape: Index, **others: Values) -> Index:
    """The shape that a fleet's shares with these other arrays."""
    return broadcast(**others, **{"the fleet": np.broadcast_to(0, shape)})


def pick(given: Any, shape: Index, index: Index) -> Any:
    """One asset's part of a model's argument."""
    if isinstance(given, np.ndarray):
        return float(np.broadcast_to(given, shape)[index])
    if not arrays("", given):
        return given
    each = (pick(x, shape, index) for x in laws.parameters(given).values())
    return laws.with_parameters(given, *each)


def groups(keys: Floats | NDArray[np.intp], chosen: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """The `chosen` numbers, gathered by their rows of `keys`."""
    if not chosen.size:
        return []
    _, group, counts = np.unique(keys[chosen], axis=0, return_inverse=True, return_counts=True)
    return np.split(chosen[np.argsort(group.ravel(), kind="stable")], np.cumsum(counts)[:-1])


def index_of(place: int, shape: Index) -> Index:
    return tuple(int(i) for i in np.unravel_index(place, shape))


def label(index: Index) -> str:
    """An asset as messages name it, counting from 0."""
    return f"asset {index[0] if len(index) == 1 else index}"


@contextmanager
def naming(index: Index, *, strict: bool = True) -> Iterator[None]:
    """Say which asset of a fleet an error is about or, unless `strict`, pass over that asset."""
    try:
        yield
    except (InputError, AccuracyError) as error:
        if not index:
            raise
        if strict:
            raise type(error)(f"For {label(index)}: {error}") from error


class FleetModel:
    """A model whose arguments may be arrays. Each is a field of the dataclass that inherits this.

    Plain age replacement is solved for all the assets at once. Any asset that this leaves unsure,
    and any other model, is solved by itself.
    """

    _cycle: Cycle

    def __getstate__(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}  # type: ignore[arg-type]

    @cached_property
    def shape(self) -> Index:
        """The shape of the fleet, or `()` for one asset."""
        given = self.__getstate__().items()
        found = {name: x for argument in given for name, x in arrays(*argument).items()}
        return broadcast(**found) if found else ()

    def asset(self, *index: int) -> Self:
        """One asset of a fleet, as a model of its own."""
        if len(index) != len(self.shape):
            raise InputError(f"The fleet has shape {self.shape}. Give one index for each axis.")
        own = {name: pick(x, self.shape, index) for name, x in self.__getstate__().items()}
        return replace(self, **own) if index else self  # type: ignore[type-var]

    def _single(self, method: str) -> Cycle:
        """The cycle of the only asset, for a `method` that takes no fleet."""
        if self.shape:
            raise InputError(f"{method} takes one asset. Choose it with model.asset(index).")
        return self._cycle

    def _best_limits(self, *, strict: bool = True) -> tuple[Values, Values, Values]:
        """The best T and S of every asset, and g there."""
        T, g = best_age.ages_and_costs(self._cycle, self.shape)
        if not self.shape:
            return self._cycle.best_limits() if math.isnan(g) else (float(T), 0.0, float(g))
        T, S = np.where(np.isnan(g), math.nan, T), np.where(np.isnan(g), math.nan, 0.0)
        for index in map(tuple, np.argwhere(np.isnan(g)).tolist()):
            with naming(index, strict=strict):
                T[index], S[index], g[index] = self.asset(*index)._cycle.best_limits()
        T.flags.writeable = S.flags.writeable = g.flags.writeable = False
        return T, S, g

    def _cost_rates(self, T: Floats, S: Floats) -> Floats:
        """g at limits that broadcast with the fleet."""
        shape = shape_with(self.shape, age_limit=T, repair_limit=S)
        # One pass over a single asset's cycle serves a whole curve of limits.
        if not self.shape and math.prod(shape) > 16:
            return self._cycle.cost_rate(T, S)
        g = best_age.ages_and_costs(self._cycle, shape, T)[1, ...]
        assets: Any = np.arange(math.prod(self.shape)).reshape(self.shape)
        owners, T, S = (np.broadcast_to(x, shape).ravel() for x in (assets, T, S))
        for own in groups(owners, np.flatnonzero(np.isnan(g))):
            with naming(index := index_of(owners[own[0]], self.shape)):
                g.flat[own] = self.asset(*index)._cycle.cost_rate(T[own], S[own])
        return g


class ComparedByValue:
    """A dataclass whose fields may be a fleet's arrays, and are equal if all their items are."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [f.name for f in fields(self) if f.compare]  # type: ignore[arg-type]
        pairs = ((getattr(self, name), getattr(other, name)) for name in names)
        return all(np.array_equal(a, b, equal_nan=isinstance(a, np.ndarray)) for a, b in pairs)


def check_mean(name: str, law: object, discount_rate: Values, shape: Index) -> None:
    """Refuse a time with an infinite mean, and no discounting to tame it."""
    if not laws.is_scipy(law) or laws.scipy_name(law) in _FINITE_MEANS or np.all(discount_rate):
        return
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        # scipy integrates for many means, slowly. A tail that is plainly light needs no such test.
        near, middle, far = law.isf(np.reshape([1e-6, 1e-9, 1e-12], (3,) + (1,) * len(shape)))
        if np.all(far - middle < 200 * (middle - near)):
            return
        mean = law.mean()
    is_finite = np.greater(mean, 0) & np.less(mean, math.inf)
    if (bad := np.broadcast_to(~is_finite & (discount_rate == 0), shape)).any():
        raise InputError(
            f"{first_bad(name, bad)[0]} has an infinite mean, so there is no cost per unit "
            "time. Use a lighter tail, or a discount_rate above 0."
        )
