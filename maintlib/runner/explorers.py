"""A chapter's explorer, made to move: every case behind its sliders is solved here.

The page's script, book/_static/explorer.js, only picks among the answers.
"""

import json
from collections.abc import Mapping
from importlib.util import find_spec
from inspect import signature
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, FixedTicker, Range1d
from bokeh.models.annotations.geometry import BoxAnnotation
from bokeh.plotting import figure
from numpy.typing import ArrayLike

from maintlib.core import shell
from maintlib.notebook.explorer import Slider, filled
from maintlib.plant.advice import account
from maintlib.plant.advice.drawing import BLUE, NEARLY_AS_GOOD, STROKES, frame, log_locator
from maintlib.plant.advice.wording import quietly
from maintlib.runner.chapters import Chapter
from maintlib.runner.markup import render
from maintlib.runner.run import arguments

BOKEH = Path(str(find_spec("bokeh").origin)).parent / "server/static/js/bokeh.min.js"  # type: ignore[union-attr]
_TICKS = """const size = Math.abs(tick);
return size && size < 1e-4 ? Number(tick.toPrecision(6)).toExponential()
  : tick.toLocaleString("en", {maximumSignificantDigits: 8});"""


def _points(values: ArrayLike) -> list[float | None]:
    return [float(f"{x:.6g}") if np.isfinite(x) else None for x in np.asarray(values, dtype=float)]


def _axis(label: str, span: tuple[float, float], log: bool) -> dict[str, object]:
    # Bokeh's own ticks leave the lower part of a short logarithmic axis without a number.
    ticks = _points(log_locator(*span).tick_values(*span)) if log else None
    return {"label": label, "range": span, "log": log, "ticks": ticks}


def _state(chapter: Chapter, parameters: Mapping[str, Any]) -> dict[str, Any]:
    # The model's own defaults hold for what the explorer leaves out, and not the chapter's example.
    taken = signature(chapter.model).parameters | signature(chapter.model.optimize).parameters
    left_out = {k: taken[k].default for k in chapter.parameters if k in taken}
    case = chapter.case(left_out | {**parameters})
    advice = account(case)
    picture = advice.picture()
    assert picture, "An explorer needs an account that has a picture."
    command = shell.command(arguments(chapter, case, always=parameters))
    assert command, "An explorer has no results.json, so every shell must take its parameters."
    x_range, y_range = frame(picture)
    return {
        "action": advice.action(),
        "saving": advice.saving(),
        "notes": advice.notes,
        "command": command,
        "lines": [
            {"x": _points(x), "y": _points(y), "label": label} for x, y, label in picture.lines
        ],
        "best": picture.best._asdict(),
        "band": picture.band and np.clip(picture.band, *x_range).tolist(),
        "x": _axis(picture.x_label, x_range, picture.log_x),
        "y": _axis(picture.y_label, y_range, picture.log_y),
    }


def _plot(log_x: bool, log_y: bool) -> Any:
    """An empty plot, whose named parts the script fills."""
    plot: Any = figure(
        name="plot",
        height=270,
        sizing_mode="stretch_width",
        x_axis_type="log" if log_x else "linear",
        y_axis_type="log" if log_y else "linear",
        x_range=Range1d(start=1, end=10),
        y_range=Range1d(start=1, end=10),
        tools="",
        toolbar_location=None,
    )
    plot.add_layout(BoxAnnotation(name="band", fill_color=BLUE, fill_alpha=0.12, line_alpha=0))
    for index, (colour, dashes) in enumerate(STROKES):
        source = ColumnDataSource({"x": [], "y": []}, name=f"line{index}")
        plot.line("x", "y", source=source, color=colour, line_dash=dashes, line_width=2.5)
    best = ColumnDataSource({"x": [], "y": []}, name="best")
    plot.scatter("x", "y", source=best, color="black", size=10, level="overlay")
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.formatter = CustomJSTickFormatter(code=_TICKS)
    plot.xaxis.ticker.desired_num_ticks = 4
    for axis, log in ((plot.xaxis, log_x), (plot.yaxis, log_y)):
        if log:
            axis.ticker = FixedTicker()
    plot.grid.grid_line_alpha = 0.4
    return json_item(plot)


def live(chapter: Chapter, plan: Mapping[str, Any]) -> str:
    """The HTML of an explorer, from the `plan` that `explore` left in its output."""
    sliders = [Slider(**slider) for slider in plan["sliders"]]
    keys = [slider.key for slider in sliders]
    with quietly():
        states = [
            _state(chapter, filled(plan["parameters"], dict(zip(keys, settings, strict=True))))
            for settings in product(*(slider.values for slider in sliders))
        ]
    scales = {(state["x"]["log"], state["y"]["log"]) for state in states}
    content = {
        "values": [slider.values for slider in sliders],
        "states": states,
        "plots": {f"{x:d}{y:d}": _plot(x, y) for x, y in sorted(scales)},
        "strokes": STROKES,
        "band": NEARLY_AS_GOOD,
    }
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return render("explorer.html", data=data, sliders=sliders)
