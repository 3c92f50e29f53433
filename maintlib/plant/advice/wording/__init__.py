"""A model's result, in sentences. Printing a result leads here.

Each paper's module has a table, `WORDING`, from its results to the classes that word them.
"""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Generic, TypeVar

from maintlib.core.errors import UnobservedTailWarning
from maintlib.core.formatting import Units, percent
from maintlib.core.results import Result

Best = TypeVar("Best", bound=Result)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Give no warning of a tail that the records never reached, since the notes tell of it."""
    with warnings.catch_warnings(action="ignore", category=UnobservedTailWarning):
        yield


def repair_effect(kept: float | None) -> str:
    """What a repair does, if it keeps that share of the age. None is for one fixed age."""
    plain = {None: "at a fixed age", 0.0: "as good as new", 1.0: "as old as it was"}
    return "leaves the unit " + plain.get(kept, f"with {percent(kept or 0, 6)} of its age")


class Wording(Generic[Best]):
    """What to say of the result `best`. Every method gives plain text.

    An account knows how flat the optimum is, and gives the `rounded` policy to quote.
    """

    def __init__(self, best: Best, rounded: Mapping[str, float] | None = None) -> None:
        self.best, self.rounded = best, rounded or {}

    def time(self, name: str, exact: float, units: Units, digits: int | None = 4) -> str:
        """The decision variable `name`: as it was rounded, or else `exact` to so many digits."""
        if name in self.rounded:
            return units.time(self.rounded[name], None)
        return units.time(exact, digits)

    def action(self, units: Units) -> str:
        """What to do, in a sentence."""
        if type(self.best).advice is Result.advice:
            raise NotImplementedError("A result needs a wording, or its own action or advice.")
        return self.best.advice()

    def saving(self, units: Units) -> str:
        """What that costs, and what it saves beside the obvious alternative."""
        return ""

    def advice(self) -> str:
        """Both, without units."""
        return f"{self.best.action(Units())} {self.best.saving(Units())}".strip()

    def notes(self) -> Iterable[str]:
        """What a reader should know before acting, beside the result's own notes."""
        return ()


def module_of_paper(package: str, kind: type) -> ModuleType | None:
    """The module of `package` that is named after the paper whose model or result is `kind`."""
    for ancestor in kind.__mro__:
        if ancestor.__module__.startswith("maintlib.models."):
            name = f"{package}.{ancestor.__module__.split('.')[2]}"
            if find_spec(name):
                return import_module(name)
    return None


def wording(best: Result, rounded: Mapping[str, float] | None = None) -> Wording[Any]:
    """The wording of `best`. A result without one of its own gets the plainest."""
    known = getattr(module_of_paper(__name__, type(best)), "WORDING", {})
    own = next((known[kind] for kind in type(best).__mro__ if kind in known), Wording)
    return own(best, rounded)
