"""Lives and repair times, read from a file. A row is read as it was meant, or the file refused."""

import math
import os
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from maintlib.checks import Floats
from maintlib.data import headings
from maintlib.data.headings import FLAGS, OUTCOMES, UNITS
from maintlib.data.layout import DATE, Layout, find_header, lay_out
from maintlib.data.locate import DataSet, bundled, locate
from maintlib.data.roles import Roles
from maintlib.errors import InputError, shown
from maintlib.tables.numerals import Notation, is_number
from maintlib.tables.sheets import Sheet, is_summary, open_sheets

_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
Refusal = Callable[[int, str], InputError]
"""Makes the error for the record at a place, from 0, given what is wrong with it."""


class Use(NamedTuple):
    """How a column was read: its `role`, which is a keyword or "" for none, and that in words."""

    heading: str | int
    role: str
    meaning: str


def _unset() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Records:
    """Lives or repair times, in the source's order. Every array has one item for each record.

    | A record is | `observed` | `last_working` |
    |---|---|---|
    | A failure at `times` | true | equal to `times` |
    | A failure after `last_working`, and by `times` | true | less than `times`, perhaps 0 |
    | A unit still running at `times` | false | equal to `times` |

    `counts` is the number of units that each record stands for, a weight above 0. `entry` is the
    age after which the unit was watched: 0, or at most `last_working` and less than `times`. Left
    out, these three give single units, watched from new, whose failures are exact.

    `column` and `status` are the headings used, or positions from 1 where there are none. `rows`
    gives each record's row in the file, `columns` says how each column was read, and `doubts` what
    may be wrong with that. `about` has the unit and credit of a bundled data set, and `unit` is
    known where the times were worked out from dates or durations.
    """

    times: Floats
    observed: NDArray[np.bool_]
    name: str = "the records"
    column: str | int = 1
    status: str | int | None = None
    rows: Sequence[int] = ()
    remarks: tuple[str, ...] = ()
    about: DataSet | None = None
    _: KW_ONLY
    counts: Floats = field(default_factory=_unset)
    entry: Floats = field(default_factory=_unset)
    last_working: Floats = field(default_factory=_unset)
    columns: tuple[Use, ...] = ()
    doubts: tuple[str, ...] = ()
    unit: str | None = None

    def __post_init__(self) -> None:
        plain = {"counts": 1.0, "entry": 0.0, "last_working": self.times}
        for name, default in plain.items():
            if not np.size(getattr(self, name)):
                object.__setattr__(self, name, np.broadcast_to(default, np.shape(self.times)))

    @property
    def failures(self) -> int:
        """The number of units that failed."""
        return round(float(self.counts[self.observed].sum()))

    @property
    def survivors(self) -> int:
        """The number of units that were still running."""
        return round(float(self.counts[~self.observed].sum()))

    def describe(self) -> str:
        """One sentence on what was read: the file, the columns, and the counts."""
        failures, survivors = self.failures, self.survivors
        status = "no status column" if self.status is None else f"status from {shown(self.status)}"
        if isinstance(self.status, int):
            status = f"status from column {self.status}"
        remarks = f" ({'; '.join(self.remarks)})" if self.remarks else ""
        return (
            f"Read {failures:,} failure{'s' * (failures != 1)} and {survivors:,} "
            f"survivor{'s' * (survivors != 1)} from {self.name}, with times from column "
            f"{shown(self.column)} and {status}{remarks}."
        )

    def __repr__(self) -> str:
        return f"<{self.describe()}>"


def _why_not_a_time(cell: str) -> str:
    if not cell:
        return "the time is empty. Fill it in, or delete the row."
    if cell.startswith("="):
        problem = "a formula with no saved value. Open the file in a spreadsheet and save it"
    elif DATE.match(cell):
        problem = "a date. Give the time that elapsed, by subtracting the start from the end"
    elif is_summary(cell):
        problem = "the label of a summary. Delete the row"
    elif is_number(cell.strip("+>* ")):
        problem = "not a number. Mark a survivor with 0 in a column headed 'failed'"
    elif len(parts := cell.split()) > 1 and all(map(is_number, parts)):
        problem = "not one number. Put one time in each row, and commas between columns"
    else:
        problem = "not a number. Write a time like 12.5, with no unit, or delete the row"
    return f"{shown(cell)} is {problem}."


def _durations(cells: list[str], heading: str, refuse: Refusal) -> Floats:
    """Hours, from cells such as 01:30:00."""
    units = {UNITS[word] for word in headings.words(heading) if word in UNITS}
    hours = np.empty(len(cells))
    for i, cell in enumerate(cells):
        if not (clock := _CLOCK.fullmatch(cell)):
            mixed = f"{shown(cell)} is a number among durations. Write all in the same way."
            raise refuse(i, mixed if is_number(cell) else _why_not_a_time(cell))
        if units - {"hours"} or not (clock[3] or units):
            raise refuse(
                i,
                f"{shown(cell)} is a duration in no clear unit. Write a number such as 1.5, or "
                "head the column 'hours' if these are hours and minutes.",
            )
        seconds = float((clock[3] or "0").replace(",", "."))
        hours[i] = (int(clock[1]) * 3600 + int(clock[2]) * 60 + seconds) / 3600
    return hours


def _times(cells: list[str], plan: Layout, refuse: Refusal) -> Floats:
    if _CLOCK.fullmatch(cells[0]):
        plan.remarks.append("durations are in hours")
        return _durations(cells, plan.heading(plan.time), refuse)
    notation = Notation(cells, plan.sheet.separator or "")
    if len(notation.examples) == 2:
        first, second = notation.examples.values()
        problem = f"{shown(second)} and {shown(first)} have different decimal marks. Use one."
        raise refuse(cells.index(second), problem)
    if "," in notation.examples:
        plan.remarks.append("commas are decimal marks")
    times = array("d")
    for i, cell in enumerate(cells):
        try:
            text = notation.read(cell)
        except InputError as error:
            raise refuse(i, str(error)) from None
        if text is None:
            mixed = f"{shown(cell)} is a duration among numbers. Write all in the same way."
            raise refuse(i, mixed if _CLOCK.fullmatch(cell) else _why_not_a_time(cell))
        if (time := float(text)) < 0:
            raise refuse(i, f"{cell[:40]} is negative. Times must be 0 or more.")
        if time == math.inf:
            raise refuse(i, f"{shown(cell)} is too large. Times must be finite.")
        times.append(abs(time))
    return np.array(times)


def _observed(cells: list[str], heading: str, refuse: Refusal) -> NDArray[np.bool_]:
    kinds = {cell: cell.lower() for cell in dict.fromkeys(cells)}
    meanings = dict(OUTCOMES)
    if (one_failed := headings.direction(heading)) is not None:
        meanings |= {flag: yes == one_failed for flag, yes in FLAGS.items()}
        if "t" in kinds.values():
            # Beside T, F is false, and an S would make it mean two things.
            meanings["f"] = not one_failed
            del meanings["s"]
    for cell, kind in kinds.items():
        if kind not in meanings:
            problem = f"{shown(cell)} is not a status" if cell else "the status is empty"
            remedy = "Write F for a failure or S for a survivor, or head the column 'failed'."
            if one_failed is not None:
                remedy = "Write 1/0, yes/no, true/false or F/S, or rename a column that is not one."
            raise refuse(cells.index(cell), f"{problem}. {remedy}")
    known = {cell: meanings[kind] for cell, kind in kinds.items()}
    return np.fromiter(map(known.__getitem__, cells), bool, len(cells))


def _is_total(times: Floats, alone: bool) -> bool:
    """Whether the last time sums up the others. It is `alone` if the rest of its row is empty."""
    if times.size < (3 if alone else 5) or not times[-1]:
        return False
    with np.errstate(over="ignore"):
        total = float(times[:-1].sum())
    summaries = [total, total / (times.size - 1)] if alone else [total]
    return any(math.isclose(times[-1], x, rel_tol=5e-3 if alone else 1e-9) for x in summaries)


def _read(plan: Layout) -> Records:
    sheet, time, width = plan.sheet, plan.time, plan.width
    numeric = sheet.numeric(plan.start, width)
    needed = max({time, *plan.statuses, *numeric})
    usual = max(width, sheet.usual_width(plan.start))
    numbers = array("q")
    columns: dict[int, list[str]] = {i: [] for i in (time, *plan.statuses)}
    labels = [i for i in range(time) if i not in numeric or i == 0][:3]
    cells: list[str] = []
    for number, cells in sheet.rows(plan.start):
        if len(cells) != width:
            # An empty time or status has a better message of its own, further on.
            lacking = len(cells) <= max(columns)
            if not lacking and (problem := sheet.ragged(cells, width, needed, usual)):
                raise InputError(f"{sheet.name}, row {number}: {problem}")
            cells = cells + [""] * width
        for i in labels:
            if is_summary(cells[i]):
                raise InputError(
                    f"{sheet.name}, row {number}: {shown(cells[i])} marks a summary, not a record. "
                    "Delete the row."
                )
        numbers.append(number)
        for i, values in columns.items():
            values.append(cells[i])

    def refusal(i: int) -> Refusal:
        where = f"column {shown(plan.label(i))}"
        return lambda k, problem: InputError(f"{sheet.name}, row {numbers[k]}, {where}: {problem}")

    times = _times(columns[time], plan, refusal(time))
    alone = sum(map(bool, cells)) == 1 and sum(map(bool, sheet.sample[plan.start][1])) > 1
    if (alone or not plan.statuses) and _is_total(times, alone):
        raise refusal(time)(
            -1,
            f"{columns[time][-1]} sums up the times above it. Delete the row or, if it is a "
            "record, move it up.",
        )
    statuses = [_observed(columns[i], plan.heading(i), refusal(i)) for i in plan.statuses]
    for i, other in zip(plan.statuses[1:], statuses[1:], strict=True):
        if (differs := other != statuses[0]).any():
            first = shown(plan.label(plan.statuses[0]))
            problem = f"it contradicts column {first}. Correct the row, or rename one column."
            raise refusal(i)(int(differs.argmax()), problem)
    observed = statuses[0] if statuses else np.ones(times.size, dtype=bool)
    times.flags.writeable = observed.flags.writeable = False
    status = plan.label(plan.statuses[0]) if statuses else None
    # In a single column, a blank row looks the same as a time that was never filled in.
    top = sheet.sample[plan.start - 1][0] if plan.header else numbers[0] - 1
    if width == 1 and (blank := numbers[-1] - top - len(numbers)) > 0:
        plan.remarks.append(f"{blank:,} blank row{'s were' if blank > 1 else ' was'} skipped")
    remarks = tuple(plan.remarks)
    return Records(times, observed, sheet.name, plan.label(time), status, numbers, remarks)


def _as_list(sheet: Sheet) -> Sheet:
    """`sheet` as one column, if it is a list of numbers that runs along its rows."""
    rows = [(number, [cell for cell in cells if cell]) for number, cells in sheet.sample]
    titled = len(rows) > 1 and len(rows[0][1]) == 1 and not is_number(rows[0][1][0])
    body = rows[titled:]
    least = 3 if len(rows) == 1 else max(5, len(body) + 1)
    if len(body[0][1]) < least or not all(map(is_number, body[0][1])) or len(rows) >= 1000:
        return sheet
    if len(body) > 1 and sheet.separator != " ":
        return sheet
    single = ((number, [cell]) for number, cells in sheet.rows(0) for cell in cells if cell)
    return Sheet(sheet.name, single, None, sheet.title)


def _choose(
    sheets: list[Sheet], name: str, column: str | int | None
) -> tuple[Sheet, str | int | None]:
    """The sheet that holds the records, and `column` without the name of that sheet."""
    for sheet in sheets:
        prefix = f"{sheet.title}!".casefold()
        if sheet.title and isinstance(column, str) and column.casefold().startswith(prefix):
            return sheet, column[len(prefix) :] or None

    def merit(sheet: Sheet) -> tuple[bool, bool]:
        place = find_header(sheet, column)
        header = [] if place is None else sheet.sample[place][1]
        body = sheet.sample[0 if place is None else place + 1 :]
        figures = sum(any(is_number(c) or _CLOCK.match(c) for c in cells) for _, cells in body)
        timed = figures > 0 and any(map(headings.is_time, header))
        return any(headings.same(cell, str(column)) for cell in header), timed or figures > 2

    merits = [merit(sheet) for sheet in sheets]
    best = [sheet for sheet, own in zip(sheets, merits, strict=True) if own == max(merits)]
    if len(best) > 1:
        raise InputError(
            f"{name} may have times on the sheets {', '.join(repr(s.title) for s in best)}. "
            f'Choose one, such as column="{best[0].title}!{column or ""}".'
        )
    return best[0], column


def read_times(
    path: str | os.PathLike[str], column: str | int | None = None, **roles: Unpack[Roles]
) -> Records:
    """The lives or repair times in a CSV, TSV, text or xlsx file, or in a bundled data set.

    The bundled sets are `bearings`, `fans` and `transceiver`. `column` is a heading or a position
    from 1, and is needed only where several columns may hold the times. In a workbook it may start
    with a sheet, as in `"Pumps!hours"`.

    A column headed `failed`, `event`, `status` or `state` marks failures with 1, yes or true, and
    one headed `censored` or `suspended` marks survivors so. F and S mean the same under either.
    Without such a column every time is a failure. An ambiguous file raises `InputError`.
    """
    if roles:
        raise InputError(f"read_times does not take {', '.join(roles)}.")
    found = locate(path)
    name = os.fspath(path)
    sheet, column = _choose(open_sheets(found, name), name, column)
    records = _read(lay_out(_as_list(sheet) if column is None else sheet, column))
    return replace(records, about=bundled(name, found))
