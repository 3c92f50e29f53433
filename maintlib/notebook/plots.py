"""The book's plot style, and the one way in which a figure is shown."""

import base64
import io
import warnings
from typing import Any

import matplotlib as mpl
from IPython.display import display
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maintlib.errors import UnobservedTailWarning
from maintlib.notebook.text import publish

# After Okabe and Ito, whose colours stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, PURPLE, GREY = "#0072b2", "#d55e00", "#009e73", "#a8548a", "#6b6b6b"
STYLE: dict[Any, Any] = {
    "figure.figsize": (7.0, 3.6),
    "figure.constrained_layout.use": True,
    "font.size": 10.5,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=[BLUE, ORANGE, GREEN, PURPLE, GREY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "lines.linewidth": 1.8,
}


def setup() -> None:
    """Apply the book's style. Chapters print their caveats, so the same warnings are silenced."""
    warnings.simplefilter("ignore", UnobservedTailWarning)
    plt.style.use(STYLE)


def mark(axes: Axes, x: float, y: float, label: str, offset: tuple[float, float] = (8, 8)) -> None:
    """Mark a point, such as an optimum, and label it `offset` points away."""
    axes.plot(x, y, "o", color="black", markersize=5, zorder=5, clip_on=False)
    side = "left" if offset[0] > 0 else "right" if offset[0] < 0 else "center"
    axes.annotate(label, (x, y), offset, textcoords="offset points", ha=side, va="center")


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, facecolor="white", metadata={"Software": None})
    return image.getvalue()


def show(figure: Figure, caption: str, alt: str) -> None:
    """Display `figure` above its `caption` (Markdown), with `alt` for those who cannot see it."""
    bundle = {"image/png": base64.b64encode(png(figure)).decode(), "text/plain": alt}
    plt.close(figure)
    display(bundle, raw=True, metadata={"maintlib": {"alt": alt}})
    publish(f'<div class="caption">\n\n{caption}\n\n</div>')
