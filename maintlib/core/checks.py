"""Checks of numeric input, shared so that every model refuses in the same words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from numbers import Integral, Real
from typing import Any, Literal, Protocol, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

from maintlib.core.errors import InputError, shown

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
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


_IMPOSTORS = (bool, np.timedelta64)  # Python and numpy count these as integers.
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
        is_number = isinstance(given, float | int | Real) and not isinstance(given, _IMPOSTORS)
        return float(given) if is_number else math.nan
    except OverflowError:
        return math.nan


def _refuse_disguised(name: str, given: Any) -> None:
    """Refuse what numpy would turn into numbers that nobody meant."""
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked values. Fill them in, or leave those items out.")
    kind = getattr(getattr(given, "dtype", None), "kind", None)
    if kind == "m" or isinstance(given, timedelta):
        raise InputError(
            f"{name} holds a duration, not a number. Divide by the unit that you mean, as in "
            f"{name} / np.timedelta64(1, 'h') for hours."
        )
    if kind == "M" or isinstance(given, date):
        raise InputError(
            f"{name} holds a date, not a number. Subtract the start and divide by the unit that "
            f"you mean, as in ({name} - start) / np.timedelta64(1, 'D') for days."
        )


def number(name: str, given: Any, sign: Sign = "nonnegative", *, infinite: bool = False) -> float:
    """`given` as one float, or an `InputError` that names it."""
    if not isinstance(given, float | int):
        _refuse_disguised(name, given)
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if not _allowed(x := _as_float(given), sign, infinite):
        raise _refusal(name, given, sign, infinite)
    return x


def first_bad(name: str, bad: Flags, item: str = "asset") -> tuple[str, tuple[int, ...]]:
    """The first `bad` item of the argument `name`, as a message puts it, and its index."""
    index = tuple(np.argwhere(bad)[0].tolist())
    return f"{name}, {item} {index[0] if len(index) == 1 else index}," if index else name, index


def numbers(
    name: str, given: Any, sign: Sign = "nonnegative", *, infinite: bool = False, item: str = "item"
) -> Floats:
    """A read-only copy of `given` as floats. The error names the first bad `item`, from 0."""
    _refuse_disguised(name, given)
    kinds = set(map(type, given)) if isinstance(given, list | tuple) else set()
    if not kinds <= {float, int}:
        for part in given:
            _refuse_disguised(name, part)
    try:
        array = np.array(given)
    except ValueError:
        raise _refusal(name, given, sign, infinite) from None
    if array.dtype.kind in "iuf" and not kinds & {bool, np.bool_}:
        bad = ~_allowed(array, sign, infinite)
    else:
        _refuse_disguised(name, array)
        array = np.array(given, dtype=object)
        bad = ~_allowed(np.reshape([_as_float(x) for x in array.flat], array.shape), sign, infinite)
    if bad.any():
        where, index = first_bad(name, bad, item)
        raise _refusal(where, array[index], sign, infinite)
    array = array.astype(np.float64, copy=False)
    array.flags.writeable = False
    return array


def flags(name: str, given: Any, size: int) -> Flags:
    """A read-only copy of `given` as `size` truth values. Only 1 and 0 may stand for them."""
    wanted = f"{name} must hold one true or false for each of the {size} times"
    _refuse_disguised(name, given)
    is_plain = isinstance(given, np.ndarray) and given.dtype.kind in "biuf"
    array = np.asarray(given, dtype=None if is_plain else object)
    if array.shape != (size,):
        raise InputError(f"{wanted}.")
    if is_plain:
        good = (array == 0) | (array == 1)
    else:
        good = np.array([isinstance(x, Real | np.bool_) and x in (0, 1) for x in array])
    if not good.all():
        first = int(good.argmin())
        remedy = f' For codes, compare: np.array({name}) == "F".'
        raise InputError(
            f"{wanted}, but item {first} is {shown(array[first])}."
            + (remedy if isinstance(array[first], str) else "")
        )
    array = array.astype(bool)
    array.flags.writeable = False
    return array


def whole(name: str, given: Any, least: int = 0) -> int:
    """`given` as an integer of at least `least`."""
    is_whole = isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
    if isinstance(given, _IMPOSTORS) or not is_whole or given < least:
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
