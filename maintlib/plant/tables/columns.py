"""A table held whole, column by column, so that a column can be judged by all that it holds."""

import math
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, compress, islice

import numpy as np
from numpy.typing import NDArray

from maintlib.core.checks import Floats
from maintlib.core.errors import InputError, shown
from maintlib.core.values import visible
from maintlib.plant.tables import decoding
from maintlib.plant.tables.cells import Unknown, doubt, fault
from maintlib.plant.tables.dates import is_date
from maintlib.plant.tables.numerals import Notation, is_number, without_bound
from maintlib.plant.tables.sheets import Sheet

Mask = NDArray[np.bool_]
Places = NDArray[np.intp]

_SAMPLE = 1000
_BLOCK = 2000
_BLANK = re.compile(r"[-–—*.]*|#?n/a|na|nan|nat|null|none|\\n")
# What databases write in a date field that was never filled in.
_NO_DATES = {
    *("0000-00-00", "00.00.0000", "00/00/0000", "1899-12-30", "30.12.1899", "12/30/1899"),
    *("1900-01-01", "01.01.1900", "01/01/1900", "1/1/1900"),
    *("9999-12-31", "31.12.9999", "31/12/9999", "12/31/9999", "99991231"),
}


def key(cell: object) -> str:
    """What is left of a cell or a heading when letter case, spacing and width do not count."""
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", visible(text))
    return " ".join(text.casefold().split())


def is_blank(cell: str) -> bool:
    """Whether `cell` is empty, or holds what exports write for nothing."""
    if len(cell) < 5:
        return bool(_BLANK.fullmatch(cell.lower())) and not isinstance(cell, Unknown)
    return cell[:10] in _NO_DATES


def packed(blocks: list[str]) -> Callable[[], list[str]]:
    """Gives the cells that NUL joins in `blocks`. Apart, they take ten times the room."""
    text = "\0".join(blocks)
    return lambda: text.split("\0")


def _value(cell: str) -> str | float:
    return float(cell.replace(",", ".")) if re.fullmatch(r"-?\d{1,15}([.,]\d+)?", cell) else cell


@dataclass(frozen=True, eq=False)
class Column:
    """The column at `place`, from 0, of `source`. `rows` numbers its cells in the file."""

    source: str
    heading: str
    place: int
    rows: Sequence[int]
    cells: Callable[[], list[str]]
    separator: str = ""
    unfiltered: "Column | None" = None
    guessed_encoding: bool = False

    @property
    def whole(self) -> "Column":
        """This column before any rows were left out."""
        return self.unfiltered.whole if self.unfiltered else self

    @property
    def label(self) -> str | int:
        """The heading, or else the position from 1."""
        return " ".join(self.heading.split()) or self.place + 1

    def __str__(self) -> str:
        return shown(self.label)

    def about(self, problem: str, at: int | np.integer | None = None) -> str:
        """`problem`, after the file, the column and the row of the cell `at`."""
        row = "" if at is None else f", row {self.rows[int(at)]}"
        hint = decoding.hint(f"{self} {problem}") if self.guessed_encoding else ""
        return f"{self.source}{row}, column {self}: {problem}{hint}"

    def checked(self) -> "Column":
        """This column, for use. An error value, or a formula with no saved value, is refused."""
        cells = self.cells()
        if "#" in (text := "".join(cells)) or "=" in text:
            for at, cell in enumerate(cells):
                if problem := fault(cell):
                    raise InputError(self.about(f"{shown(cell)} {problem}", at))
        return self

    @property
    def doubt(self) -> str:
        """What a user of this column must be told about its cells, or ""."""
        return (problem := doubt(self.cells())) and self.about(problem)

    def refuse(self, wrong: Mask, problem: str) -> None:
        """Raise `problem` for the first `wrong` cell, if there is one. `{}` quotes that cell."""
        if wrong.any():
            at = wrong.argmax()
            raise InputError(self.about(problem.replace("{}", shown(self.cells()[at]), 1), at))

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not empty."""
        return list(islice(filter(None, self.cells()), _SAMPLE))

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the sample that passes `test`."""
        return sum(bool(test(cell)) for cell in self.sample) / max(len(self.sample), 1)

    def _mostly(self, test: Callable[[str], bool], least: float) -> bool:
        filled = [cell for cell in self.sample[:200] if not is_blank(cell)]
        return sum(map(test, filled)) > least * len(filled)

    @cached_property
    def holds_dates(self) -> bool:
        # Some whole numbers look like 20240819 by chance, so those must all be dates.
        return self._mostly(is_date, 0.99 if self.holds_numbers else 0.5)

    @cached_property
    def holds_numbers(self) -> bool:
        return self._mostly(lambda cell: is_number(without_bound(cell)), 0.5)

    @cached_property
    def variety(self) -> int:
        """The number of different cells, as they are typed."""
        return len(set(self.cells()))

    @cached_property
    def kinds(self) -> tuple[list[str], Places]:
        """The different cells, each as it was first typed, and which of them each row holds."""
        cells = self.cells()
        names: list[str] = []
        by_key: dict[str, int] = {}
        by_cell = dict.fromkeys(cells, 0)
        for cell in by_cell:
            by_cell[cell] = by_key.setdefault(key(cell), len(names))
            if by_cell[cell] == len(names):
                names.append(cell if isinstance(cell, Unknown) else str(cell))
        return names, np.fromiter(map(by_cell.__getitem__, cells), np.intp, len(cells))

    def where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose cell passes `test`, which must not mind letter case."""
        names, codes = self.kinds
        return np.array([bool(test(name)) for name in names])[codes]

    def equals(self, wanted: Iterable[object]) -> Mask:
        """The rows that hold one of `wanted`. Letter case does not count, and 1.0 is 1."""
        keys = {key(one) for one in wanted}
        # 1.10 may be a number, or a part that is not 1.1. So a match as text rules out others.
        typed = {one for one in map(key, self.whole.kinds[0]) if not one.isdigit()}
        values = set(map(_value, keys - typed))
        return self.where(lambda cell: key(cell) in keys or _value(key(cell)) in values)

    def read(self, cells: list[str]) -> tuple[Floats, bool]:
        """`cells` as numbers, with NaN for the others, and whether commas are decimal marks."""
        if (plain := self._read_plain(cells)) is not None:
            return plain, False
        others = self.unfiltered.cells() if self.unfiltered else []
        notation = Notation(dict.fromkeys(chain(cells, others)), self.separator)
        if len(notation.examples) == 2:
            first, second = notation.examples.values()
            problem = f"{shown(second)} and {shown(first)} have different decimal marks. Use one."
            raise InputError(self.about(problem, cells.index(second) if second in cells else None))
        numbers = array("d")
        try:
            for cell in cells:
                numbers.append(float(notation.read(cell) or math.nan))
        except InputError as error:
            raise InputError(self.about(str(error), len(numbers))) from None
        return np.array(numbers), "," in notation.examples

    def _read_plain(self, cells: list[str]) -> Floats | None:
        """The quick way, for digits alone or with points that can only be decimal points."""
        text = "".join(cells)
        if not (text.isascii() and text.replace(".", "").isdigit()):
            return None
        if "." in text and "." not in Notation(cells[:_SAMPLE], self.separator).examples:
            return None
        try:
            return np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            return None

    @cached_property
    def numbers(self) -> Floats:
        """The numbers for a look at the column. An ambiguous 1,234 is taken as 1234."""
        try:
            return self.read(self.cells())[0]
        except InputError:
            ungrouped = [re.sub(r"[.,](?=\d{3}\b)", "", cell) for cell in self.cells()]
            return self.read([cell.replace(",", ".") for cell in ungrouped])[0]

    def only(self, keep: list[bool], rows: Sequence[int]) -> "Column":
        """This column with the rows to `keep`, whose numbers are `rows`."""
        return replace(
            self, rows=rows, cells=lambda: list(compress(self.cells(), keep)), unfiltered=self
        )


def listed(items: Sequence[object]) -> str:
    """Some columns or cells, as a message quotes them."""
    quoted = [str(item) if isinstance(item, Column) else shown(item) for item in items[:12]]
    return ", ".join(quoted) + (", ..." if len(items) > 12 else "")


@dataclass(frozen=True)
class DataTable:
    """`columns` of one length. `short` has the fault of the first row of each lesser width."""

    name: str
    columns: list[Column]
    rows: Sequence[int]
    short: dict[int, str] = field(default_factory=dict)

    def headed(self, heading: object) -> list[Column]:
        """The columns with that heading, or else with spaces for its underscores or the reverse."""
        same = [column for column in self.columns if key(column.heading) == key(heading)]
        spaced = key(heading).replace("_", " ")
        return same or [c for c in self.columns if key(c.heading).replace("_", " ") == spaced]

    def column(self, name: object, keyword: str) -> Column:
        """The `checked` column with that heading, or at that position from 1, for `keyword`."""
        found = self.headed(name)
        if not found and re.fullmatch("0*[1-9][0-9]{0,5}", str(name)):
            found = self.columns[int(str(name)) - 1 :][:1]
        if len(found) > 1:
            raise InputError(
                f"{self.name} has {len(found)} columns headed {shown(name)}. "
                f"Choose one by its position, such as {keyword}={found[0].place + 1}."
            )
        if found:
            return found[0] if keyword == "ignore" else found[0].checked()
        near = get_close_matches(str(name), [column.heading for column in self.columns], n=1)
        hint = f"Did you mean {near[0]!r}?" if near else f"Its columns are {listed(self.columns)}."
        purpose = "" if keyword == "column" else f" for {keyword}"
        if self.columns[0].guessed_encoding:
            hint += decoding.hint(f"{name} {hint}")
        raise InputError(f"{self.name} has no column {shown(name)}{purpose}. {hint}")

    def only(self, keep: Mask) -> "DataTable":
        chosen = keep.tolist()
        rows = array("q", compress(self.rows, chosen))
        return replace(self, columns=[c.only(chosen, rows) for c in self.columns], rows=rows)


def gather(sheet: Sheet, header: list[str], start: int) -> DataTable:
    """The rows from `sheet.sample[start]` on, as a table. A row that is too long is refused."""
    in_workbook = sheet.separator is None
    width = len(header) or sheet.usual_width(start)
    if in_workbook:
        width = max(len(header), *(len(cells) for _, cells in sheet.sample[start:]))
    needed = max(sheet.numeric(start, width), default=0)
    usual = max(width, sheet.usual_width(start))
    numbers, short = array("q"), dict[int, str]()
    held: list[list[str]] = [[] for _ in range(width)]
    rows = iter(sheet.rows(start))
    while block := list(islice(rows, _BLOCK)):
        for i, (number, cells) in enumerate(block):
            if len(cells) == width:
                continue
            if problem := sheet.ragged(cells, width, needed, usual):
                if len(cells) > width:
                    raise InputError(f"{sheet.name}, row {number}: {problem}")
                short.setdefault(len(cells), f"{sheet.name}, row {number}: {problem}")
            block[i] = number, (cells + [""] * width)[:width]
        numbers.extend(number for number, _ in block)
        for own, part in zip(held, zip(*(cells for _, cells in block), strict=True), strict=True):
            # A workbook's cells are kept as they are, since they know which are stored numbers.
            own.extend(part if in_workbook else ["\0".join(part)])
    headings = header + [""] * (width - len(header))
    loaders = [own.copy if in_workbook else packed(own) for own in held]
    origin = sheet.separator or "", None, sheet.guessed_encoding
    columns = [
        Column(sheet.name, str(headings[i]), i, numbers, loaders[i], *origin) for i in range(width)
    ]
    return DataTable(sheet.name, columns, numbers, short)
