"""A table of cases for a sweep: one case a row, one parameter a column.

A fault in a row stays in that row. Only a fault in the header refuses the file.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from maintlib.data import headings
from maintlib.data.locate import locate
from maintlib.errors import InputError, shown, suggestion
from maintlib.tables.numerals import Notation
from maintlib.tables.sheets import Sheet, is_summary, open_sheets


@dataclass(frozen=True, slots=True)
class Row:
    """One case: its row in the file, its cells as typed, and the parameters that they give."""

    number: int
    cells: list[str]
    given: dict[str, str]
    error: str = ""


@dataclass(frozen=True)
class Cases:
    """The `header` as typed, the parameter that each of `columns` names, and the `rows`.

    `notes` tell the user what was skipped or assumed.
    """

    header: list[str]
    columns: dict[int, str]
    rows: list[Row]
    notes: tuple[str, ...] = ()


def _key(heading: str) -> str:
    return "_".join(re.findall(r"[^\s_-]+", heading.casefold()))


def _find_header(sheet: Sheet, names: dict[str, str]) -> tuple[int, dict[int, str]]:
    """The place in the sample of the header, and the parameters that its columns name."""
    named = [
        {i: names[_key(cell)] for i, cell in enumerate(cells) if _key(cell) in names}
        for _, cells in islice(sheet.sample, 50)
    ]
    for place, columns in enumerate(named):
        # A title, or a note such as "seed,5", may name one parameter above a header with more.
        cells = sheet.sample[place][1]
        is_note = sum(cell[:1].isalpha() for cell in cells) == 1
        if columns and not (is_note and any(later and later != columns for later in named[place:])):
            return place, columns
    return 0, {}


def _choose(
    sheets: list[Sheet], name: str, parameters: Sequence[str]
) -> tuple[Sheet, int, dict[int, str]]:
    names = {_key(parameter): parameter for parameter in parameters}
    found = [(sheet, *_find_header(sheet, names)) for sheet in sheets]
    tables = [table for table in found if table[2]]
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet, _, _ in tables)
        raise InputError(f"{name} has cases on the sheets {titles}. Keep one, or hide the others.")
    if tables:
        return tables[0]
    widest = max((cells for _, cells in sheets[0].sample[:10]), key=len)
    hints = [(cell, suggestion(_key(cell), parameters)) for cell in widest[:50]]
    near = [f"It has {shown(cell)}. {hint}" for cell, hint in hints if hint.endswith("?")]
    remedy = near[0] if near else f"Head one or more with {', '.join(parameters)}."
    raise InputError(f"{name} has no column that names a parameter. {remedy}")


def _is_units(cells: list[str], columns: dict[int, str]) -> bool:
    """Whether a row gives units or dashes, and neither a value nor the name of a case."""
    marks = {i: cell for i, cell in enumerate(cells) if cell.strip("-–—")}
    named = not marks.keys().isdisjoint(columns) and all(map(headings.is_unit, marks.values()))
    return named or headings.is_rule(cells)


def _value(cell: str, notation: Notation) -> str:
    if cell.startswith("="):
        raise InputError(
            f"{shown(cell)} is a formula with no saved value. Open the file in a spreadsheet and "
            "save it, or type the value."
        )
    if cell.startswith("[") and re.search(r"\d,\d", cell) and re.search(", |;", cell):
        raise InputError(f"{shown(cell)} is ambiguous. Write a list like [1.5, 2.5].")
    return notation.read(cell) or str(cell)


def read_cases(path: str | os.PathLike[str], parameters: Sequence[str]) -> Cases:
    """The cases in a CSV, TSV or xlsx file, some of whose columns are headed by `parameters`."""
    found = locate(path)
    name = os.fspath(path)
    sheet, place, columns = _choose(open_sheets(found, name), name, parameters)
    top, header = sheet.sample[place]
    for i, parameter in columns.items():
        if (first := min(k for k in columns if columns[k] == parameter)) < i:
            raise InputError(
                f"{sheet.name}, row {top}: columns {first + 1} and {i + 1} both give {parameter}. "
                "Remove or rename one."
            )
    notes = []
    if place:
        notes.append(f"{sheet.name}: the header is row {top}, and what is above it was skipped.")
    start = place + 1
    if sheet.sample[start + 1 :] and _is_units(sheet.sample[start][1], columns):
        notes.append(
            f"{sheet.name}: row {sheet.sample[start][0]} gives only units, and was skipped."
        )
        start += 1
    if not (body := list(sheet.rows(start))):
        raise InputError(f"{sheet.name} has a header but no cases. Put one case in each row.")

    # Cells may stand under an empty heading, but empty columns at the edge are no columns.
    room = len(header) if sheet.separator is not None else max(len(cells) for _, cells in body)
    width = max(i + 1 for i, cell in enumerate(header) if cell)
    for _, cells in body:
        if len(cells) > width and not any(cells[room:]):
            width = max([width, *(i + 1 for i, cell in enumerate(cells) if cell)])
    needed = max({*columns, *sheet.numeric(start, width)})
    usual = max(len(header), sheet.usual_width(start))

    def fault(cells: list[str]) -> str:
        if len(cells) != width and (problem := sheet.ragged(cells, width, needed, usual)):
            return problem
        if is_summary(cells[0]):
            return f"{shown(cells[0])} marks a summary, not a case. Delete the row, or rename it."
        return ""

    faults = [fault(cells) for _, cells in body]
    padded = [(cells + [""] * width)[:width] for _, cells in body]
    sound = [cells for cells, problem in zip(padded, faults, strict=True) if not problem]
    notation = Notation((cells[i] for cells in sound for i in columns), sheet.separator or "")
    rows = []
    for (number, _), cells, problem in zip(body, padded, faults, strict=True):
        given, error = {}, problem and f"{sheet.name}, row {number}: {problem}"
        for i, parameter in () if problem else columns.items():
            try:
                if cells[i]:
                    given[parameter] = _value(cells[i], notation)
            except InputError as cause:
                error = error or f"{sheet.name}, row {number}, column {shown(header[i])}: {cause}"
        rows.append(Row(number, list(map(str, cells)), given, error))

    if sheet.guessed_encoding:
        notes.append(
            f"{name} is not Unicode, and was read as Windows-1252. If names come out wrong, save "
            "it as CSV UTF-8."
        )
    return Cases(list(map(str, (header + [""] * width)[:width])), columns, rows, tuple(notes))
