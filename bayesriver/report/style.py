"""One look for every figure: Okabe and Ito's colours, which also differ in grey, and users' text kept as text."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.text import Text

BLUE, SKY, ORANGE, VERMILION, GREEN, PURPLE = "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73", "#CC79A7"
INK, GREY, PALE = "#1a1a1a", "#707070", "#DCEBF5"
PNG_PREFIX = "data:image/png;base64,"

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=[BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY]),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.hashsalt": "bayesriver",
}


@contextmanager
def styled() -> Iterator[None]:
    """Restores only our own settings. `rc_context` would also undo those that a notebook makes at its first figure."""
    before = {key: mpl.rcParams[key] for key in _SETTINGS}
    mpl.rcParams.update(_SETTINGS)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


def stacked_axes(count: int, *, height: float = 1.9, shown: bool = True, share_x: bool = True) -> Any:
    """A column of axes in a new figure. One that is not `shown` is unknown to pyplot, and needs no display."""
    size = (8, 1.0 + height * count)
    if shown:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=size, layout="constrained")
    else:
        from matplotlib.figure import Figure

        figure = Figure(figsize=size, layout="constrained")
    return figure.subplots(count, 1, sharex=share_x, squeeze=False)[:, 0]


def shortened(text: str, most: int = 28) -> str:
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", " ".join(text.split()))
    return text if len(text) <= most else text[: most - 1] + "…"


def as_text(axes: Any) -> None:
    """Axes that the user made outside `styled` would read a name in their title or labels as a formula."""
    for panel in np.ravel(axes):
        for text in (*panel.get_children(), panel.xaxis.label, panel.yaxis.label):
            if isinstance(text, Text):
                text.set_parse_math(False)


def stamp(axes: Any, caution: str) -> None:
    """Say on the figure itself that a fit did not converge, or that its data were not measured."""
    if caution:
        axes.set_title(caution, loc="right", color=VERMILION, fontsize=8, fontweight="bold")


def png_source(image: bytes) -> str:
    return PNG_PREFIX + base64.b64encode(image).decode()


def embedded(figure: Any) -> str:
    """A figure that is not shown, as the source of an image in a page. No text inside an image can act on the page."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    figure.set_dpi(150)
    with styled():
        canvas.draw()
    # A palette makes the image a third of the size. It averages near colours, which would turn white to grey.
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3]).quantize(method=Image.Quantize.FASTOCTREE)
    colours = np.reshape(image.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) >= 250] = 255
    image.putpalette(colours.ravel().tolist())
    image.save(buffer, format="png")
    return png_source(buffer.getvalue())
