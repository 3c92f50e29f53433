"""Checks of numeric input, shared so that every model refuses in the same words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal, Protocol, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from maintlib.errors import InputError, shown

Floats = NDArray[np.float64]
Numbers = float | Sequence[float] | Sequence[Sequence[float]] | NDArray[np.floating | np.integer]
"""A number or an array, as an argument takes it."""
Values = float | Floats
"""What comes back for `Numbers`: a float for a number, and an array for an array."""
Sign = Literal["positive", "nonnegative", "any"]

_Taken = TypeVar("_Taken", contravariant=True)
_Kept = TypeVar("_Kept", covariant=True)
_Model = TypeVar("_Model")


class Checked(Protocol[_Taken, _Kept]):
    """For type checkers: a model's field that takes one type, and holds another once checked."""

    def __set__(self, model: object, given: _Taken) -> None: ...
    def __get__(self, model: object, owner: object = None) -> _Kept: ...


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(field,))
def immutable(model: type[_Model]) -> type[_Model]:
    """A frozen dataclass that takes keywords only. mypy honours `Checked` only if it is made so."""
    return dataclass(frozen=True, kw_only=True)(model)


_WANTED = {"positive": " above 0", "nonnegative": ", 0 or more", "any": ""}


def _refusal(name: str, given: object, sign: Sign, infinite: bool) -> InputError:
    wanted = f"a {'' if infinite else 'finite '}number{_WANTED[sign]}"
    return InputError(f"{name} is {shown(given)}. It must be {wanted}.")


def _allowed(x: Any, sign: Sign, infinite: bool) -> Any:
    above = x > 0 if sign == "positive" else x >= 0 if sign == "nonnegative" else x > -math.inf
    return above if infinite else above & (x < math.inf)


def _as_float(given: Any) -> float:
    """`given` as a float, or NaN if it is no number that a float can hold."""
    try:
        is_number = isinstance(given, float | int | Real) and not isinstance(given, bool)
        return float(given) if is_number else math.nan
    except OverflowError:
        return math.nan


def number(name: str, given: Any, sign: Sign = "nonnegative", *, infinite: bool = False) -> float:
    """`given` as one float, or an `InputError` that names it."""
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if not _allowed(x := _as_float(given), sign, infinite):
        raise _refusal(name, given, sign, infinite)
    return x


def numbers(
    name: str, given: Any, sign: Sign = "nonnegative", *, infinite: bool = False, item: str = "item"
) -> Floats:
    """A read-only copy of `given` as floats. The error names the first bad `item`, from 0."""
    try:
        array = np.array(given)
    except ValueError:
        raise _refusal(name, given, sign, infinite) from None
    if array.dtype.kind in "iuf" and not (isinstance(given, list) and bool in map(type, given)):
        bad = ~_allowed(array, sign, infinite)
    else:
        array = np.array(given, dtype=object)
        bad = ~_allowed(np.reshape([_as_float(x) for x in array.flat], array.shape), sign, infinite)
    if bad.any():
        index = tuple(int(i) for i in np.argwhere(bad)[0])
        where = f"{name}, {item} {index[0] if len(index) == 1 else index}," if index else name
        raise _refusal(where, array[index], sign, infinite)
    array = array.astype(np.float64, copy=False)
    array.flags.writeable = False
    return array


def whole(name: str, given: Any, least: int = 0) -> int:
    """`given` as an integer of at least `least`."""
    is_whole = isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
    if isinstance(given, bool) or not is_whole or given < least:
        raise InputError(f"{name} is {shown(given)}. It must be a whole number, {least} or more.")
    return int(given)


def broadcast(**arrays: Any) -> tuple[int, ...]:
    """The shape that the named arrays share."""
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items() if shape)
        raise InputError(f"The shapes do not broadcast: {listed}. Make them agree.") from None


def store(model: object, **checked: Any) -> None:
    """Replace the fields of a frozen model with their checked forms, while it is being built."""
    for name, form in checked.items():
        object.__setattr__(model, name, form)
