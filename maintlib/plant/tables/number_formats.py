"""What a workbook's stored number means, by its number format (ECMA-376, part 1, 18.8.30-31)."""

import datetime as dt
import operator
import re
from functools import lru_cache
from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, from_excel

from maintlib.plant.tables.cells import Since1904, Stored, Unknown, as_text

# The East Asian and Thai formats. One id is a date in Japan and a time in China, so the size of
# the number decides, as it does for h:mm.
BUILT_IN = BUILTIN_FORMATS | dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "h:mm")
_LONGEST_DURATION = 20_000  # days. A larger number is a date, shown by its time of day.
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
_CONDITION = re.compile(r"\[([<>=]+) *(-?\d*\.?\d+)\]")
_COMPARE = {"<": operator.lt, "=": operator.eq, ">": operator.gt}
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*]|[_*].|[eE][+-]|([0#?]|general)|(.)', re.IGNORECASE)


class _Section(NamedTuple):
    condition: re.Match[str] | None
    shows: str
    """A "date", a "clock", the hours "elapsed" or a "number"."""
    signed: str
    """A number with the signs of censoring that the format adds, such as "{}+"."""

    def takes(self, number: float) -> bool:
        met = self.condition
        return not met or any(_COMPARE[sign](number, float(met[2])) for sign in met[1])


def _section(code: str) -> _Section:
    shows = "number"
    if is_date_format(code):
        letters = set(re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", code.lower()))
        is_clock = letters & set("hs") and not letters & set("dy")
        shows = "elapsed" if is_timedelta_format(code) else "clock" if is_clock else "date"
    face = "".join("\0" if m[3] else m[1] or m[2] or m[4] or "" for m in _TOKEN.finditer(code))
    before = "".join(re.findall("[<>≤≥=]", face.partition("\0")[0]))
    after = "".join(re.findall("[+*]", face.rpartition("\0")[2]))
    return _Section(_CONDITION.search(code), shows, f"{before}{{}}{after}")


@lru_cache
def _sections(form: str) -> list[_Section]:
    """The sections of `form`, and a plain one for a number that meets none of their conditions."""
    return [_section(code) for code in (*_SECTION.findall(form), "")]


def as_formatted(number: float, form: str, epoch: dt.datetime) -> str:
    """The cell that `number` is under the format `form`, with all of its digits."""
    # Without conditions it is the first, since the others only give 0 or a sign another look.
    _, shows, signed = next(section for section in _sections(form) if section.takes(number))
    if shows == "number":
        # A format such as 000 is how a workbook keeps the zeros of asset 007.
        text = repr(number).zfill(len(form) if type(number) is int and not form.strip("0") else 0)
        if signed != "{}":
            return signed.format(text)
        return Since1904(text) if epoch == MAC_EPOCH else Stored(text)
    elapsed = shows == "elapsed" or (shows == "clock" and number < _LONGEST_DURATION)
    try:
        return signed.format(as_text(from_excel(number, epoch, timedelta=elapsed)))
    except (OverflowError, ValueError):
        return Unknown("#VALUE!")
