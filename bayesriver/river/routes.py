"""The route for a case's mode, and what can be read from it without solving the river."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayesriver.findings import Findings, listing
from bayesriver.kinetics.oxygen import REAERATION
from bayesriver.river.case import Case, Sample
from bayesriver.river.hydraulics import Array, Hydraulics
from bayesriver.river.inputs import Inputs
from bayesriver.river.legs import Probe, Route
from bayesriver.river.loads import typical_flows
from bayesriver.river.steady import SteadyRoute


def route(inputs: Inputs, probes: Sequence[Probe]) -> Route:
    return SteadyRoute(inputs, probes)


def environment_at(case: Case, samples: Sequence[Sample]) -> dict[str, Array]:
    found = route(Inputs(case), [Probe.of(sample) for sample in samples])
    return found.environment(np.array(found.stops), np.ones(len(samples)))


def check_reaeration(case: Case, findings: Findings) -> None:
    """Warn where a formula is used outside the depths and velocities that it was fitted to."""
    if "k_reaeration" not in case.model.names_used(case.model.variables):
        return
    outside: dict[str, list[str]] = {}
    for line in typical_flows(case).values():
        river, ends = line.river, np.array(line.river.ends)
        flows = np.maximum(line.above((ends[1:] + ends[:-1]) / 2), 1e-6)
        channel = Hydraulics(river.reaches).channel(np.arange(len(flows)), flows)
        for number, reach in enumerate(river.reaches):
            if formula := REAERATION.get(str(reach.reaeration)):
                depth, velocity = channel.depth[number], channel.velocity[number]
                (shallow, deep), (slow, fast) = formula.depths, formula.velocities
                if not (shallow <= depth <= deep and slow <= velocity <= fast):
                    label = f"{case.reach_label(river, number)} ({depth:.2g} m, {velocity:.2g} m/s)"
                    outside.setdefault(str(reach.reaeration), []).append(label)
    for name, reaches in outside.items():
        (shallow, deep), (slow, fast) = REAERATION[name].depths, REAERATION[name].velocities
        cause = f"{name} holds for {shallow}-{deep} m and {slow}-{fast} m/s, but is used in reach {listing(reaches, 5)}"
        findings.warn("reaeration", cause, "Consider covar, which picks a formula by depth and velocity.")
