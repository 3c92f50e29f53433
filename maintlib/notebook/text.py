"""Sentences and tables as cell outputs.

They are Markdown with a fixed number of digits, which renders everywhere and which nbval compares.
"""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from IPython.display import display

from maintlib.case import Case
from maintlib.notebook.agreement import STANDARD_ERRORS, simulated
from maintlib.probability import laws
from maintlib.results import Estimate, rounded


def plain(text: object) -> str:
    """Markdown that shows `text` as it is, for whatever came from a user."""
    escaped = re.sub(r"[\\`*_{}\[\]<>#|~&!@:\"']", lambda m: f"&#{ord(m[0])};", str(text))
    # MathJax looks for its delimiters in the finished page, and skips only this class.
    if "$" in escaped or "&#92;" in escaped:
        escaped = f'<span class="mathjax_ignore">{escaped.replace("$", "&#36;")}</span>'
    return " ".join(escaped.split())


def publish(markdown: str, box: str = "", anchor: str = "", record: Any = None) -> None:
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


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table, with its columns of numbers set to the right."""
    cells = [[str(x) for x in row] for row in rows]
    numeric = re.compile(r"[-+−*\d.,e%∞± ]*")
    rule = [
        "--:" if all(numeric.fullmatch(row[i]) for row in cells) else ":--"
        for i in range(len(header))
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *cells))


class Table:
    """A table of Markdown cells. Floats are shown to `digits` significant digits."""

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4):
        self._digits = digits
        self._header = list(header)
        self._rows = [[self._cell(x) for x in row] for row in rows]
        if any(len(row) != len(header) for row in self._rows):
            raise ValueError(f"Every row must have {len(header)} cells, as the header does.")

    def _cell(self, x: Any) -> str:
        x = x.item() if getattr(x, "ndim", None) == 0 else x
        is_float = isinstance(x, Real) and not isinstance(x, Integral)
        return rounded(float(x), self._digits) if is_float else str(x)

    def _repr_markdown_(self) -> str:
        return table(self._header, self._rows)

    def __repr__(self) -> str:
        return f"<table of {len(self._rows)} rows>"


def _written(given: Any) -> str:
    if isinstance(given, list):
        return f"[{', '.join(map(_written, given))}]"
    if laws.is_scipy(given):
        listed = ", ".join(f"{name}={x:g}" for name, x in laws.parameters(given).items())
        return f"{given.dist.name}({listed})"
    return "none" if given is None else getattr(given, "__name__", str(given))


def recommend(case: Case) -> None:
    """Display the case's parameters as they were read, and the recommendation with its caveats."""
    rows = [(f"`{name}`", plain(_written(given))) for name, given in case.parameters.items()]
    best = case.best
    display(Table(["Parameter", "Value"], rows))
    lines = [f"**{plain(best.advice())}**", *(f"Note: {plain(note)}" for note in best.notes)]
    publish("\n\n".join(lines), box="advice")


def confirm(what: str, exact: float, estimate: Estimate) -> None:
    """Set a simulation of the reader's case beside the computed value.

    It reports a gap without stopping the chapter, since rare events can fool a simulation.
    """
    verdict = f"They agree within {STANDARD_ERRORS} standard errors."
    if not simulated(exact, estimate).passed:
        verdict = (
            f"**They differ by more than {STANDARD_ERRORS} standard errors**, so the simulation "
            "does not confirm this case. That happens when the value rests on events too rare to "
            "be drawn; try another `seed` before you rely on it."
        )
    say(f"{what} is {rounded(exact)} by computation and {estimate} by simulation. {verdict}")
