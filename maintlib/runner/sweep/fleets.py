"""Rows of plain age replacement, solved together: one model for each family of lives.

Whatever is unusual about a row leaves it out here. It is then solved alone, which also gives a bad
row its own message.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from maintlib.core.checks import number
from maintlib.core.errors import InputError
from maintlib.core.formatting import Units
from maintlib.core.values import value
from maintlib.plant.advice.case import Case, label
from maintlib.plant.advice.quantities import kinds, without_units
from maintlib.probability import laws
from maintlib.probability.text import scipy_form
from maintlib.runner.chapters import Chapter

T = TypeVar("T")
FleetWork = Callable[[Callable[[list[int]], Case], list[int]], T]
"""Called with what builds the case of any of a fleet's rows, and with the rows to solve."""
CHAPTER = Chapter("zijlstra")
_LABELS = ("time_unit", "currency")
_AMOUNTS = {
    "replacement_cost",
    "failure_cost",
    "operating_cost_rate",
    "repair_cost_rate",
    "discount_rate",
    "current_age",
}


class _Form(NamedTuple):
    """What the assets of one fleet have in common."""

    family: str
    amounts: tuple[str, ...]
    """The parameters for which each has a number of its own."""
    settings: tuple[tuple[str, str], ...]


_Assets = dict[int, list[float]]
"""For each row: its amounts, and then the shapes, the start and the scale of its life."""


def _numbers(name: str, given: object) -> Any:
    """A life's `scipy_form`, or an amount that the parameter takes. Anything else is refused."""
    if name == "lifetime":
        return scipy_form(str(given))
    if not isinstance(given, int | float):
        raise InputError(f"{name} is no number.")
    return number(name, given, "any" if name == "operating_cost_rate" else "nonnegative")


@lru_cache(maxsize=10_000)
def _read(name: str, text: str, *labels: str) -> Any:
    """The `_numbers` in a parameter's text, or None. The `_LABELS` serve if the text has units."""
    with suppress(InputError):
        return _numbers(name, text if name == "lifetime" else value(text))
    with suppress(InputError):
        units = Units(*map(label, _LABELS, labels))
        kind = kinds(CHAPTER.model)[name]
        return _numbers(name, without_units(name, value(text), kind, units))
    return None


def _by_form(
    given: Mapping[int, Mapping[str, str]], usual: Mapping[str, str]
) -> dict[_Form, _Assets]:
    forms: dict[_Form, _Assets] = defaultdict(dict)
    for row, cells in given.items():
        labels = [cells.get(name, usual[name]) for name in _LABELS]
        if not (life := _read("lifetime", cells.get("lifetime", usual["lifetime"]), *labels)):
            continue
        amounts, settings = {}, []
        for name, text in cells.items():
            if name in _AMOUNTS and (x := _read(name, text, *labels)) is not None:
                amounts[name] = x
            elif name != "lifetime":
                settings.append((name, text))
        family, shapes, start, scale = life
        form = _Form(family, tuple(amounts), tuple(settings))
        forms[form][row] = [*amounts.values(), *shapes, start, scale]
    return forms


def _is_plain(given: Mapping[str, str], form: _Form) -> bool:
    """Whether the assets have no repairs, and nothing but numbers for their amounts."""
    common = [name for name in _AMOUNTS - {*form.amounts} if value(given[name]) is not None]
    labels = [given[name] for name in _LABELS]
    numeric = all(_read(name, given[name], *labels) is not None for name in common)
    return numeric and value(given["repair_time"]) is None


def _case(given: Mapping[str, str], form: _Form, assets: _Assets, rows: list[int]) -> Case:
    columns = iter(np.array([assets[row] for row in rows]).T)
    amounts = {name: next(columns) for name in form.amounts}
    *shapes, start, scale = columns
    life = laws.freeze(form.family, *shapes, loc=start if start.any() else 0, scale=scale)
    return CHAPTER.case({**given, **amounts, "lifetime": life})


def _by_halves(attempt: Callable[[list[int]], T], rows: list[int]) -> Iterator[tuple[list[int], T]]:
    """`attempt` on all the rows or, if one of them makes it fail, on the parts that do not."""
    if len(rows) < 2:
        return
    try:
        result = attempt(rows)
    except Exception:  # The row at fault will fail again alone, and say why.
        yield from _by_halves(attempt, rows[: len(rows) // 2])
        yield from _by_halves(attempt, rows[len(rows) // 2 :])
    else:
        yield rows, result


def solve(
    shared: Mapping[str, str], given: Mapping[int, Mapping[str, str]], work: FleetWork[T]
) -> Iterator[T]:
    """What `work` makes of each fleet that the rows `given` make up."""
    usual = {name: parameter.written for name, parameter in CHAPTER.parameters.items()}
    usual.update(shared)
    for form, assets in _by_form(given, usual).items():
        if _is_plain(common := usual | dict(form.settings), form):
            case = partial(_case, common, form, assets)
            # Building a model is quick, so the rows that it refuses are found before any is solved.
            accepted = [row for rows, _ in _by_halves(case, list(assets)) for row in rows]
            yield from (fleet for _, fleet in _by_halves(partial(work, case), accepted))
