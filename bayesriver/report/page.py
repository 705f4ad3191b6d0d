"""The report: one HTML file that needs nothing else. The template escapes all text."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd

from bayesriver.bayes.posterior import Posterior
from bayesriver.bayes.summaries import parameter_table, prediction_table
from bayesriver.report.parts import Part, Reportable, number
from bayesriver.report.profiles import plot_profiles, survey_of
from bayesriver.report.style import embedded
from bayesriver.report.verdict import verdict
from bayesriver.river.description import Listing, balance_listings, overview, prior_listing, reach_listing

_MOST_FIGURES = 8


def page(posterior: Posterior, profiles: pd.DataFrame, level: float, include: Sequence[Reportable] = ()) -> str:
    case = posterior.case
    parts = [
        _envelopes(posterior, profiles, level),
        _estimates(posterior, level),
        _agreement(posterior, level),
        *(part for result in include for part in result._parts()),
        Part("The river", listings=[reach_listing(case), *balance_listings(case)]),
        _method(posterior),
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("page.html").render(
        name=case.name,
        converged=posterior.converged,
        verdict=verdict(posterior),
        overview=overview(case),
        warnings=[finding for finding in posterior.findings if finding.severity == "warning"],
        notes=[finding for finding in posterior.findings if finding.severity == "note"],
        parts=parts,
    )


def _envelopes(posterior: Posterior, profiles: pd.DataFrame, level: float) -> Part:
    sampled = {(survey_of(sample), sample.river) for sample in posterior.case.samples}
    views = [(survey, river.name) for river in posterior.case.rivers[::-1] for survey in profiles.survey.unique()]
    views = [view for view in views if view in sampled] or views
    figures = []
    for survey, river in views[:_MOST_FIGURES]:
        axes = plot_profiles(posterior, profiles, level, None, survey, river, shown=False)
        figures.append((embedded(axes[0].figure), f"Envelopes and samples along the river {river} {survey}".strip()))
    text = [
        f"The river itself lies in the darker band with a probability of {100 * level:g}%. A new sample lies in the "
        "paler band, which adds the scatter of sampling and all that the model leaves out."
    ]
    if len(views) > _MOST_FIGURES:
        text.append(f"{_MOST_FIGURES} of {len(views)} profiles are drawn; profiles.csv holds them all.")
    return Part("Along the river", text, figures)


def _estimates(posterior: Posterior, level: float) -> Part:
    table, listings = parameter_table(posterior, level), []
    headings = ("name", "unit", "median", f"{100 * level:g}% interval", "effective draws", "R-hat")
    for title, roles in (
        ("Rates", ["parameter", "pooling"]),
        ("Nonpoint loads", ["nonpoint", "regression"]),
        ("Scatter of the samples", ["error"]),
        ("Unmeasured concentrations", ["unknown_source", "added_water"]),
    ):
        rows = [
            (
                r["name"],
                r["unit"],
                number(r["median"]),
                f"{number(r['lower'])} to {number(r['upper'])}",
                f"{r['ess_bulk']:,.0f}",
                f"{r['r_hat']:.3f}",
            )
            for r in table[table.role.isin(roles)].to_dict("records")
        ]
        listings += [Listing(title, headings, rows)] * bool(rows)
    return Part("What was estimated", listings=listings)


def _agreement(posterior: Posterior, level: float) -> Part:
    table, rows = prediction_table(posterior, level), []
    for (name, use), group in table[(table.censored == "none") & (table.use != "ignore")].groupby(["variable", "use"]):
        inside = group.observed.between(group.lower, group.upper).mean()
        error = float(np.sqrt(np.mean((group.observed - group["median"]) ** 2)))
        kind = "fitted" if use == "calibrate" else "held out"
        rows.append((str(name), kind, str(len(group)), f"{inside:.0%}", f"{number(error)} {group.unit.iloc[0]}"))
    headings = ("variable", "samples", "count", f"inside the {100 * level:g}% limits", "RMSE")
    text = "Fitted samples flatter a model; held-out ones test it. Censored samples are left out of this table."
    return Part("Agreement with the samples", [text], listings=[Listing("By variable", headings, rows)])


def _method(posterior: Posterior) -> Part:
    case, run = posterior.case, posterior.run
    text = f"NUTS, {run['chains']} chains of {run['draws']:,} draws, seed {run['seed']}. "
    text += ", ".join(f"{package} {version}" for package, version in run["versions"].items()) + "."
    listings = [
        Listing("Equations, per day", (case.model.name,), [(line,) for line in case.model.equations()]),
        prior_listing(posterior.problem.inputs),
        Listing("Input files", ("file", "SHA-256"), list(case.digests.items())),
    ]
    return Part(
        "Method", [text, *(f"Source of the model: {each}." for each in case.model.references)], listings=listings
    )
