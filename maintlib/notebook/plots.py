"""How a chapter marks and shows a figure."""

import base64
import warnings

from IPython.display import display
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maintlib.core.errors import ReadingWarning, UnobservedTailWarning
from maintlib.notebook.text import publish
from maintlib.plant.advice.drawing import BLUE, GREEN, GREY, ORANGE, PURPLE, STYLE, png

__all__ = ["BLUE", "GREEN", "GREY", "ORANGE", "PURPLE", "STYLE", "mark", "png", "setup", "show"]


def setup() -> None:
    """Apply the book's style. Chapters print their caveats, so the same warnings are silenced."""
    warnings.simplefilter("ignore", UnobservedTailWarning)
    warnings.simplefilter("ignore", ReadingWarning)
    plt.style.use(STYLE)


def mark(axes: Axes, x: float, y: float, label: str, offset: tuple[float, float] = (8, 8)) -> None:
    """Mark a point, such as an optimum, and label it `offset` points away."""
    axes.plot(x, y, "o", color="black", markersize=5, zorder=5, clip_on=False)
    side = "left" if offset[0] > 0 else "right" if offset[0] < 0 else "center"
    axes.annotate(label, (x, y), offset, textcoords="offset points", ha=side, va="center")


def show(figure: Figure, caption: str, alt: str, *, only_in_reports: bool = False) -> None:
    """Display `figure` above its `caption` (Markdown), with `alt` for those who cannot see it.

    The built book leaves out what is `only_in_reports`, such as a picture that its explorer shows.
    """
    record = {"only_in_reports": True} if only_in_reports else {}
    display_figure(figure, alt, **record)
    publish(f'<div class="caption">\n\n{caption}\n\n</div>', record=record)


def display_figure(figure: Figure, alt: str, **record: object) -> None:
    """Display `figure` as an image, with a `record` for the book's build to read."""
    bundle = {"image/png": base64.b64encode(png(figure)).decode(), "text/plain": alt}
    plt.close(figure)
    display(bundle, raw=True, metadata={"maintlib": {"alt": alt, **record}})
