"""Sentences and tables as cell outputs.

They are Markdown with a fixed number of digits, which renders everywhere and which nbval compares.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real

import numpy as np
from IPython.display import display

from maintlib.core.formatting import rounded, table


def plain(text: object) -> str:
    """Markdown that shows `text` as it is, for whatever came from a user."""
    escaped = re.sub(r"[\\`*_{}\[\]<>#|~&!@:\"']", lambda m: f"&#{ord(m[0])};", str(text))
    # MathJax looks for its delimiters in the finished page, and skips only this class.
    if "$" in escaped or "&#92;" in escaped:
        escaped = f'<span class="mathjax_ignore">{escaped.replace("$", "&#36;")}</span>'
    return " ".join(escaped.split())


def publish(
    markdown: str, box: str = "", anchor: str = "", record: Mapping[str, object] | None = None
) -> None:
    """Display Markdown, as a call-out of the CSS class `box` if one is named."""
    page = markdown
    if box:
        quoted = "\n".join(f"> {line}".rstrip() for line in markdown.splitlines())
        named = f' id="{anchor}"' if anchor else ""
        page = f'<div class="{box}"{named}>\n\n{quoted}\n\n</div>'
    metadata = {"maintlib": record} if record else {}
    display({"text/markdown": page}, raw=True, metadata=metadata)


def say(markdown: str) -> None:
    """Display a sentence that quotes computed numbers."""
    publish(markdown)


def fold(summary: str, markdown: str) -> str:
    """Markdown that opens on a click."""
    return f"<details><summary>{summary}</summary>\n\n{markdown}\n\n</details>"


class Table:
    """A table of Markdown cells. Floats are shown to `digits` significant digits."""

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 4):
        self._header = list(header)
        self._rows = [[self._cell(x, digits) for x in row] for row in rows]
        if any(len(row) != len(header) for row in self._rows):
            raise ValueError(f"Every row must have {len(header)} cells, as the header does.")

    def _cell(self, x: object, digits: int) -> str:
        if isinstance(x, np.ndarray) and x.ndim == 0:
            x = x.item()
        if isinstance(x, Real) and not isinstance(x, Integral):
            return rounded(float(x), digits)
        return str(x)

    def _repr_markdown_(self) -> str:
        return table(self._header, self._rows)

    def __repr__(self) -> str:
        return f"<table of {len(self._rows)} rows>"
