"""The longitudinal figure: envelopes, samples and sources along a river, with downstream to the right."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayesriver.bayes.error_models import sampled_quantities
from bayesriver.bayes.posterior import Posterior
from bayesriver.findings import refusal, suggest
from bayesriver.report.style import (
    BLUE,
    GREY,
    INK,
    PALE,
    SKY,
    VERMILION,
    as_text,
    shortened,
    stacked_axes,
    stamp,
    styled,
)
from bayesriver.river.case import Case, River, Sample

_MARKERS = {"none": "o", "below": "v", "above": "^"}
_USES = {
    "calibrate": (INK, INK, "sample"),
    "validate": (VERMILION, "white", "held out"),
    "ignore": (GREY, "white", "ignored"),
}
_MOST_LABELS, _LABEL_INCHES = 12, 0.13


def chosen(kind: str, name: str | None, known: Sequence[str], default: str) -> str:
    if name is not None and name not in known:
        raise refusal(kind, f"{name!r} is not in this fit", suggest(name, filter(None, known)))
    return default if name is None else name


def survey_of(sample: Sample) -> str:
    """A record's profiles are named by their dates."""
    return sample.survey or (sample.date.date().isoformat() if sample.date else "")


def plot_profiles(
    posterior: Posterior,
    profiles: pd.DataFrame,
    level: float,
    variables: str | Sequence[str] | None = None,
    survey: str | None = None,
    river: str | None = None,
    axes: Any = None,
    *,
    shown: bool = True,
) -> Any:
    case, surveys, solved = posterior.case, list(profiles.survey.unique()), list(profiles.variable.unique())
    survey = chosen("survey", survey, surveys, surveys[0])
    course = case.river_named[chosen("river", river, list(case.river_named), case.rivers[-1].name)]
    names = [variables] if isinstance(variables, str) else list(variables or sampled_quantities(case))
    names = [chosen("variable", name, solved, name) for name in names]
    rows = profiles[(profiles.survey == survey) & (profiles.river == course.name)]
    samples = [sample for sample in case.samples if survey_of(sample) == survey and sample.river == course.name]
    with styled():
        own = axes is None
        axes = stacked_axes(len(names), height=1.75 + 1 / len(names), shown=shown) if own else np.ravel(axes)
        if len(axes) != len(names):
            raise refusal("axes", f"has {len(axes)} entries for {len(names)} variables", "Give one for each variable.")
        for panel, name in zip(axes, names, strict=True):
            _draw_panel(panel, rows[rows.variable == name], [s for s in samples if s.variable == name])
            quantity = case.model.quantities[name]
            panel.set_title(shortened(quantity.title, 50))
            panel.set_ylabel(f"{name} [{quantity.unit}]" if quantity.unit else name)
            mark_sources(panel, case, course, survey, labelled=panel is axes[0])
        axes[-1].set_xlabel("km, downstream to the right")
        as_text(axes)
        stamp(axes[0], posterior.caution)
        handles = _legend([sample for sample in samples if sample.variable in names], level)
        if own:
            title = ", ".join(filter(None, (case.name, course.name, survey)))
            axes[0].figure.suptitle(shortened(title, 90), x=0.01, ha="left", fontweight="bold")
            axes[0].figure.legend(handles=handles, loc="outside lower center", ncols=5 if len(handles) < 6 else 4)
        else:
            axes[0].legend(handles=handles, ncols=2)
    return axes


def _draw_panel(panel: Any, rows: pd.DataFrame, samples: list[Sample]) -> None:
    panel.fill_between(rows.km, rows.sample_lower, rows.sample_upper, color=PALE, linewidth=0)
    panel.fill_between(rows.km, rows.lower, rows.upper, color=SKY, linewidth=0, alpha=0.75)
    panel.plot(rows.km, rows["median"], color=BLUE, linewidth=1.3)
    for use, censored in {(sample.use, sample.censored): None for sample in samples}:
        group, (edge, face, _) = [s for s in samples if (s.use, s.censored) == (use, censored)], _USES[use]
        places = [sample.km for sample in group], [sample.value for sample in group]
        panel.plot(*places, _MARKERS[censored], mec=edge, mfc=face, markersize=4.5, clip_on=False, zorder=5)
    # The samples' band has long tails, which must not flatten the river's.
    top = max([rows.upper.max(), *(sample.value for sample in samples)])
    top = max(top, min(np.nan_to_num(rows.sample_upper.max()), 1.4 * top))
    panel.set_ylim(min([0.0, rows.lower.min(), *(sample.value for sample in samples)]), 1.05 * top or 1.0)


def spaced_labels(panel: Any, river: River, labels: Iterable[tuple[float, str]], most: int) -> dict[float, str]:
    """The labels that have room side by side when upright, by their km. Earlier ones go first."""
    inches = panel.get_position().width * panel.figure.bbox.width / panel.figure.dpi
    named: dict[float, str] = {}
    for place, name in labels:
        if len(named) < most and all(abs(place - km) > river.length * _LABEL_INCHES / inches for km in named):
            named[place] = shortened(name, 24)
    return named


def mark_sources(panel: Any, case: Case, river: River, survey: str, *, labelled: bool) -> None:
    """Set the km axis, with a tick for each inflow, a line for the largest, and names where they have room."""
    panel.set_xlim(river.km(0.0), river.km(river.length))
    points = [s for s in case.sources_in(survey) if s.river == river.name and s.kind in ("point", "confluence")]
    panel.plot(
        [s.km for s in points],
        [1] * len(points),
        marker=3,
        ls="",
        color=GREY,
        ms=4,
        transform=panel.get_xaxis_transform(),
    )
    largest = sorted(points, key=lambda source: -np.inf if source.flow is None else -source.flow)
    named = spaced_labels(panel, river, ((source.km, source.name) for source in largest), _MOST_LABELS)
    for km in named:
        panel.axvline(km, color=GREY, linewidth=0.5, linestyle=":", zorder=1)
    if labelled and named:
        top = panel.secondary_xaxis("top")
        top.set_xticks(list(named), list(named.values()), rotation=90, fontsize=7, color=GREY, parse_math=False)
        top.tick_params(length=0)
        top.spines["top"].set_visible(False)


def _legend(samples: list[Sample], level: float) -> list[Any]:
    handles: list[Any] = [
        Line2D([], [], color=BLUE, label="median"),
        Patch(color=SKY, alpha=0.75, label=f"the river, {100 * level:g}%"),
        Patch(color=PALE, label=f"a new sample, {100 * level:g}%"),
    ]
    for use, (edge, face, label) in _USES.items():
        if any(sample.use == use for sample in samples):
            handles.append(Line2D([], [], marker="o", ls="", mec=edge, mfc=face, ms=4.5, label=label))
    for side in ("below", "above"):
        if any(sample.censored == side for sample in samples):
            handles.append(Line2D([], [], marker=_MARKERS[side], ls="", color=INK, ms=4.5, label=f"{side} this limit"))
    return [*handles, Line2D([], [], marker=3, ls="", color=GREY, label="inflow")]
