"""The report's first screen: whether to trust the fit, what was learnt and where the risk is, without statistics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bayesriver.bayes.error_models import sampled_quantities
from bayesriver.findings import listing
from bayesriver.report.evidence import Evidence
from bayesriver.report.parts import estimate
from bayesriver.river.description import counted

_POLLUTANTS = ("nh4", "bod5", "cbod", "po4", "tp", "no3")
_FEWEST_TO_JUDGE = 5


def headlines(evidence: Evidence, risks: Sequence[str]) -> list[tuple[str, list[str]]]:
    """Questions with their answers. Nothing is quoted from a fit that has not converged."""
    if not evidence.posterior.converged:
        answer = "No. The calculation did not settle on one answer, so every number and band below may be wrong."
        return [("Can the fit be trusted?", [answer, "The warnings say why, and what to try."])]
    found = [
        ("Can the fit be trusted?", _trust(evidence)),
        ("What was learnt?", _learnt(evidence)),
        ("Where is the river at risk?", [*risks, *_extremes(evidence, 1 if risks else 2)]),
    ]
    return [(question, answers) for question, answers in found if answers]


def _trust(evidence: Evidence) -> list[str]:
    from scipy.stats import binom

    measured, scores, doubts, checks = evidence.measured, evidence.agreement, [], []
    for use, kind in (("calibrate", "fitted"), ("validate", "held-out")):
        if len(inside := measured.inside[measured.use == use]):
            checks.append(f"{inside.sum():,} of {counted(len(inside), f'{kind} sample')}")
            if binom.cdf(inside.sum(), len(inside), evidence.level) < 0.01 and inside.mean() < evidence.level - 0.05:
                doubts.append(f"too many {kind} samples fall outside the predicted ranges")
    judged = scores[(scores.use == "calibrate") & (scores.samples >= _FEWEST_TO_JUDGE)]
    if len(poor := judged.variable[(judged.rmse >= judged.spread) & (judged.spread > 0)]):
        doubts.append(f"for {listing(map(evidence.title, poor), 4)} the model does no better than the samples' average")
    if evidence.case.synthetic:
        found = ["Only as an exercise: the data are synthetic, so nothing here describes a real river."]
        found += [f"Also, {'; and '.join(doubts)}."] * bool(doubts)
    elif doubts:
        found = [f"In part. The calculation settled, but {'; and '.join(doubts)}."]
    elif len(measured) < _FEWEST_TO_JUDGE:
        found = ["The calculation settled, but there are too few measured values to check the model."]
    else:
        found = ["As far as these samples can show, yes: the calculation settled, and the model agrees with them."]
    if checks:
        found.append(f"The predicted ranges hold {' and '.join(checks)}; about {evidence.percent} should be inside.")
    if not (measured.use == "validate").any():
        found.append("No sample was held out of this fit, so that is a lenient test.")
    return found


def _named(row: Mapping[Any, Any]) -> str:
    if row["role"] == "nonpoint":
        return f"The load “{row['name']}”"
    return f"{row['title']} ({row['name']})" if row["title"] else str(row["name"])


def _learnt(evidence: Evidence) -> list[str]:
    table = evidence.rates_and_loads
    if table.empty:
        return []
    informed = table[~table.still_prior].sort_values("width_over_prior")
    found = [f"The samples informed {len(informed)} of the {len(table)} rates and loads that were estimated."]
    best = informed.groupby(informed.name.str.split("[", regex=False).str[0], sort=False).head(1)
    for role, count in (("parameter", 2), ("nonpoint", 1)):
        found += [f"{_named(row)} is {estimate(row)}." for row in best[best.role == role][:count].to_dict("records")]
    if len(still := table.name[table.still_prior]):
        found.append(f"Still assumptions, not findings: {listing(still, 3)}.")
    return found


def _extremes(evidence: Evidence, pollutants: int) -> list[str]:
    """Where the median is worst. No standard is assumed: only the user knows which one applies."""
    case, profiles, sampled = (
        evidence.case,
        evidence.profiles.dropna(subset="median"),
        sampled_quantities(evidence.case),
    )
    names = [name for name in _POLLUTANTS if name in sampled] or [name for name in sampled if name != "do"]
    found = []
    for name in ["do"] * ("do" in sampled) + names[:pollutants]:
        if (rows := profiles[profiles.variable == name]).empty:
            continue
        row = rows.loc[rows["median"].idxmin() if name == "do" else rows["median"].idxmax()].to_dict()
        place = f"km {row['km']:.1f}" + f" of {row['river']}" * (len(case.rivers) > 1)
        stations = {s.station: abs(s.km - row["km"]) for s in case.samples if s.river == row["river"] and s.station}
        place += f" (nearest station: {min(stations, key=stations.__getitem__)})" if stations else ""
        if (count := profiles.survey.nunique()) > 1:
            place += f", on {row['survey']} among {count} dates" if case.mode == "unsteady" else f", in {row['survey']}"
        title = case.model.quantities[name].title or name
        found.append(f"{title} is {'lowest' if name == 'do' else 'highest'} at {place}: {estimate(row)}.")
    return found
