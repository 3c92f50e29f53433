"""A table of cases for a sweep: one case a row, one parameter a column.

A fault in a row stays in that row. Only a fault in the header refuses the file.
"""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import filterfalse
from typing import NamedTuple

from maintlib.core.errors import InputError, shown, suggestion
from maintlib.plant.records import headings
from maintlib.plant.records.locate import locate
from maintlib.plant.records.templates import Template
from maintlib.plant.tables.cells import doubt, fault
from maintlib.plant.tables.numerals import Notation
from maintlib.plant.tables.sheets import Sheet, is_summary, open_sheets


class Row(NamedTuple):
    """One case: its row in the file, its cells as typed, and the parameters that they give.

    `blank` has a parameter and a heading for each empty cell that would have given a value.
    """

    number: int
    cells: list[str]
    given: dict[str, str]
    error: str = ""
    blank: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Cases:
    """The `header` as typed, the parameter that each of `columns` names, and the `rows`.

    `notes` tell the user what was skipped or assumed. `templates` has the columns that each
    shared value takes its cells from. The `doubts` concern every row.
    """

    header: list[str]
    columns: dict[int, str]
    rows: list[Row]
    notes: tuple[str, ...]
    templates: dict[str, list[int]]
    doubts: tuple[str, ...] = ()


def _key(heading: str) -> str:
    return "_".join(re.findall(r"[^\s_-]+", heading.casefold()))


def _find_header(sheet: Sheet, names: set[str]) -> int | None:
    """The place in the sample of the header, if any row has one of the `names`."""
    keys = (map(_key, cells) for _, cells in sheet.sample[:50])
    named = [{i: key for i, key in enumerate(row) if key in names} for row in keys]
    for place, columns in enumerate(named):
        # A title, or a note such as "seed,5", may name one parameter above a header with more.
        cells = sheet.sample[place][1]
        is_note = sum(cell[:1].isalpha() for cell in cells) == 1
        if columns and not (is_note and any(later and later != columns for later in named[place:])):
            return place
    return None


def _choose(
    sheets: list[Sheet], name: str, parameters: Sequence[str], wanted: Sequence[str]
) -> tuple[Sheet, int]:
    """The sheet and the place of the header that has `parameters`, or the headings `wanted`."""
    names = set(map(_key, (*wanted, *parameters)))
    places = [(sheet, _find_header(sheet, names)) for sheet in sheets]
    tables = [(sheet, place) for sheet, place in places if place is not None]
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet, _ in tables)
        raise InputError(f"{name} has cases on the sheets {titles}. Keep one, or hide the others.")
    if tables:
        return tables[0]
    widest = max((cells for _, cells in sheets[0].sample[:10]), key=len)
    if wanted:
        raise _no_column(name, wanted[0], widest)
    hints = [(cell, suggestion(_key(cell), parameters)) for cell in widest[:50]]
    near = [f"It has {shown(cell)}. {hint}" for cell, hint in hints if hint.endswith("?")]
    remedy = near[0] if near else f"Head one or more with {', '.join(parameters)}."
    raise InputError(f"{name} has no column that names a parameter. {remedy}")


def _no_column(name: str, heading: str, header: list[str]) -> InputError:
    hint = suggestion(heading, [cell.lower() for cell in header[:50] if cell])
    return InputError(f"{name} has no column for {{{heading}}}. {hint}")


def _column(heading: str, header: list[str], where: str) -> int | None:
    """The one column that has `heading`, however its words are joined or capitalised."""
    found = [i for i, cell in enumerate(header) if _key(cell) == _key(heading)]
    if len(found) > 1:
        raise InputError(
            f"{where}: columns {found[0] + 1} and {found[1] + 1} both give {heading}. "
            "Remove or rename one."
        )
    return found[0] if found else None


def _is_units(cells: list[str], columns: set[int]) -> bool:
    """Whether a row gives units or dashes, and neither a value nor the name of a case."""
    marks = {i: cell for i, cell in enumerate(cells) if cell.strip("-–—")}
    named = not marks.keys().isdisjoint(columns) and all(map(headings.is_unit, marks.values()))
    return named or headings.is_rule(cells)


def _is_call(cell: str) -> bool:
    """Whether `cell` is text such as a distribution's, which need not be tried as a number."""
    return cell.endswith(")") and cell[0].isalpha()


def _value(cell: str, notation: Notation) -> str:
    if cell.startswith("="):
        raise InputError(
            f"{shown(cell)} is a formula with no saved value. Open the file in a spreadsheet and "
            "save it, or type the value."
        )
    if cell.startswith("[") and re.search(r"\d,\d", cell) and re.search(", |;", cell):
        raise InputError(f"{shown(cell)} is ambiguous. Write a list like [1.5, 2.5].")
    return str(cell) if _is_call(cell) else notation.read(cell) or str(cell)


class _Parameters:
    """Which of the columns give parameters: by their own headings, or through `templates`."""

    def __init__(
        self,
        header: list[str],
        where: str,
        parameters: Sequence[str],
        templates: Mapping[str, Template],
        labels: Collection[str],
    ) -> None:
        self.header, self.templates, self.labels = header, templates, labels
        self.taken: dict[str, list[int]] = {}
        for parameter, template in templates.items():
            found = [_column(heading, header, where) for heading in template.headings]
            if None not in found:
                self.taken[parameter] = [i for i in found if i is not None]
            elif parameter not in labels:
                raise _no_column(where, template.headings[found.index(None)], header)
        places = {parameter: _column(parameter, header, where) for parameter in parameters}
        named = sorted((i, parameter) for parameter, i in places.items() if i is not None)
        # In `-p lifetime "exponential(mean={lifetime})"`, the column is only a part of the value.
        self.columns = {i: name for i, name in named if i not in self.taken.get(name, ())}
        self.used = {*self.columns, *(i for taken in self.taken.values() for i in taken)}

    def rows(self, sheet: Sheet, body: list[Row]) -> Iterable[Row]:
        """The rows of `body`, with what their cells give."""
        cells = (row.cells[i] for row in body if not row.error for i in self.used)
        notation = Notation(filterfalse(_is_call, cells), sheet.separator or "")

        # A workbook's stored number and the same digits as text may mean different things.
        @lru_cache(maxsize=10_000, typed=True)
        def read(cell: str, i: int) -> str:
            try:
                return _value(cell, notation)
            except InputError as cause:
                raise InputError(f"column {shown(self.header[i])}: {cause}") from None

        for row in body:
            try:
                yield row if row.error else self._row(row, read)
            except InputError as cause:
                yield row._replace(error=f"{sheet.name}, row {row.number}, {cause}")

    def _row(self, row: Row, read: Callable[[str, int], str]) -> Row:
        cells, given, blank = row.cells, row.given, []
        for i in self.used:
            if why := fault(cells[i]):
                raise InputError(f"column {shown(self.header[i])}: {shown(cells[i])} {why}")
        for i, parameter in self.columns.items():
            if cells[i]:
                given[parameter] = str(cells[i]) if parameter in self.labels else read(cells[i], i)
            elif parameter not in self.taken:
                blank.append((parameter, self.header[i]))
        for parameter, taken in self.taken.items():
            if parameter in given:
                continue
            if empty := [(parameter, self.header[i]) for i in taken if not cells[i]]:
                blank += empty
                continue
            template, is_label = self.templates[parameter], parameter in self.labels
            places = zip(taken, template.quotes, strict=True)
            parts = [
                str(cells[i]) if quote or is_label else read(cells[i], i) for i, quote in places
            ]
            given[parameter] = template.fill(parts)
        return row._replace(blank=tuple(blank)) if blank else row


def _body(sheet: Sheet, start: int, header: list[str], used: set[int]) -> list[Row]:
    """The rows from `start`, all equally wide. One that does not fit the table has an error."""
    if not (body := list(sheet.rows(start))):
        raise InputError(f"{sheet.name} has a header but no cases. Put one case in each row.")
    # Cells may stand under an empty heading, but empty columns at the edge are no columns.
    room = len(header) if sheet.separator is not None else max(len(cells) for _, cells in body)
    width = max(i + 1 for i, cell in enumerate(header) if cell)
    for _, cells in body:
        if len(cells) > width and not any(cells[room:]):
            width = max([width, *(i + 1 for i, cell in enumerate(cells) if cell)])
    needed = max(used | sheet.numeric(start, width))
    usual = max(len(header), sheet.usual_width(start))

    def row(number: int, cells: list[str]) -> Row:
        problem = ""
        if len(cells) != width:
            problem = sheet.ragged(cells, width, needed, usual)
            cells = (cells + [""] * width)[:width]
        if not problem and is_summary(cells[0]):
            problem = (
                f"{shown(cells[0])} marks a summary, not a case. Delete the row, or rename it."
            )
        return Row(number, cells, {}, f"{sheet.name}, row {number}: {problem}" if problem else "")

    return [row(number, cells) for number, cells in body]


def read_cases(
    path: str | os.PathLike[str],
    parameters: Sequence[str],
    templates: Mapping[str, Template] | None = None,
    labels: Collection[str] = (),
) -> Cases:
    """The cases in a CSV, TSV or xlsx file.

    A parameter comes from the column that it heads, or else from its entry in `templates`. Those
    among `labels` stay text, and so do their braces if they name no column.
    """
    name, templates = os.fspath(path), templates or {}
    wanted = [heading for template in templates.values() for heading in template.headings]
    sheet, place = _choose(open_sheets(locate(path), name), name, parameters, wanted)
    top, header = sheet.sample[place]
    given = _Parameters(header, f"{sheet.name}, row {top}", parameters, templates, labels)
    notes = []
    if place:
        notes.append(f"{sheet.name}: the header is row {top}, and what is above it was skipped.")
    start = place + 1
    if sheet.sample[start + 1 :] and _is_units(sheet.sample[start][1], given.used):
        notes.append(
            f"{sheet.name}: row {sheet.sample[start][0]} gives only units, and was skipped."
        )
        start += 1
    rows = list(given.rows(sheet, _body(sheet, start, header, given.used)))
    if sheet.guessed_encoding:
        notes.append(
            f"{name} is not Unicode, and was read as Windows-1252. If names come out wrong, save "
            "it as CSV UTF-8."
        )
    width = len(rows[0].cells)
    doubts = tuple(
        f"{sheet.name}, column {shown(header[i])}: {why}"
        for i in sorted(given.used)
        if (why := doubt([row.cells[i] for row in rows if not row.error]))
    )
    header = (header + [""] * width)[:width]
    return Cases(header, given.columns, rows, tuple(notes), given.taken, doubts)
