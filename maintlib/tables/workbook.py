"""The sheets of an xlsx workbook, as the same rows of text that a CSV file gives."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any

from maintlib.errors import InputError
from maintlib.tables.delimited import Row
from maintlib.tables.numerals import Stored


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A format such as 000 is how a workbook keeps the zeros of asset 007.
        form = cell.number_format
        digits = len(form) if isinstance(value, int) and not form.strip("0") else 0
        return Stored(repr(value).zfill(digits))
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return "-" * (value.days < 0) + clock
    if isinstance(value, dt.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()


class Workbook:
    """The workbook in `data`, which is refused if it unpacks to more than `max_bytes`."""

    def __init__(self, data: bytes, name: str, max_bytes: int, max_rows: int) -> None:
        self._data, self._name, self._max_rows = data, name, max_rows
        with self._reading(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > max_bytes:
            raise InputError(
                f"{name} unpacks to {size / 1e6:,.1f} MB, and the limit is {max_bytes / 1e6:g} MB. "
                "Save only the columns needed, as CSV."
            )
        self._formulas = self._load(data_only=False)
        self.titles = [s.title for s in self._formulas.worksheets if s.sheet_state == "visible"]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # openpyxl warns of styles and extensions that it could not write back.
                warnings.simplefilter("ignore")
                yield
        except Exception as error:  # A damaged file can fail anywhere in zipfile, XML or openpyxl.
            raise InputError(
                f"{self._name} is damaged, or is not an xlsx workbook. "
                "Open it in a spreadsheet, and save it as xlsx or CSV."
            ) from error

    def _load(self, *, data_only: bool) -> Any:
        from openpyxl import load_workbook

        with self._reading():
            source = io.BytesIO(self._data)
            return load_workbook(source, read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _values(self) -> Any:
        return self._load(data_only=True)

    def _cells(self, book: Any, title: str) -> Iterator[tuple[int, Any]]:
        sheet = book[title]
        # Some programs declare too small a range, and openpyxl would stop at its end.
        sheet.reset_dimensions()
        numbered = enumerate(sheet.iter_rows(), 1)
        while True:
            with self._reading():
                block = list(islice(numbered, 100))
            if not block:
                return
            yield from block

    def rows(self, title: str) -> Iterator[Row]:
        """The rows that hold anything. A formula gives its saved value, or else its own text."""
        saved = None
        for number, row in self._cells(self._formulas, title):
            if number > self._max_rows + 1:
                raise InputError(
                    f"{self._name} has more than the limit of {self._max_rows:,} rows. Split it."
                )
            if any(cell.data_type == "f" for cell in row):
                saved = saved or self._cells(self._values, title)
                values = next(cells for n, cells in saved if n == number)
                row = [
                    own if value.value is None and value.data_type == "n" else value
                    for own, value in zip(row, values, strict=True)
                ]
            if any(cells := [_text(cell) for cell in row]):
                yield number, cells
