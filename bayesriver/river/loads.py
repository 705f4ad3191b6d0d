"""Nonpoint loads: what a unit of each does to the river, and a weak prior where the case gives none."""

from __future__ import annotations

import statistics
from collections import defaultdict
from dataclasses import replace
from typing import Literal

import numpy as np

from bayesriver.kinetics.priors import Prior
from bayesriver.river.case import Case, Nonpoint, River, Source
from bayesriver.river.defaults import typical_concentration
from bayesriver.river.flow import FlowLine, flow_lines
from bayesriver.river.hydraulics import Hydraulics
from bayesriver.tables import convert

DAYS_PER_MONTH = 30.4375
SECONDS_PER_DAY = 86400.0

# By default a load raises the concentration over its span by between these shares of what is typical of the river.
_WEAK_RISE = (0.005, 2.0)

Entry = Literal["mass", "rise", "areal"]


def per_milligram(case: Case, load: Nonpoint) -> float:
    """From mg/L to the variable's unit. Raises `UnitError` for a variable that is no mass concentration."""
    return convert(1.0, "mg/L", case.model.variables[load.variable].unit, load.variable)


def unit_effect(load: Nonpoint, river: River, reach: int, length: float) -> tuple[Entry, float]:
    """What a load of 1 adds over `length` km: a mass in g/s, a rise in mg/L, or a flux in g/m2/d."""
    if load.prior.unit == "mg/L/km":
        return "rise", length
    if load.prior.unit == "g/m2/d":
        return "areal", 1.0
    kilograms_per_day = length
    if load.prior.unit == "kg/ha/month":
        hectares = 100 * (river.reaches[reach].basin_area or 0.0)
        kilograms_per_day *= hectares / (river.ends[reach + 1] - river.ends[reach]) / DAYS_PER_MONTH
    return "mass", kilograms_per_day * 1000 / SECONDS_PER_DAY


def typical_flows(case: Case) -> dict[str, FlowLine]:
    """The flow along each river with every source at its median."""
    rows: dict[tuple[str, str], list[Source]] = defaultdict(list)
    for source in case.sources:
        rows[source.key, source.kind].append(source)
    medians = [statistics.median([s.flow for s in group if s.flow is not None] or [0.0]) for group in rows.values()]
    return flow_lines(case, [replace(group[0], flow=flow) for group, flow in zip(rows.values(), medians, strict=True)])


class WeakPriors:
    def __init__(self, case: Case, load: Nonpoint) -> None:
        self._load, self._flows = load, typical_flows(case)
        self._typical = typical_concentration(case, load.variable) / per_milligram(case, load)

    def over(self, covered: list[tuple[River, int, float, float]]) -> Prior:
        rise = 0.0
        for river, reach, start, end in covered:
            line = self._flows[river.name]
            flow = max(float(np.mean(line.above(np.linspace(start, end, 7)[1:-1]))), line.headwater / 100)
            entry, amount = unit_effect(self._load, river, reach, end - start)
            if entry == "areal":
                channel = Hydraulics([river.reaches[reach]]).channel(np.array([0]), np.array([flow]))
                amount *= 1000 * (end - start) / SECONDS_PER_DAY / float(channel.velocity[0] * channel.depth[0])
            rise += amount / flow if entry == "mass" else amount
        low, high = (share * self._typical / (rise or 1.0) for share in _WEAK_RISE)
        return replace(self._load.prior, range=(low, high))
