"""`maintlib fit`: how a file was read, and what it says of a life. It writes nothing itself."""

import json
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from maintlib.core import shell
from maintlib.core.errors import InputError, ReadingWarning, shown, suggestion
from maintlib.core.formatting import rounded
from maintlib.core.roles import ROLES
from maintlib.core.values import call, value, written
from maintlib.plant.estimation.bootstrap import Interval
from maintlib.plant.estimation.fitting import flat
from maintlib.plant.estimation.review import LEVEL, Candidate, review
from maintlib.plant.estimation.samples import exposure, has_intervals
from maintlib.plant.estimation.sources import Source
from maintlib.plant.likelihood.families import BY_NAME
from maintlib.plant.records.records import Records
from maintlib.probability.discrete import least_mean, without_failure
from maintlib.runner.fit.findings import findings, suited
from maintlib.runner.stored import strict

_KEYWORDS = (*ROLES, "at", "shape")
_REPEATABLE = ("failure", "where", "ignore", "covariates", "at", "skip")
_MOST_PLOTS, _INTERVAL = 12, f"{LEVEL:.0%} interval"


class Listing(NamedTuple):
    header: list[str]
    rows: list[list[str]]

    def text(self) -> str:
        lines = [self.header, *([" ".join(cell.split()) for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join(padded) if self.rows else ""


def _as_options(message: str) -> str:
    """`message` with each remedy as it is typed after `maintlib fit FILE`, if that can be done."""

    def options(remedy: re.Match[str]) -> str:
        words = []
        for name, given in call(f"f({remedy[1]})", "")[1].items():
            # In a list, text stays text, even if it looks like a number or like none.
            is_plain = not isinstance(given, str) or (given and value(given) == given)
            words += ["-p", name, shell.typed(given if is_plain else [given])]
        return f"  {shell.command(words) or remedy[1]}  reads "

    typed = re.sub(r"(?m)^  (\w+=.*)  reads ", options, message)
    if keyword := re.search(rf"""\b({"|".join(_KEYWORDS)})=(?:"(\w+)")?""", typed):
        given = f" {keyword[2]}" if keyword[2] else ", and then its value"
        return f"{typed}\nHere {keyword[0]} is typed as -p {keyword[1]}{given}."
    return typed


def _cells(figure: Interval) -> list[str]:
    estimate, low, high = ("infinite" if x == math.inf else rounded(x) for x in figure)
    return [estimate, f"{low} to {high}" if figure.low < figure.high else ""]


def _rows(one: Candidate) -> list[list[str]]:
    figures = {**flat(one.parameters), "B10 life": one.b10, "mean life": one.mean}
    figures.pop("mean", None)  # An exponential's parameter is its mean life.
    far = {"B10 life": one.unreached > 0.9, "mean life": one.is_extrapolated}
    rows = [["", "", k, *_cells(x), "extrapolated" * far.get(k, False)] for k, x in figures.items()]
    rows[0][:2] = one.title, f"{one.fit.aic:,.1f}"
    rows[1][0] = "(ruled out)" * one.is_ruled_out
    return rows


def _as_json(one: Candidate) -> dict[str, object]:
    return {
        "family": one.fit.family,
        "parameters": one.fit.parameters,
        "intervals": {name: x[1:] for name, x in flat(one.parameters).items()},
        "aic": one.fit.aic,
        "b10": one.b10.estimate,
        "b10_interval": one.b10[1:],
        "mean": one.mean.estimate,
        "mean_interval": one.mean[1:],
        "mean_is_extrapolated": one.is_extrapolated,
        "ruled_out": one.is_ruled_out,
        "effects": [
            x._asdict() | {"slope": x.slope.estimate, "interval": x.slope[1:]}
            for x in one.coefficients()
        ],
    }


class Report:
    """The account of `records`, as text, as JSON and as a page. Without a failure it has no fit.

    `origin` says how they were read, and has any `at` and `shape`.
    """

    def __init__(self, records: Records, origin: Source | None = None) -> None:
        self.records, self.origin = records, origin or Source("weibull", records.name)
        self.review = (
            review(records, self.origin.at, self.origin.shape) if records.failures else None
        )
        self.candidates = self.review.candidates if self.review else []
        self.refused = self.review.refused if self.review else {}

    def reading(self) -> str:
        return f"{self.records.describe()} {self.records.credit()}".strip()

    def doubts(self) -> list[str]:
        doubts = "\0".join(f"Doubt: {doubt}" for doubt in self.records.doubts)
        return _as_options(doubts).split("\0") if doubts else []

    def findings(self) -> list[str]:
        if self.review:
            return findings(self.review)
        return [
            f"{without_failure(exposure(self.records))} That says nothing of wear-out. If units "
            "did fail, check that the status column runs the right way round."
        ]

    def settings(self) -> str:
        """The values of the covariates that the fits are for."""
        found = self.candidates[0].settings.items()
        return ", ".join(f"{k}={x if isinstance(x, str) else format(x, 'g')}" for k, x in found)

    def next_command(self) -> str | None:
        """How to run the chapter that suits a log, if that can be typed safely."""
        chapter, share = suited(self.review) if self.review else (None, 0)
        if not chapter:
            return None
        origin, at = self.origin, [f"{k}={x}" for k, x in self.candidates[0].settings.items()]
        given: dict[str, Any] = {"data": origin.data, "column": origin.column, **dict(origin.roles)}
        given |= {"age_kept": share or None, "at": at or None, "shape": origin.shape}
        stated = {k: [*x] if isinstance(x, tuple) else x for k, x in given.items() if x is not None}
        words = ["-p", "lifetime", shell.typed(f"weibull({written(**stated)})")]
        words += ["-p", "age_kept", f"{share:g}"] * (chapter == "tabata")
        words += ["-p", "time_unit", unit] if (unit := self.records.time_unit) else []
        return shell.command(["maintlib", "run", chapter, *words])

    def columns(self) -> Listing:
        rows = [[str(use.heading), use.role, use.meaning] for use in self.records.columns]
        return Listing(["Column", "Role", "Read as"], rows)

    def fits(self) -> Listing:
        rows = [row for one in self.candidates for row in _rows(one)]
        return Listing(["Family", "AIC", "Quantity", "Estimate", _INTERVAL, ""], rows)

    def effects(self) -> Listing:
        """The factor on the life of each change in a covariate, by the best supported family."""
        rows, best = [], self.candidates[0]
        for mode, name, word, reference, slope in best.coefficients():
            step, change = 1.0, f"{word}, against {reference}"
            if word is None:
                step = 10 ** math.floor(math.log10(np.ptp(best.estimation.design.ranges[name])))
                change = f"{step:g} more"
            factor = Interval(*(math.exp(min(step * x, 700)) for x in slope))
            rows.append([f"{name} ({mode})" if mode else name, change, *_cells(factor)])
        return Listing(["Covariate", "Change", f"Factor on the {best.title} life", _INTERVAL], rows)

    def footnotes(self) -> list[str]:
        """How to read the table of fits, and why a family is not in it."""
        key = (
            "The lowest AIC is best, and a gap under 2 is a tie. By the B10 life, 10% have failed."
        )
        if self.records.covariates:
            key += f" The lives are those at {self.settings()}. The keyword at chooses others."
        titles = defaultdict(list)
        for family, why in self.refused.items():
            titles[why].append(BY_NAME[family].title)
        refusals = [f"Not fitted ({', '.join(names)}): {why}" for why, names in titles.items()]
        return [key, *map(_as_options, refusals)]

    def text(self) -> str:
        parts = [self.reading(), self.columns().text(), "\n".join(self.doubts())]
        if self.review:
            parts += [self.fits().text(), "\n".join(self.footnotes()), self.effects().text()]
        parts += self.findings()
        if command := self.next_command():
            parts.append(
                f"To go on, add your costs and the repair time to this command.\n{command}"
            )
        return "\n\n".join(part for part in parts if part)

    def json(self) -> str:
        records, found = self.records, self.review
        whole = {
            "file": records.name,
            "failures": records.failures,
            "survivors": records.survivors,
            "columns": [use._asdict() for use in records.columns],
            "doubts": records.doubts,
            "fits": [_as_json(one) for one in self.candidates],
            "not_fitted": self.refused,
            "wear_out": bool(found and found.wearing),
            "planned_replacement": found.replacement if found else "not settled",
            "notes": [*records.doubts, *self.findings()],
        }
        if not found:
            whole["exponential_mean_at_least"] = least_mean(exposure(records))
        if found and records.covariates:
            whole["at"] = found.candidates[0].settings
        if found and records.modes is not None:
            whole["modes"] = [
                {"mode": mode, "failures": own.records.failures, "wear_out": mode in found.wearing}
                for mode, own in found.candidates[0].estimation.modes.items()
            ]
        if found and (kept := found.age_kept):
            chapter, _ = suited(found)
            whole["repair"] = {"age_kept": kept.estimate, "interval": kept[1:], "chapter": chapter}
        return json.dumps(strict(whole), indent=2, allow_nan=False)

    def page(self) -> str:
        """The whole page. It needs no network and no other file."""
        # These take a second to load, which the terminal need not wait for.
        from maintlib.runner.fit.plots import cumulative_plot, probability_plot
        from maintlib.runner.markup import render
        from maintlib.runner.report import document

        records, found = self.records, self.review
        modes = [*self.candidates[0].laws][:_MOST_PLOTS] if found else []
        title = f"Life data: {PurePath(records.name).name}"
        body = render(
            "fit.html",
            title=title,
            report=self,
            has_intervals=has_intervals(records),
            plots={mode: probability_plot(found, mode) for mode in modes if found},
            cumulative=found and records.log and cumulative_plot(records, records.log),
        )
        return document(title, body)


def _keywords(pairs: Iterable[Sequence[str]]) -> dict[str, object]:
    """The keywords that `-p` gave. One that takes a list may be given more than once."""
    found: dict[str, object] = {}
    items: dict[str, list[object]] = defaultdict(list)
    for name, text in pairs:
        if name not in _KEYWORDS:
            raise InputError(f"there is no role {shown(name)}. {suggestion(name, _KEYWORDS)}")
        if name in found and name not in _REPEATABLE:
            raise InputError(f"{name} is given twice. Keep one.")
        given = value(text)
        items[name] += given if isinstance(given, list) else [given]
        found[name] = items[name] if name in found else given
    return found


def examine(file: str, pairs: Iterable[Sequence[str]] = ()) -> Report:
    """Read `file` with the keywords in `pairs`, as they were typed, and fit every family."""
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):
        try:
            origin = Source.of("weibull", file, _keywords(pairs))
            return Report(origin.read(), origin)
        except InputError as error:
            raise InputError(_as_options(str(error))) from None
