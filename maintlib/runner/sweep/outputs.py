"""What a sweep leaves: the spreadsheet, the summary plot and the index of reports."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from maintlib.data.cases import Cases
from maintlib.results import rounded
from maintlib.runner.chapters import Chapter
from maintlib.runner.sweep.work import Outcome
from maintlib.values import value

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"\s*[-+][0-9.,]+(e[-+]?[0-9]+)?\s*", re.IGNORECASE)
_INDEX_MARK = '<h1 id="sweep">'


def _header(chapter: Chapter, cases: Cases) -> list[str]:
    added = [*chapter.result_names, "error"]
    return [f"{name} (input)" if name in added else name for name in cases.header] + added


def _written(x: Any) -> str:
    """A result as `-p` would read it."""
    return x if isinstance(x, str) else json.dumps(x)


def _inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def spreadsheet(chapter: Chapter, cases: Cases, outcomes: Sequence[Outcome]) -> bytes:
    text, names = io.StringIO(), chapter.result_names
    writer = csv.writer(text)
    writer.writerow(map(_inert, _header(chapter, cases)))
    for row, outcome in zip(cases.rows, outcomes, strict=True):
        results = [_written(outcome.results.get(name, "")) for name in names]
        writer.writerow(map(_inert, [*row.cells, *results, outcome.error]))
    # Excel needs the byte-order mark to read anything but ASCII, and some programs trip on it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _abscissa(cases: Cases) -> tuple[str, np.ndarray]:
    """The one parameter that varies, if it is a number, or else the row."""
    columns = {n: [row.given.get(n, "") for row in cases.rows] for n in cases.columns.values()}
    varying = [name for name, cells in columns.items() if len(set(cells)) > 1]
    if len(varying) == 1:
        numbers = [value(cell) for cell in columns[varying[0]]]
        if all(isinstance(x, int | float) and math.isfinite(x) for x in numbers):
            return varying[0].replace("_", " "), np.array(numbers, dtype=float)
    return "row of the file", np.array([row.number for row in cases.rows])


def plot(chapter: Chapter, cases: Cases, outcomes: Sequence[Outcome]) -> bytes:
    """One panel for each result that is a number. "Never" is drawn along the top."""
    from matplotlib import style
    from matplotlib.figure import Figure

    from maintlib.notebook.plots import BLUE, ORANGE, STYLE, png

    label, x = _abscissa(cases)
    solved = [outcome.results for outcome in outcomes if not outcome.error]
    x = x[[not outcome.error for outcome in outcomes]]
    names = [n for n in chapter.result_names if not solved or type(solved[0][n]) in (float, str)]
    with style.context(STYLE):
        figure = Figure(figsize=(7, 0.8 + 1.9 * len(names)))
        panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
        size = 5 if len(solved) < 200 else 1.5
        for axes, name in zip(panels, names, strict=True):
            y = np.array([float(results[name]) for results in solved])
            never = np.isinf(y)
            axes.plot(x[~never], y[~never], "o", color=BLUE, markersize=size)
            if (~never).any() and y[~never].max() > 1e3 * y[~never].min() > 0:
                axes.set_yscale("log")
            title = name.replace("_", " ")
            if never.any():
                top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
                axes.plot(x[never], np.ones(never.sum()), "^", color=ORANGE, markersize=size, **top)
                title += f" (▲ never, in {never.sum():,} of the rows)"
            axes.set_title(title, pad=9)
            axes.margins(y=0.15)
        panels[-1].set_xlabel(label)
        panels[-1].locator_params(axis="x", integer=x.dtype.kind == "i")
        figure.suptitle(f"{chapter.name}: {len(solved):,} of {len(outcomes):,} rows solved")
        return png(figure)


def index(chapter: Chapter, cases: Cases, outcomes: Sequence[Outcome], keys: list[str]) -> bytes:
    from maintlib.runner.report import document

    def line(tag: str, first: str, texts: Sequence[Any]) -> str:
        shown = [rounded(x) if isinstance(x, float) else escape(_written(x)) for x in texts]
        return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in [first, *shown])}</tr>"

    lines, names = [line("th", "report", _header(chapter, cases))], chapter.result_names
    for row, outcome, key in zip(cases.rows, outcomes, keys, strict=True):
        link = f"row&nbsp;{row.number}"
        if not outcome.error:
            link = f'<a href="reports/{key}/{chapter.name}.html">{link}</a>'
        results = [outcome.results.get(name, "") for name in names]
        lines.append(line("td", link, [*row.cells, *results, outcome.error]))
    title = f"A sweep of {chapter.name}"
    body = (
        f'{_INDEX_MARK}{title}</h1><p><a href="results.csv">results.csv</a> has every digit.</p>'
        f'<div class="wide"><table>{"".join(lines)}</table></div>'
        '<p><img src="summary.png" alt="The results of the table, plotted for each row."></p>'
    )
    return document(title, body).encode()


def is_index(path: Path) -> bool:
    """Whether `path` is a page that `index` wrote."""
    return path.is_file() and _INDEX_MARK.encode() in path.read_bytes()
