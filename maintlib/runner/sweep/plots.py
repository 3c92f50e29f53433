"""A sweep's plots: the results of its rows, and the forecast."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from maintlib.core.checks import Floats
from maintlib.core.values import value
from maintlib.plant.advice.drawing import BLUE, GREY, ORANGE, STYLE, literal, plain_ticks, png
from maintlib.plant.records.cases import Cases
from maintlib.runner.sweep.budget import Budget
from maintlib.runner.sweep.ledger import Ledger


def _abscissa(cases: Cases) -> tuple[str, Floats]:
    """The one parameter that varies, if it is a number, or else the row."""
    first = cases.rows[0].given
    varying = [
        name
        for name in dict.fromkeys([*cases.columns.values(), *cases.templates])
        if any(row.given.get(name) != first.get(name) for row in cases.rows)
    ]
    if len(varying) == 1:
        numbers = [value(row.given.get(varying[0], "")) for row in cases.rows]
        if all(isinstance(x, int | float) and math.isfinite(x) for x in numbers):
            return varying[0].replace("_", " "), np.array(numbers, dtype=float)
    return "row of the file", np.array([row.number for row in cases.rows])


@style.context(STYLE)
def summary(ledger: Ledger, names: Sequence[str]) -> bytes:
    """One panel for each named result that is a number. "Never" is drawn along the top."""
    label, x = _abscissa(ledger.cases)
    solved = [outcome.results for outcome in ledger.outcomes if outcome.results]
    x = x[[bool(outcome.results) for outcome in ledger.outcomes]]
    columns = {
        name: np.array([results.get(name, math.nan) for results in solved], dtype=float)
        for name in names
        if not solved or isinstance(solved[0].get(name, math.nan), float | str)
    }
    # Without repairs every repair limit is 0, and its panel would say nothing.
    columns = {name: y for name, y in columns.items() if y.any()} or columns
    figure = Figure(figsize=(7, 0.8 + 1.9 * len(columns)))
    panels = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
    size = 5 if len(solved) < 200 else 1.5
    for axes, (name, y) in zip(panels, columns.items(), strict=True):
        never, finite = np.isinf(y), np.isfinite(y)
        axes.plot(x[finite], y[finite], "o", color=BLUE, markersize=size)
        if finite.any() and y[finite].max() > 1e3 * y[finite].min() > 0:
            axes.set_yscale("log")
        title = name.replace("_", " ")
        if never.any():
            top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(x[never], np.ones(never.sum()), "^", color=ORANGE, markersize=size, **top)
            title += f" (▲ never, in {never.sum():,} of the rows)"
        axes.set_title(title, pad=9)
        axes.margins(y=0.15)
        plain_ticks(axes.yaxis)
    plain_ticks(panels[-1].xaxis)
    panels[-1].set_xlabel(label)
    panels[-1].locator_params(axis="x", integer=x.dtype.kind == "i")
    figure.suptitle(
        f"{ledger.chapter.name}: {len(solved):,} of {len(ledger.outcomes):,} rows solved"
    )
    return png(figure)


@style.context(STYLE)
def forecast(budget: Budget) -> bytes:
    widths = budget.ends - budget.starts
    bars = {"x": budget.starts + widths / 2, "width": widths * (0.9 if len(widths) < 80 else 1)}
    figure = Figure(figsize=(7, 5.2))
    money, events = figure.subplots(2, sharex=True)
    money.bar(height=budget.cost, color=GREY, **bars)
    money.set_title(literal(budget.units.money_axis("Expected cost in each period")))
    events.bar(height=budget.planned, color=BLUE, label="planned", **bars)
    after_failure = {"color": ORANGE, "hatch": "//", "edgecolor": "white", "linewidth": 0}
    events.bar(
        height=budget.failures,
        bottom=budget.planned,
        label="after a failure",
        **after_failure | bars,
    )
    events.set_title("Expected replacements in each period")
    events.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)
    events.set_xlim(0, budget.ends[-1])
    if len(budget.ends) <= 12:
        events.set_xticks([0, *budget.ends])
    events.set_xlabel(literal(budget.units.time_axis("time from now")))
    for axis in (money.yaxis, events.yaxis, events.xaxis):
        plain_ticks(axis)
    figure.suptitle(literal(budget.headline(), 90))
    if caveats := budget.caveats():
        figure.supxlabel("\n".join(caveats), color=ORANGE, size="small")
    return png(figure)
