"""Many assets in one model: the shape that their parameters share, and each asset by itself."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from maintlib.errors import AccuracyError, InputError
from maintlib.probability import laws

_FINITE_MEANS = {"expon", "weibull_min", "gamma", "lognorm", "uniform"}


def arrays(name: str, given: Any) -> dict[str, Any]:
    """The arrays in a model's argument, under the names that an error should give them."""
    if laws.is_scipy(given):
        if all(isinstance(x, float | int) for x in (*given.args, *given.kwds.values())):
            return {}
        return {f"{name}'s {key}": x for key, x in laws.parameters(given).items() if np.ndim(x)}
    return {name: given} if isinstance(given, np.ndarray) else {}


def pick(given: Any, shape: tuple[int, ...], index: tuple[int, ...]) -> Any:
    """One asset's part of a model's argument."""
    if not arrays("", given):
        return given
    if isinstance(given, np.ndarray):
        return float(np.broadcast_to(given, shape)[index])
    law = copy.copy(given)
    each = laws.parameters(given).items()
    *shapes, loc, scale = (float(np.broadcast_to(x, shape)[index]) for _, x in each)
    law.args, law.kwds = tuple(shapes), {"loc": loc, "scale": scale}
    return law


def label(index: Any) -> str:
    """An asset as messages name it, counting from 0."""
    place = tuple(int(i) for i in index)
    return f"asset {place[0] if len(place) == 1 else place}"


@contextmanager
def naming(index: tuple[int, ...]) -> Iterator[None]:
    """Say which asset of a fleet an error is about."""
    try:
        yield
    except (InputError, AccuracyError) as error:
        if not index:
            raise
        raise type(error)(f"For {label(index)}: {error}") from error


def check_mean(name: str, law: Any, discount_rate: Any, shape: tuple[int, ...]) -> None:
    """Refuse an infinite mean where there is no discounting to tame it."""
    if not laws.is_scipy(law) or law.dist.name in _FINITE_MEANS or np.all(discount_rate):
        return
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        # scipy integrates for many means, slowly. A tail that is plainly light needs no such test.
        if np.all(law.isf(1e-12) - law.isf(1e-9) < 30 * (law.isf(1e-9) - law.isf(1e-6))):
            return
        mean = law.mean()
    bad = np.broadcast_to(~((mean > 0) & (mean < np.inf)) & (discount_rate == 0), shape)
    if bad.any():
        where = f"{name}, {label(np.argwhere(bad)[0])}," if shape else name
        raise InputError(
            f"{where} has an infinite mean, so there is no cost per unit time. Use a lighter "
            "tail, or a discount_rate above 0."
        )
