"""A chapter's explorer. The notebook holds a still of it, and what the book needs to move it.

The cases behind the sliders are solved when the book is built, so a rerun does not pay for them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from maintlib.notebook.plots import display_figure
from maintlib.notebook.text import plain, publish
from maintlib.plant.advice import account
from maintlib.plant.advice.case import Case
from maintlib.plant.advice.drawing import draw


class Slider(NamedTuple):
    """`{key}` in a parameter takes one of `values`. The `label` names the unit too."""

    key: str
    label: str
    values: Sequence[float]
    start: float


def filled(parameters: Mapping[str, object], settings: Mapping[str, float]) -> dict[str, object]:
    """The parameters, with each `{key}` replaced by that slider's setting."""
    typed = {key: f"{x:.10g}" for key, x in settings.items()}
    return {name: x.format(**typed) if isinstance(x, str) else x for name, x in parameters.items()}


def explore(model: type, parameters: Mapping[str, object], *sliders: Slider) -> None:
    """Display the picture and the advice for `parameters`, with each slider at its start."""
    for slider in sliders:
        if slider.start not in slider.values or f"{{{slider.key}}}" not in str(parameters):
            raise ValueError(f"Slider {slider.key!r} must be used, and start at one of its values.")
    advice = account(Case(model, filled(parameters, {s.key: s.start for s in sliders})))
    picture = advice.picture()
    if picture is None:
        raise ValueError("An explorer needs an account that has a picture.")
    settings = "; ".join(f"{slider.label}: {slider.start:,.10g}" for slider in sliders)
    plan = {
        "parameters": dict(parameters),
        "sliders": [s._replace(values=list(map(float, s.values)))._asdict() for s in sliders],
    }
    display_figure(draw(picture), picture.alt, explorer=plan)
    caption = f"{plain(settings)}. **{plain(advice.action())}** {plain(advice.saving())}"
    publish(f'<div class="caption still">\n\n{caption}\n\n</div>')
