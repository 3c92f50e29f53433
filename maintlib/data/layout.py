"""Where the header, the times and the statuses stand in a sheet of records.

This looks only at the first rows. Every row below the header is then checked as it is read, so a
wrong guess here ends in a refusal and not in a lost row.
"""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches

from maintlib.data import headings
from maintlib.data.headings import FLAGS, MISSING, OUTCOMES, UNITS
from maintlib.errors import InputError, shown
from maintlib.tables.delimited import counts_up
from maintlib.tables.numerals import is_number
from maintlib.tables.sheets import Sheet

DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b(?<!\.\d{3})|\d{1,2}[- ][A-Za-z]{3}[- ]\d\d")
_FIGURE = re.compile(r"[-+−<>~≈(=]?\s*[.,]?\d|=")


def _is_figure(cell: str) -> bool:
    """Whether `cell` is a number or an attempt at one, such as `12 h` or `1:30`."""
    return bool(_FIGURE.match(cell)) and not DATE.match(cell)


def _is_record(cells: list[str], below: list[str]) -> bool:
    """Whether a row holds values, even bad ones, judging by itself and by the row below."""
    pairs = list(zip(cells, below, strict=False))
    if any(is_number(b) and headings.is_time(a) and not re.search(r"^\W*\d", a) for a, b in pairs):
        return is_number(cells[0]) or all(re.search(r"\d", a) for a in cells if a)
    if cells[:2] == ["", "0"] and below[:1] == ["0"]:
        return False  # pandas heads an unnamed column with 0.
    return any(map(_is_figure, cells)) or any(
        (a and is_number(b) and MISSING.fullmatch(a.lower()) and a != "#")
        or (re.search(r"\d", a) and re.sub(r"\d+", "0", a) == re.sub(r"\d+", "0", b))
        or (a.lower() in ("f", "s") and b.lower() in ("f", "s"))
        for a, b in pairs
    )


def find_header(sheet: Sheet, column: str | int | None) -> int | None:
    """The place of the header in the sheet's sample, if it has one."""
    rows = sheet.sample[:50]
    merits: dict[int, tuple[int, ...]] = {}
    notes: list[list[str]] = []  # Rows such as "Exported by,4711", which may also be records.
    block = 0
    for i, (number, cells) in enumerate(rows):
        below = rows[i + 1][1] if i + 1 < len(rows) else []
        filled = [cell for cell in cells if cell]
        gap = i > 0 and number > rows[i - 1][0] + 1
        block += gap
        if _is_record(cells, below):
            if is_number(filled[0]):
                break
            notes.append(filled)
            continue
        asked = isinstance(column, str) and any(headings.same(cell, column) for cell in filled)
        timed = any(map(headings.is_time, filled))
        if notes and not (
            (asked or timed)
            and all(
                len(note) < max(2, len(filled)) or note[0].endswith(":") or (gap and not notes[1:])
                for note in notes
            )
        ):
            continue
        familiar = sum(map(headings.is_familiar, filled)) if timed or filled[1:] else 0
        merits[i] = (asked, familiar, len(filled), block, timed, i if timed else -i)
        if any(headings.is_time(a) and _is_figure(b) for a, b in zip(cells, below, strict=False)):
            break
    return max(merits, key=merits.__getitem__, default=None)


def _is_units(cells: list[str], below: list[str]) -> bool:
    """Whether a row only gives units, with one above a column of numbers."""
    above = [a for a, b in zip(cells, below, strict=False) if is_number(b)]
    named = any(map(headings.is_unit, above))
    return named and not any(_is_figure(a) or a.lower() in OUTCOMES.keys() - {"s"} for a in cells)


def _is_title(header: list[str], rows: list[list[str]]) -> bool:
    """Whether `header` is one phrase above a table of several columns, and heads none of them."""
    if any(header[1:]) or not all(any(cells[1:]) for cells in rows):
        return False
    return not headings.is_familiar(header[0]) or counts_up([cells[0] for cells in rows])


@dataclass
class Layout:
    """The plan of a sheet whose records begin at `sheet.sample[start]`."""

    sheet: Sheet
    header: list[str]
    start: int
    width: int
    time: int = 0
    statuses: list[int] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def heading(self, i: int) -> str:
        return self.header[i] if i < len(self.header) else ""

    def label(self, i: int) -> str | int:
        """A column's heading, or else its position from 1."""
        return " ".join(self.heading(i).split()) or i + 1

    def values(self, i: int) -> list[str]:
        """What the first records hold in a column."""
        rows = self.sheet.sample[self.start :]
        return [cells[i] for _, cells in rows if i < len(cells) and cells[i]]

    def share(self, i: int, known: dict[str, bool]) -> float:
        values = self.values(i)
        return sum(value.lower() in known for value in values) / max(len(values), 1)

    def refusal(self, i: int, problem: str) -> InputError:
        return InputError(f"{self.sheet.name}, column {shown(self.label(i))}: {problem}")

    def listed(self, columns: list[int] | range) -> str:
        more = ", ..." if len(columns) > 12 else ""
        return ", ".join(shown(self.label(i)) for i in columns[:12]) + more


def _named_column(plan: Layout, column: str | int) -> int:
    every = range(plan.width)
    found = [i for i in every if headings.same(plan.heading(i), str(column))]
    if len(found) > 1:
        raise InputError(
            f"{plan.sheet.name} has {len(found)} columns headed {shown(column)}. "
            f"Choose one by its position, such as column={found[0] + 1}."
        )
    if not found and re.fullmatch("[0-9]{1,6}", str(column)) and int(column) - 1 in every:
        return int(column) - 1
    if not found:
        near = get_close_matches(str(column), plan.header, n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"Its columns are {plan.listed(every)}."
        raise InputError(f"{plan.sheet.name} has no column {shown(column)}. {hint}")
    return found[0]


def _time_column(plan: Layout) -> int:
    used = [i for i in range(plan.width) if plan.values(i) or plan.heading(i)]
    if len(used) == 1 and not headings.is_label(plan.heading(used[0])):
        return used[0]
    others = [i for i in used if headings.direction(plan.heading(i)) is None]
    figures = [i for i in others if 2 * sum(map(_is_figure, plan.values(i))) >= len(plan.values(i))]
    figures = [i for i in figures if plan.values(i)]
    timed = [i for i in others if headings.is_time(plan.heading(i))]
    # A column headed as a time competes as long as it holds any figure at all.
    found = [i for i in timed if any(map(_is_figure, plan.values(i)))]
    found = found or [i for i in timed if not any(map(DATE.match, plan.values(i)))][:1]
    if not found:
        others = [i for i in others if plan.share(i, FLAGS | OUTCOMES) < 1]
        found = [
            i
            for i in figures
            if i in others
            and not headings.is_label(plan.heading(i))
            and not headings.is_count(plan.heading(i))
            and not (counts_up(plan.values(i)) and len(others) > 1)
            and not (i == 0 and plan.header and not plan.header[0])
        ]
    if len(found) == 1:
        return found[0]
    if found:
        label = plan.label(found[0])
        example = f'"{label}"' if isinstance(label, str) else label
        raise InputError(
            f"{plan.sheet.name} has {len(found)} columns that may hold the times: "
            f"{plan.listed(found)}. Choose one, such as column={example}."
        )
    dated = any(DATE.match(value) for i in used for value in plan.values(i)[:3])
    remedy = "Head the column of times 'time' or 'hours', or name it with column=."
    if dated:
        remedy = "Dates are not times: add a column 'time' that subtracts the start from the end."
    raise InputError(
        f"{plan.sheet.name} has no column of times among {plan.listed(used)}. {remedy}"
    )


def _status_columns(plan: Layout) -> list[int]:
    others = [i for i in range(plan.width) if i != plan.time]
    headed = [i for i in others if headings.direction(plan.heading(i)) is not None]
    if headed:
        return [i for i in headed if plan.share(i, FLAGS | OUTCOMES) >= 0.5] or headed[:1]
    unlabelled = [i for i in others if not headings.is_label(plan.heading(i))]
    return [i for i in unlabelled if plan.share(i, OUTCOMES) >= 0.75]


def _check_the_rest(plan: Layout, chosen: bool) -> None:
    """Refuse a column that would change the records' meaning, unless the user has `chosen`."""
    for i in range(plan.width):
        heading, values = plan.heading(i), plan.values(i)
        if i == plan.time or i in plan.statuses or not values:
            continue
        kinds = {value.lower() for value in values}
        if kinds <= UNITS.keys() and len({UNITS[kind] for kind in kinds}) > 1:
            raise plan.refusal(i, "the times are in different units. Convert them to one.")
        is_flag = not plan.statuses and plan.share(i, FLAGS | OUTCOMES) >= 0.75
        if headings.is_count(heading) and kinds != {"1"} and all(map(is_number, kinds)):
            problem = "it seems to count units, but each row is read as one. Give each its own row."
        elif is_flag and not headings.is_label(heading) and not counts_up(values):
            problem = (
                "it looks like a status, but no heading says which way round it runs. Head it "
                "'failed' if 1 or yes means a failure, or 'censored' if it means a survivor."
            )
            if not heading or headings.mentions_status(heading):
                raise plan.refusal(i, problem)
        else:
            continue
        if not chosen:
            raise plan.refusal(i, f"{problem} To ignore it, name the times with column=.")
        plan.remarks.append(f"column {shown(plan.label(i))} was ignored")


def lay_out(sheet: Sheet, column: str | int | None) -> Layout:
    """The plan of `sheet`, with the times in `column` if one is named."""
    place = find_header(sheet, column)
    header = [] if place is None else sheet.sample[place][1]
    start = 0 if place is None else place + 1
    remarks = [f"the header is row {sheet.sample[place][0]}"] if place else []
    following = [cells for _, cells in sheet.sample[start : start + 2]]
    if not following:
        raise InputError(f"{sheet.name} has no times. Put one in each row, below any heading.")
    if header and len(following) == 2 and _is_units(*following):
        remarks.append(f"row {sheet.sample[start][0]} gives units")
        start += 1
    elif header[1:] and len(following) == 2 and headings.is_rule(following[0]):
        remarks.append(f"row {sheet.sample[start][0]} holds only dashes")
        start += 1
    if header and _is_title(header, [cells for _, cells in sheet.sample[start:]]):
        header, remarks = [], [f"the records begin in row {sheet.sample[start][0]}"]
    width = len(header) or sheet.usual_width(start)
    if sheet.separator is None:
        width = max(len(cells) for _, cells in sheet.sample[max(start - 1, 0) :])
    plan = Layout(sheet, header, start, width, remarks=remarks)
    plan.time = _time_column(plan) if column is None else _named_column(plan, column)
    plan.statuses = _status_columns(plan)
    _check_the_rest(plan, chosen=column is not None)
    return plan
