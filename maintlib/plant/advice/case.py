"""A chapter's parameters, read and turned into its model. Chapters and commands share this."""

import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from maintlib.core.checks import whole
from maintlib.core.errors import InputError, shown
from maintlib.core.formatting import TIME_UNITS, Units
from maintlib.core.results import Result
from maintlib.core.values import SECONDS, time_unit, value
from maintlib.plant.advice.quantities import kinds, without_units
from maintlib.plant.advice.wording import repair_effect
from maintlib.plant.estimation.caveats import on_estimate
from maintlib.plant.estimation.sources import Source, source
from maintlib.plant.records.records import Records

_LISTED = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+))\s*(?:,|$)""")


@cache
def keywords(model: Any) -> tuple[list[str], list[str]]:
    """The names that `model` takes when it is built, and those that its `optimize` takes.

    Keyword-only arguments of `optimize` tune the solver, and are not parameters of a chapter.
    """
    options = list(inspect.signature(model.optimize).parameters.values())[1:]
    named = [option.name for option in options if option.kind is not option.KEYWORD_ONLY]
    return list(inspect.signature(model).parameters), named


def label_names(model: Any) -> list[str]:
    """The parameters of a model's chapter that are only words. A model may add `LABELS`."""
    return [*getattr(model, "LABELS", ()), "time_unit", "currency"]


def label(name: str, given: object) -> Any:
    """A label as text, whatever it looks like, or None. `names` is a list of them."""
    if given is None or (isinstance(given, str) and given.strip().lower() in ("", "none", "null")):
        return None
    if name != "names":
        if not isinstance(given, str | int | float):
            raise InputError(f"{name} is {shown(given)}. It must be one word or phrase, in quotes.")
        return " ".join(str(given).encode(errors="replace").decode().split())
    if isinstance(given, str):
        listed = given.strip()
        listed = listed[1:-1] if listed[0] + listed[-1] == "[]" else listed
        given = ["".join(found) for found in _LISTED.findall(listed)]
    items = given if isinstance(given, list | tuple) else [given]
    return [" ".join(str(item).split()) for item in items]


class Case:
    """One set of parameters for a model, taken by name from `given`, such as `globals()`.

    Text is read as it is after `-p`, so it does not matter how the values reached a notebook.
    """

    def __init__(self, model: Any, given: Mapping[str, Any]) -> None:
        built, options = keywords(model)
        # What is left out takes its default. A notebook of an earlier release lacks newer names.
        read = {k: value(given[k]) for k in (*built, *options, "seed") if k in given}
        labels = {k: label(k, given[k]) for k in label_names(model) if k in given}
        self.units = Units(**labels)
        plain = {k: without_units(k, x, kinds(model)[k], self.units) for k, x in read.items()}
        self.parameters = plain | labels
        self.with_units = {
            k: x for k, x in read.items() if type(x) in (str, list) and x != plain[k]
        }
        """The values that carried a unit, as they were typed. `parameters` has them converted."""
        self.seed = whole("seed", self.parameters.get("seed", 0))
        self.options = {k: x for k, x in self.parameters.items() if k in options}
        self._keywords = {k: x for k, x in self.parameters.items() if k in built}
        self.model = model(**self._keywords)
        if hasattr(self.model, "check_labels"):
            self.model.check_labels(self.units)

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
        if not self.sources:
            return best
        notes = [*best.notes, *self.doubts]
        for name, (origin, records) in self.sources.items():
            notes += origin.caveats(name, records, best) + on_estimate(name, origin, records)
        return replace(best, notes=tuple(notes))

    @cached_property
    def doubts(self) -> list[str]:
        """Where the records may have been misread, in a way that could overturn the answer."""
        read = {name: records for name, (_, records) in self.sources.items()}
        found = list(_on_units(read, self.units))
        if "lifetime" in read:
            found += _on_repairs(read["lifetime"], getattr(self.model, "share_of_age_kept", 0.0))
        return found + [f"{name}: {doubt}" for name in read for doubt in read[name].doubts]

    @cached_property
    def sources(self) -> dict[str, tuple[Source, Records]]:
        """For each parameter that was given with `data=`, its source and the records read."""
        found = {name: source(given) for name, given in self._keywords.items()}
        return {name: (origin, origin.read()) for name, origin in found.items() if origin}

    def reading(self, name: str) -> str:
        """What was read for one such parameter: the column, the failures and the survivors."""
        return self.sources[name][1].describe(repairs=name == "repair_time")

    def readings(self) -> list[str]:
        return [f"{name}: {self.reading(name)}" for name in self.sources]


def _on_units(read: Mapping[str, Records], units: Units) -> Iterator[str]:
    """A doubt for any records that are known to be in another unit than the rest of the case."""
    stated = {"time_unit says": time_unit(units.many) or units.many.lower()}
    stated |= {f"those of {name} are in": read[name].time_unit or "" for name in read}
    # A word that we do not know, such as "Stunden", may mean the same as the others.
    known = [(who, unit) for who, unit in stated.items() if unit.removesuffix("s") in TIME_UNITS]
    for name, records in read.items():
        if (unit := records.time_unit or "")[:-1] in TIME_UNITS and unit != (own := known[0][1]):
            converts = own in SECONDS and unit in SECONDS
            remedy = f"give unit={own} in {name}" if converts else "put all times in one unit"
            yield (
                f"The units differ: the records of {name} are in {unit}, but {known[0][0]} {own}. "
                f"Nothing was converted, so {remedy}."
            )


def _on_repairs(records: Records, kept: float | None) -> list[str]:
    """A doubt if a log was read with other repairs than the model's, which keep `kept` of the age.

    `kept` is None where every repair leaves the unit at one fixed age, as no reading has it.
    """
    if not records.log or kept == records.age_kept:
        return []
    remedy = "" if kept is None else f"If the model is right, give age_kept={kept:g} in lifetime. "
    return [
        f"lifetime: the log was read as if a repair {repair_effect(records.age_kept)}, but in this "
        f"model it {repair_effect(kept)}. {remedy}If the reading is right, use the chapter tabata "
        f"with -p age_kept {records.age_kept:g}. maintlib fit shows which the log supports."
    ]
