"""What a sweep leaves: its spreadsheets, the summary plot and the index of reports."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from maintlib.core.formatting import rounded
from maintlib.runner.markup import render
from maintlib.runner.sweep.budget import Budget
from maintlib.runner.sweep.ledger import Ledger
from maintlib.runner.sweep.work import Stage

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_INNER_FORMULA = re.compile(r'[;\t\r\n](?=[\s"]*[=+\-@])')
"""A spreadsheet that splits at semicolons or tabs sees no quotes, and starts a cell here too."""
_NUMBER = re.compile(r"\s*[-+][0-9.,]+(e[-+]?[0-9]+)?\s*", re.IGNORECASE)


def names(reports: bool, forecast: bool) -> list[str]:
    """The files that a sweep may write, beside the folder of its reports."""
    files = ["results.csv", "summary.png"]
    if reports:
        files.append("index.html")
    if forecast:
        files += ["forecast.csv", "forecast.png", "due.csv"]
    return files


def _optional(ledger: Ledger) -> list[str]:
    """The results that only some sweeps ask for, such as due_in."""
    found = dict.fromkeys(chain.from_iterable(outcome.results for outcome in ledger.outcomes))
    usual = ledger.chapter.result_names
    return [name for name in found if name not in usual]


def _table(ledger: Ledger, places: Iterable[int]) -> Iterator[Sequence[object]]:
    """The header, and the rows at `places`. Programs count columns, so newer ones come last."""
    usual, optional = ledger.chapter.result_names, _optional(ledger)
    is_judged = any(outcome.settled is not None for outcome in ledger.outcomes)
    added = [*usual, "error", "notes", *optional, *["settled"] * is_judged]
    yield [f"{name} (input)" if name in added else name for name in ledger.cases.header] + added
    for place in places:
        results, error, _, notes, _, _, settled = ledger.outcomes[place]
        yield [
            *ledger.cases.rows[place].cells,
            *[results.get(name, "") for name in usual],
            error,
            " ".join(notes),
            *[results.get(name, "") for name in optional],
            *["" if settled is None else settled] * is_judged,
        ]


def _cell(x: object) -> object:
    """A result as `-p` would read it, and text that a spreadsheet will not take for a formula."""
    if isinstance(x, str):
        text = f"'{x}" if _FORMULA.match(x) and not _NUMBER.fullmatch(x) else x
        return _INNER_FORMULA.sub(lambda mark: f"{mark[0]}'", text) if text else text
    return x if isinstance(x, float) else json.dumps(x)


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    content = io.BytesIO()
    text = io.TextIOWrapper(content, "utf-8", errors="backslashreplace", newline="")
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    text.flush()
    data = content.getvalue()
    # Excel needs the byte-order mark to read anything but ASCII, and some programs trip on it.
    return data if data.isascii() else codecs.BOM_UTF8 + data


def spreadsheet(ledger: Ledger) -> bytes:
    """results.csv."""
    return _csv(_table(ledger, range(len(ledger.outcomes))))


def others(ledger: Ledger, stage: Stage, budget: Budget | None) -> dict[str, bytes]:
    """The files that go with results.csv."""
    from maintlib.runner.sweep import plots  # Workers need no matplotlib.

    results = [*ledger.chapter.result_names, *_optional(ledger)]
    contents = {"summary.png": plots.summary(ledger, results)}
    if budget:
        contents |= {"forecast.csv": _csv(budget.table()), "forecast.png": plots.forecast(budget)}
        if budget.knows_ages:
            listed = [*budget.due, *budget.unknown]
            contents["due.csv"] = _csv(_table(ledger, listed))
    if stage is not Stage.NUMBERS:
        contents["index.html"] = _index(ledger, stage, budget)
    return contents


def _shown(x: object) -> str:
    if isinstance(x, float):
        return rounded(x)
    return x if isinstance(x, str) else json.dumps(x)


def _index(ledger: Ledger, stage: Stage, budget: Budget | None) -> bytes:
    from maintlib.runner.report import document

    header, *cells = _table(ledger, range(len(ledger.outcomes)))
    rows = [
        (row.number, ledger.keys.get(place), ledger.outcomes[place], map(_shown, cells[place]))
        for place, row in enumerate(ledger.cases.rows)
    ]
    title = f"A sweep of {ledger.chapter.name}"
    chapter = ledger.chapter.name if stage is Stage.REPORTS else None
    body = render(
        "sweep.html", title=title, header=header, rows=rows, chapter=chapter, budget=budget
    )
    return document(title, body).encode()
