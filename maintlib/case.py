"""A chapter's parameters, read and turned into its model. Chapters and commands share this."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from maintlib.checks import whole
from maintlib.errors import InputError
from maintlib.estimation.text import Source, source
from maintlib.results import Result
from maintlib.values import value

if TYPE_CHECKING:
    from maintlib.data.records import Records


@cache
def keywords(model: Any) -> tuple[list[str], list[str]]:
    """The names that `model` takes when it is built, and those that its `optimize` takes.

    Keyword-only arguments of `optimize` tune the solver, and are not parameters of a chapter.
    """
    options = list(inspect.signature(model.optimize).parameters.values())[1:]
    named = [option.name for option in options if option.kind is not option.KEYWORD_ONLY]
    return list(inspect.signature(model).parameters), named


class Case:
    """One set of parameters for a model, taken by name from `given`, such as `globals()`.

    Text is read as it is after `-p`, so it does not matter how the values reached a notebook.
    """

    def __init__(self, model: Any, given: Mapping[str, Any]) -> None:
        built, options = keywords(model)
        self.parameters = {name: value(given[name]) for name in (*built, *options, "seed")}
        self.seed = whole("seed", self.parameters["seed"])
        self.options = {name: self.parameters[name] for name in options}
        self.model = model(**{name: self.parameters[name] for name in built})

    @cached_property
    def best(self) -> Result:
        """The model's recommendation."""
        best = self.model.optimize(**self.options)
        if any(getattr(getattr(best, name), "ndim", 0) for name in best.names()):
            lists = [k for k, x in self.parameters.items() if isinstance(x, list)] or ["a value"]
            raise InputError(
                f"{lists[0]} describes a fleet, but a chapter takes one asset. "
                "Give one asset a row to `maintlib sweep`."
            )
        notes = [
            note
            for name, (origin, records) in self.sources.items()
            for note in origin.caveats(name, records, best)
        ]
        return replace(best, notes=(*best.notes, *notes)) if notes else best

    @cached_property
    def sources(self) -> dict[str, tuple[Source, "Records"]]:
        """For each parameter that was given with `data=`, its source and the records read."""
        found = {name: source(given) for name, given in self.parameters.items()}
        return {name: (origin, origin.read()) for name, origin in found.items() if origin}

    def readings(self) -> list[str]:
        """What was read for each such parameter: the column, the failures and the survivors."""
        return [f"{name}: {records.describe()}" for name, (_, records) in self.sources.items()]
