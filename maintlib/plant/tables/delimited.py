"""From lines of text to rows of cells: finding the separator, and splitting at it.

A file that is valid by RFC 4180 is read as that says. The csv module alone would not do for the
others: it lets one stray quote swallow the rows after it, and cuts a hand-typed
`weibull(shape=2, scale=9)` in two.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, pairwise, tee

from maintlib.core.errors import InputError, shown
from maintlib.plant.tables.dates import is_date
from maintlib.plant.tables.numerals import is_number, without_bound

NumberedLine = tuple[int, str]
Row = tuple[int, list[str]]
"""A row's number in the file, from 1, and its cells without the spaces around them."""

_SPECIAL = re.compile(r'["(\[]')
_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')
_A_VALUE_IN_BRACKETS = re.compile(r"\w ?\([^()]*=|\[ *[\d.eE+-]+[ ,;][\d .,;eE+-]*\d[ ,]*\]")


@cache
def _cell(separator: str, brackets: bool) -> re.Pattern[str]:
    stop = re.escape(separator) or r"\x00"
    pad = rf"[^\S{stop}]*+"
    quoted = rf'"(?P<quoted>(?:[^"]|"")*+)"{pad}(?={stop}|\Z)'
    bracketed = rf'(?:[A-Za-z_]++ ?\((?:"[^"]*+"|[^()"])*+\)|\[[^\[\]]*+\]){pad}(?={stop}|\Z)'
    bare = f"{bracketed}|" * brackets + f"[^{stop}]*+"
    end = r"\s++" if separator == " " else stop
    return re.compile(rf"{pad}(?:{quoted}|(?P<bare>{bare}))(?:{end}|(?P<last>\Z))")


@cache
def _regular(separator: str) -> re.Pattern[str]:
    """A line that the csv module splits as `_cell` does, and several times as fast."""
    stop = re.escape(separator)
    cell = rf'(?:"(?:[^"]++|"")*+"|[^"(\[{stop}\n]*+)'
    return re.compile(rf"{cell}(?:{stop}{cell})*+")


def _matches(line: str, separator: str, brackets: bool = True) -> Iterator[re.Match[str]]:
    for found in _cell(separator, brackets).finditer(line.strip() if separator == " " else line):
        yield found
        if found["last"] is not None:
            return


def _split_plain(line: str, separator: str) -> list[str]:
    """The separator " " is any run of spaces, and "" is none at all."""
    if separator == " ":
        return re.split(r"[ \t]+", line.strip())
    return line.split(separator) if separator else [line]


def _split_quickly(line: str, separator: str) -> list[str] | None:
    """The cells of a line that is a whole row, with no bracket or quote to think about."""
    if not _SPECIAL.search(line):
        return _split_plain(line, separator)
    if separator.strip(" ") and len(line) < 10_000 and _regular(separator).fullmatch(line):
        return next(csv.reader([line], delimiter=separator))
    return None


def _split(line: str, separator: str, brackets: bool = True) -> list[str]:
    """The cells of any row. With `brackets`, a separator inside them parts no cells."""
    found = _matches(line, separator, brackets)
    return [m["quoted"].replace('""', '"') if m["quoted"] else m["bare"] or "" for m in found]


def _is_open(line: str, separator: str) -> bool:
    """Whether `line` ends inside quotes."""
    return any(
        (m["bare"] or "").startswith('"')
        and _INSIDE_QUOTES.fullmatch(m.string, m.start("bare") + 1)
        for m in _matches(line, separator, bool(_A_VALUE_IN_BRACKETS.search(line)))
    )


def _lines_to_close(following: Iterator[NumberedLine], separator: str) -> int:
    """How many of the `following` lines finish a row that ends inside quotes.

    It is 0 if the quote is a stray one, since no cell ends with another.
    """
    for count, (_, line) in enumerate(following, 1):
        if _INSIDE_QUOTES.fullmatch(line):
            continue
        if next(_matches(rest := f'"{line}', separator))["quoted"] is None:
            break
        if not _is_open(rest, separator):
            return count
    return 0


def _are_ditto_marks(row: str, separator: str) -> bool:
    """Whether the first and last lines of `row` are rows too, with a lone quote in one column."""
    first, *_, last = (_split_plain(line, separator) for line in row.split("\n"))
    return len(first) == len(last) > 1 and ('"', '"') in zip(first, last, strict=True)


def rows(lines: Iterable[NumberedLine], separator: str, name: str = "") -> Iterator[Row]:
    """The rows that hold anything. A quoted cell may span lines. `name` is the file's."""
    (source,) = tee(lines, 1)  # A further tee of this one looks ahead, and takes no line from it.
    width = 0
    for number, line in source:
        if (cells := _split_quickly(line, separator)) is None:
            if '"' in line and _is_open(line, separator):
                more = islice(source, _lines_to_close(tee(source)[1], separator))
                line = "\n".join([line, *(text for _, text in more)])
            if name and "\n" in line and _are_ditto_marks(line, separator):
                raise InputError(
                    f'{name}, row {number}: a lone " may be a ditto mark, or may open a cell of '
                    "several lines. Write out what each ditto mark stands for."
                )
            cells = _split(line, separator)
            if len(cells) < width and not _A_VALUE_IN_BRACKETS.search(line):
                standard = _split(line, separator, brackets=False)
                cells = standard if len(standard) == width else cells
        if any(cells := list(map(str.strip, cells))):
            width = len(cells)
            yield number, cells


def counts_up(cells: list[str]) -> bool:
    """Whether `cells` are an index: consecutive whole numbers, from 0 or 1 unless they are many."""
    if not all(re.fullmatch(r"[0-9]{1,18}(\.0*)?", cell) for cell in cells) or len(cells) < 2:
        return False
    values = [int(cell.partition(".")[0]) for cell in cells]
    return all(b == a + 1 for a, b in pairwise(values)) and (values[0] <= 1 or len(values) >= 5)


def _is_value(cell: str) -> bool:
    return is_number(without_bound(cell)) or is_date(cell)


def _merit(sample: list[NumberedLine], separator: str) -> float:
    """The share of rows that are equally wide, plus the share of the text that is values."""
    table = [cells for _, cells in rows(sample, separator)]
    widths = Counter(len(cells) for cells in table if len(cells) > 1)
    if not widths:
        return 0
    width, agreeing = widths.most_common(1)[0]
    numeric = [cells for cells in table if any(map(is_number, cells))]
    if separator == " ":
        # Spaces also part words, so they count only in a regular table or in a list of numbers.
        listed = [cells for cells in numeric if all(map(is_number, cells))]
        regular = all(len(cells) == width for cells in table[-len(numeric) - 1 :])
        if not (numeric and regular) and not (listed and len(listed[0]) >= 5):
            return 0
    elif 2 * widths.total() < len(numeric):
        return 0
    cells = [cell for cells in table for cell in cells]
    share = sum(len(cell) for cell in cells if _is_value(cell)) / sum(map(len, cells))
    return agreeing / len(table) + share


def _parts_columns(mark: str, numbers: list[str], lines: int, heading: str) -> bool | None:
    """Whether the comma or the space in `numbers` parts two columns. None if it may or may not.

    `lines` is the number of lines below the heading, some of which may be no numbers.
    """
    pairs = [number.split(mark) for number in numbers if mark in number]
    if not pairs or any(len(pair) != 2 for pair in pairs):
        return False
    left, right = [a for a, _ in pairs], [b for _, b in pairs]
    in_every_line = len(pairs) == lines
    if mark == " ":
        return None if in_every_line and len(heading.split()) in (0, 2) else False
    looks_like_a_status = set(right) <= {"0", "1"}
    if looks_like_a_status:
        return None if len(pairs) > lines / 2 else False
    is_within_numbers = "." in left[0] or any(re.match(r"0\d", b) for b in right)
    if heading or not in_every_line or is_within_numbers:
        return False
    if counts_up(left):
        is_surely_an_index = len(left) >= 8 and len(set(right)) > 2
        return True if is_surely_an_index else None
    has_many_decimals = max(map(len, right)) > 2
    return None if has_many_decimals else False


def _one_column(sample: list[NumberedLine], name: str) -> bool:
    """Whether each line below the heading is one number, even if it has commas or spaces in it."""
    first = next((i for i, (_, line) in enumerate(sample) if is_number(line.strip())), len(sample))
    heading = sample[first - 1][1] if first else ""
    body = [line.strip() for _, line in sample[first:]]
    numbers = list(filter(is_number, body))
    is_a_list_in_one_line = len(sample) == 1 and len(re.split("[, ]", sample[0][1].strip())) > 2
    if len(numbers) <= len(body) / 2 or is_a_list_in_one_line or re.search(r"[;\t|]", heading):
        return False
    if len(_split(heading, ",")) > 1:  # As "Time, hours" has.
        return len(body) > 2 and not any("," in line for line in body)
    parted = [_parts_columns(mark, numbers, len(body), heading) for mark in ", "]
    if None in parted:
        raise InputError(
            f"{name}, row {sample[first][0]}: {shown(body[0])} is ambiguous: it may be one "
            "number or two columns. Write numbers like 1234.5, or give two columns a header "
            "such as hours,failed."
        )
    return not any(parted)


def _is_standard(sample: list[NumberedLine], separator: str) -> bool:
    """Whether the lines are a header and rows of just its width, as a program writes them."""
    try:
        header, *body = csv.reader((line for _, line in sample), delimiter=separator, strict=True)
    except (csv.Error, ValueError):
        return False
    is_a_header = not any(cell.startswith(" ") or _is_value(cell) for cell in header)
    return is_a_header and len(header) > 1 and set(map(len, body)) == {len(header)}


def find_separator(sample: list[NumberedLine], name: str) -> str:
    """The separator of the file `name`, from its first lines that are not blank."""
    standard = [separator for separator in "\t;|," if _is_standard(sample, separator)]
    if not standard and _one_column(sample, name):
        return ""
    merits = {separator: _merit(sample, separator) for separator in standard or "\t;|, "}
    if len(sample) == 1 and re.fullmatch(r"(?=.*\d,\d)(?=.*, )[\d., ]+", sample[0][1]):
        raise InputError(f"{name} is ambiguous: its commas differ. Put one number on each line.")
    if len(sample) > 1 and max(merits.get(separator, 0) for separator in "\t;|,") >= 1:
        merits.pop(" ", None)
    # Among equals, the one that makes more columns is the less likely to fit by chance.
    best = max(merits, key=lambda s: (merits[s], s in standard and sample[0][1].count(s)))
    return best if merits[best] else ""
