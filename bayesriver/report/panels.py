"""Grids of small panels, and tables of results as the page shows them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from bayesriver.findings import refusal
from bayesriver.report.parts import number
from bayesriver.report.style import BLUE, GREEN, GREY, VERMILION, as_text, shortened
from bayesriver.river.description import Listing

# Each method's colour and marker.
LOOKS = {"bayes": (BLUE, "o"), "monte_carlo": (VERMILION, "s"), "paper": (GREEN, "^"), "baseline": (GREY, "x")}


def panels(count: int, columns: int, height: float, axes: Any, *, shown: bool, share_x: bool = False) -> Any:
    """The given axes, or a new grid of them. One that is not `shown` is unknown to pyplot, and needs no display."""
    if axes is not None:
        if np.size(axes) != count:
            raise refusal("axes", f"has {np.size(axes)} entries, and this figure has {count} panels", f"Give {count}.")
        return np.ravel(axes)
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    if shown:
        from matplotlib.pyplot import figure as make
    else:
        from matplotlib.figure import Figure as make  # type: ignore[assignment]
    figure = make(figsize=(8, 0.9 + height * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, sharex=share_x).ravel()
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def finish(axes: Any, title: str, caution: str, handles: list[Any], *, own: bool) -> Any:
    """The title, legend and caution: on a figure of our own, or else on the first of the user's axes."""
    if own:
        figure = axes[0].figure
        figure.suptitle(shortened(title, 62), x=0.01, ha="left", fontweight="bold")
        figure.text(
            0.99, 0.995, caution.replace("; ", "\n", 1), ha="right", va="top", color=VERMILION, size=7, weight="bold"
        )
        if handles:
            figure.legend(handles=handles, loc="outside lower center", ncols=3 if len(handles) > 4 else 4)
    else:
        as_text(axes)
        axes[0].annotate(caution, (1, 1), xycoords="axes fraction", ha="right", va="top", color=VERMILION, size=8)
        if handles:
            axes[0].legend(handles=handles)
    return axes


def as_listing(title: str, table: pd.DataFrame, caution: str = "") -> Listing:
    def cell(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        return ("" if math.isnan(value) else number(value)) if isinstance(value, float) else str(value)

    headings = tuple(str(column).replace("_", " ") for column in table.columns)
    rows = [[cell(value) for value in row] for row in table.itertuples(index=False)]
    return Listing(f"{title} ({caution})" if caution else title, headings, rows)
