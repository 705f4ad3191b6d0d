"""Where a load that is in no table most probably enters, and how large it is.

The prior is sparse: even odds that nothing is missing, and for each variable at most one span between two stations.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayesriver.bayes.posterior import Posterior
from bayesriver.bayes.problem import Problem
from bayesriver.bayes.summaries import check_level
from bayesriver.decisions.answer import Answer, chance, figure, heading
from bayesriver.decisions.laplace import Laplace
from bayesriver.decisions.quantities import basis, constituents, kilograms_per_day, known_quantity
from bayesriver.findings import Findings, listing, refusal
from bayesriver.kinetics.priors import Prior
from bayesriver.progress import counting
from bayesriver.river.case import Case, Nonpoint
from bayesriver.river.defaults import typical_concentration
from bayesriver.river.loads import typical_flows

ALARM = 0.9
# A missing load raises the river by between these shares of its typical concentration, with a probability of 95%.
_RISE = (0.05, 5.0)


@dataclass(frozen=True, repr=False, eq=False)
class LocationTables(Answer):
    spans: pd.DataFrame
    level: float


def locate(posterior: Posterior, variables: Sequence[str], level: float) -> LocationTables:
    check_level(level)
    case, findings = posterior.case, Findings()
    names, spans = _searched(case, variables), _spans(case)
    candidates = [(name, *span) for name in names for span in spans]
    loads = tuple(
        Nonpoint("", f"candidate span {number}", name, (start, end), Prior((0.0,), river=river, unit="kg/d/km"))
        for number, (name, river, start, end, *_) in enumerate(candidates)
    )
    problem, flows, rows = Problem(replace(case, nonpoint=case.nonpoint + loads)), typical_flows(case), []
    medians = {name: (float(np.median(values)), float(values.std())) for name, values in posterior.columns().items()}
    with counting("Trying a load in each span", len(loads)) as advance:
        laplace = Laplace(problem, medians)
        for load, (name, river, start, end, upper, lower) in zip(loads, candidates, strict=True):
            flow, length = float(flows[river].above(case.river_named[river].distance(end))), abs(end - start)
            typical = typical_concentration(case, name) * max(flow, 1e-6) * kilograms_per_day(case.model, name) / length
            prior = Prior(range=(_RISE[0] * typical, _RISE[1] * typical))
            found = laplace.evidence(problem.inputs.blocks[load.name].start, prior)
            shares = [(1 - level) / 2, 0.5, (1 + level) / 2]
            sizes = length * np.interp(shares, np.cumsum(found.weights) - found.weights / 2, found.sizes)
            rows.append((name, river, start, end, upper, lower, found.log_factor, *sizes, "kg/d"))
            advance(1)
    columns = ["variable", "river", "from_km", "to_km", "from_station", "to_station", "log_bayes_factor"]
    table = pd.DataFrame(rows, columns=[*columns, "lower", "median", "upper", "unit"])
    prior_odds = math.log((2 ** (1 / len(names)) - 1) / len(spans))
    by_variable = table.groupby("variable", sort=False).log_bayes_factor
    table.insert(6, "probability", by_variable.transform(lambda factors: softmax([0, *(factors + prior_odds)])[1:]))
    table["probability_anywhere"] = table.groupby("variable").probability.transform("sum")
    table = table.sort_values(["probability", "log_bayes_factor"], ascending=False, ignore_index=True)
    rivals = [
        load.name for load in case.nonpoint if load.variable in names and (load.prior.estimated or not load.prior.value)
    ]
    rivals += ["the water that the flow balance adds"] * any(s.added and s.sign > 0 for s in case.sources)
    if rivals:
        cause = f"a missing load may already be taken up by {listing(rivals)}; only what is left over is found"
        findings.warn("the search", cause, "Look at their estimates too.")
    return LocationTables(**heading(posterior, findings, _summary(table)), spans=table, level=level)


def _searched(case: Case, variables: Sequence[str]) -> list[str]:
    model = case.model
    asked = [each for name in variables for each in constituents(model, known_quantity(model, name))]
    usable = [n for n in model.variables if basis(case, n) == "samples" and math.isfinite(kilograms_per_day(model, n))]
    names = list(dict.fromkeys(asked)) or [name for name in usable if name != "do"]
    if not names and "do" in usable:
        behind = model.variables_behind(["do"])
        names = [name for name in behind if name != "do" and math.isfinite(kilograms_per_day(model, name))][:1]
    solved = model.variables_behind(sample.variable for sample in case.samples if sample.use == "calibrate")
    unusable = [name for name in names if name not in solved or math.isnan(kilograms_per_day(model, name))]
    if unusable or not names:
        cause = (
            f"no load of {listing(unusable) or 'anything'} can be found: it must be a mass that the samples depend on"
        )
        raise refusal("variable", cause, f"Choose from: {listing(usable, 20)}." if usable else "Sample a pollutant.")
    return names


def _spans(case: Case) -> list[tuple[str, float, float, str, str]]:
    """Between neighbouring stations, where a tributary's mouth counts as one. Below the last, nothing can be seen."""
    spans = []
    for river in case.rivers:
        ends = {0.0: "the headwater"} | ({river.length: "the mouth"} if river.name in case.confluences else {})
        ends |= {
            river.distance(s.km): s.station for s in case.samples if s.river == river.name and s.use == "calibrate"
        }
        spans += [(river.name, river.km(a), river.km(b), ends[a], ends[b]) for a, b in pairwise(sorted(ends))]
    if not spans:
        raise refusal(case.name, "has no station below a headwater", "Sample further downstream.")
    return spans


def _summary(table: pd.DataFrame) -> list[str]:
    best = table.drop_duplicates("variable").sort_values("probability_anywhere", ascending=False, kind="stable")
    lines = [
        f"A load of {row.variable} is missing, with a probability of {chance(row.probability_anywhere)}. It most "
        f"probably ({chance(row.probability)}) enters between {row.from_station} and {row.to_station}, "
        + f"{row.river} km {row.from_km:g} to {row.to_km:g}".strip()
        + f", and is {figure(row.median)} kg/d ({figure(row.lower)} to {figure(row.upper)})."
        for row in best[best.probability_anywhere >= ALARM].itertuples()
    ]
    first = best.iloc[0]
    return lines or [
        f"No missing load is found with a probability of {ALARM:.0%}. The likeliest is one of {first.variable} "
        f"({chance(first.probability_anywhere)}), between {first.from_station} and {first.to_station}."
    ]
