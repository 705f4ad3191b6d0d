"""Turns a route into tables of segments, links and terms, which `march` describes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesriver.arrays import Array
from bayesriver.kinetics.oxygen import weir_ratio
from bayesriver.river.case import Source
from bayesriver.river.inputs import Place
from bayesriver.river.legs import Leg, Route
from bayesriver.river.loads import per_milligram, unit_effect
from bayesriver.river.regressions import exponent
from bayesriver.solver.equations import Equations
from bayesriver.solver.layout import Tables
from bayesriver.solver.march import NOISE, REGRESSION
from bayesriver.solver.segments import segments

_ENTRY = {"start": 0, "mass": 1, "rise": 2, "areal": 3}


@dataclass(frozen=True)
class Accuracy:
    """Tolerances of each step, relative and absolute, and of the cubics that stand for the river's conditions."""

    relative: float
    absolute: float
    conditions: float


# The first keeps results within 0.1% with a wide margin. The second is for single solves, where time is no object.
DEFAULT = Accuracy(2e-5, 1e-8, 3e-4)
FINE = Accuracy(1e-10, 1e-13, 1e-6)


def _rows(rows: Sequence[Sequence[int]], width: int) -> Array:
    return np.array(rows, dtype=np.int64).reshape(len(rows), width)


class Plan:
    """`outputs` names, for each value wanted, a probe of the route and a quantity."""

    def __init__(self, route: Route, model: Equations, outputs: Sequence[tuple[int, str]], accuracy: Accuracy) -> None:
        self._route, self._model, self._inputs = route, model, route.inputs
        self._formulas = {key: number for number, key in enumerate(model.formulas)}
        self._zones: dict[tuple[int, ...], int] = {}
        self._zone_of: dict[object, int] = {}
        self._derived: dict[tuple[int, int, int, tuple[float, ...]], int] = {}
        self._segment_zones: list[int] = []
        self._links: list[tuple[int, int]] = []
        self._shares: list[tuple[float, float]] = []
        self._terms: list[tuple[int, int, int]] = []
        self._weights: list[float] = []
        self._last: dict[int, int] = {}
        self._drivers: list[float] = []
        case, variables = route.case, model.variables
        self._oxygen = variables.index("do") if "do" in variables else -1
        self._loads = [(load, variables.index(load.variable), per_milligram(case, load)) for load in route.inputs.loads]
        self._varying = [case.parameters[name] for name in model.parameters]

        self.segments = segments(route, self._needed(), model.factors, accuracy.conditions)
        self._at_ends = route.environment(np.arange(len(route.legs)), np.ones(len(route.legs)))
        inflows = self._add_segments()
        data: list[float] = []
        derived = []
        for slot, formula, zone, values in self._derived:
            derived.append((slot, formula, zone, len(data)))
            data += values
        wanted = []
        for probe, name in outputs:
            leg = route.stops[probe]
            wanted.append((self._last[leg], self._formulas[name], self._segment_zones[self._last[leg]], len(data)))
            data += [self._at_ends[column][leg] for column in model.formulas[name].data]
        self.tables = Tables(
            inputs=route.inputs.size,
            variables=len(variables),
            oxygen=self._oxygen,
            tolerances=(accuracy.relative, accuracy.absolute),
            zones=_rows(list(self._zones), len(model.parameters)),
            derived=_rows(derived, 4),
            segment_legs=self.segments.leg,
            segment_zones=np.array(self._segment_zones),
            coefficients=np.column_stack([self.segments.days, inflows, self.segments.cubics.reshape(len(inflows), -1)]),
            links=_rows(self._links, 2),
            shares=np.array(self._shares).reshape(-1, 2),
            terms=_rows(self._terms, 3),
            weights=np.array(self._weights),
            outputs=_rows(wanted, 4),
            data=np.array(data),
        )

    def _needed(self) -> Array:
        """The legs whose water reaches a probe."""
        legs = self._route.legs
        needed = np.zeros(len(legs), dtype=bool)
        needed[self._route.stops] = True
        for number in range(len(legs) - 1, -1, -1):
            if needed[number]:
                for parent, _, _ in legs[number].entering.parents:
                    needed[parent] = True
        return np.flatnonzero(needed)

    def _add_segments(self) -> list[float]:
        route, found, inflows = self._route, self.segments, []
        middle = route.environment(found.leg, (found.start + found.end) / 2)
        entering = route.environment(found.leg, found.start)["time"]
        columns = (
            found.leg,
            found.start,
            found.end,
            middle["month"],
            middle["time"],
            entering,
            middle["temperature"],
            middle["flow"],
        )
        for number, start, end, month, time, entered, *self._drivers in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            leg = route.legs[number]
            length = (end - start) * (leg.end - leg.start)
            place = Place(
                leg.river, leg.reach, leg.start + (start + end) / 2 * (leg.end - leg.start), leg.survey, month
            )
            zone = self._zone(place)
            terms: dict[tuple[int, int], float] = defaultdict(float)
            if number in self._last:
                self._links.append((len(self._segment_zones), self._last[number]))
                self._shares.append((1.0, 1.0))
            else:
                self._mix(leg, zone, entered, terms)
            flows = [(source, route.flow_of(source, time) * length / span) for source, span in leg.diffuse]
            for source, flow in flows:
                self._add_water(source, flow, "mass", zone, time, terms)
            inflows.append(sum(flow for _, flow in flows))
            if length:
                self._add_loads(place, length, terms)
            for term, weight in terms.items():
                if weight:
                    self._terms.append((len(self._segment_zones), *term))
                    self._weights.append(weight)
            self._last[number] = len(self._segment_zones)
            self._segment_zones.append(zone)
        return inflows

    def _zone(self, place: Place) -> int:
        zoned = any(prior.breaks_km for prior in self._varying)
        key = (place.river.name, place.reach, place.survey, place.month, zoned and place.distance)
        if key not in self._zone_of:
            pairs = zip(self._model.parameters, self._varying, strict=True)
            slots = tuple(self._inputs.slot(name, prior, place) for name, prior in pairs)
            self._zone_of[key] = self._zones.setdefault(slots, len(self._zones))
        return self._zone_of[key]

    def _mix(self, leg: Leg, zone: int, time: float, terms: dict[tuple[int, int], float]) -> None:
        for parent, share, drop in leg.entering.parents:
            ratio = float(weir_ratio(drop, self._at_ends["temperature"][parent])) if drop else 1.0
            self._links.append((len(self._segment_zones), self._last[parent]))
            self._shares.append((share, share / ratio))
            if drop and self._oxygen >= 0:
                terms[self._oxygen, self._inputs.size] += share * (1 - 1 / ratio) * self._at_ends["do_sat"][parent]
        for source, share in leg.entering.inflows:
            self._add_water(source, share, "start", zone, time, terms)

    def _add_water(
        self, source: Source, amount: float, entry: str, zone: int, time: float, terms: dict[tuple[int, int], float]
    ) -> None:
        variables = self._model.variables
        for at, variable in enumerate(variables, _ENTRY[entry] * len(variables)):
            for share, slot, known in self._route.concentration(source, variable, time):
                for noise, shift in known.noise:
                    terms[at, self._derived_slot(slot, NOISE, noise, ())] += amount * share * shift
                if known.derivation is None:
                    terms[at, self._regressed(slot, source.name, variable)] += amount * share * known.value
                else:
                    formula = self._formulas[variable, known.derivation]
                    terms[at, self._derived_slot(slot, formula, zone, known.data)] += amount * share

    def _add_loads(self, place: Place, length: float, terms: dict[tuple[int, int], float]) -> None:
        for load, variable, scale in self._loads:
            if load.prior.river not in (None, place.river.name):
                continue
            start, end = place.river.span(*load.km) if load.km else (0.0, place.river.length)
            if start <= place.distance <= end:
                entry, amount = unit_effect(load, place.river, place.reach, length)
                slot = self._inputs.slot(load.name, load.prior, place, each_reach=load.km is None)
                slot = self._regressed(slot, load.name)
                terms[_ENTRY[entry] * len(self._model.variables) + variable, slot] += amount * scale

    def _regressed(self, slot: int, target: str, variable: str = "") -> int:
        """The slot itself, or that of its value at this segment's temperature or flow."""
        if not (found := self._inputs.regressions.get((target, variable))):
            return slot
        return self._derived_slot(slot, REGRESSION, found[1], (exponent(found[0], *self._drivers),))

    def _derived_slot(self, slot: int, formula: int, zone: int, data: tuple[float, ...]) -> int:
        return self._inputs.size + 1 + self._derived.setdefault((slot, formula, zone, data), len(self._derived))
