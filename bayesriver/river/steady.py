"""The route of steady states: each survey's rivers from top to bottom, shared by all its probes."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bayesriver.arrays import Array
from bayesriver.river.case import Source
from bayesriver.river.concentrations import Known
from bayesriver.river.conditions import SteadyConditions
from bayesriver.river.flow import FlowLine, flow_lines
from bayesriver.river.inputs import Inputs
from bayesriver.river.legs import Leg, Mixture, Probe, Route, landmarks, weirs


class SteadyRoute(Route):
    def __init__(self, inputs: Inputs, probes: Sequence[Probe]) -> None:
        super().__init__(inputs)
        case = self.case
        self._conditions = SteadyConditions(case, inputs.conditions)
        self._flows: list[tuple[float, float]] = []
        self._ends: dict[str, list[Array]] = defaultdict(list)
        places = [(p.survey, p.river, case.river_named[p.river].distance(p.km), p.below) for p in probes]
        wanted: dict[str, dict[str, set[tuple[float, bool]]]] = defaultdict(lambda: defaultdict(set))
        for survey, river, distance, below in places:
            wanted[survey][river].add((distance, below))
        stops: dict[tuple[str, str, float, bool], int] = {}
        for survey, on_rivers in wanted.items():
            sources, outlets = inputs.rows_by_survey[survey], dict[str, int]()
            on_river = defaultdict(list)
            for source in sources:
                on_river[source.river].append(source)
            for name, line in flow_lines(case, sources).items():
                outlet = {(line.river.length, True)} if name in case.confluences else set()
                found = self._walk(line, on_river[name], survey, on_rivers[name] | outlet, outlets)
                outlets[name] = len(self.legs) - 1
                stops |= {(survey, name, *place): leg for place, leg in found.items()}
        self.stops = [stops[place] for place in places]
        self._table = {name: np.concatenate(parts) for name, parts in self._ends.items()}
        self._table["flow"] = np.array(self._flows)
        self._table["km"] = np.array([(leg.river.km(leg.start), leg.river.km(leg.end)) for leg in self.legs])
        self._reach = np.array([self.first_reach[leg.river.name] + leg.reach for leg in self.legs])
        self._month = np.array([inputs.months.get(leg.survey, 0) for leg in self.legs])

    def _walk(
        self,
        line: FlowLine,
        sources: list[Source],
        survey: str,
        wanted: set[tuple[float, bool]],
        outlets: dict[str, int],
    ) -> dict[tuple[float, bool], int]:
        river, conditions, first_leg = line.river, self._conditions, len(self.legs)
        stations = {distance for name in conditions.names for distance in conditions.measured(name, river, survey)}
        cuts = sorted(landmarks(self.case, river, sources) | stations | {distance for distance, _ in wanted})
        above, below, drops = line.above(cuts).tolist(), line.below(cuts).tolist(), weirs(river)
        mixings, diffuse = defaultdict(list), defaultdict(list)
        for distance, carried, flow, source in line.mixings():
            mixings[distance].append((carried, flow, outlets[source.name] if source.kind == "confluence" else source))
        for start, end, source in line.spread:
            if source.kind == "diffuse" and source.flow:
                for number in range(bisect.bisect_left(cuts, start), bisect.bisect_left(cuts, end)):
                    diffuse[number].append((source, end - start))

        def add(leg: Leg, flows: tuple[float, float]) -> int:
            self.legs.append(leg)
            self._flows.append(flows)
            return len(self.legs) - 1

        headwater = next(source for source in sources if source.kind == "headwater")
        last = add(Leg(river, 0, 0.0, 0.0, survey, Mixture([], [(headwater, 1.0)]), []), (line.headwater,) * 2)
        stops = {}
        for number, distance in enumerate(cuts):
            stops[distance, False] = last
            water = Mixture([(last, 1.0, drops.get(distance, 0.0))])
            for mixing in mixings[distance]:
                water = water.mixed(*mixing)
            end = cuts[min(number + 1, len(cuts) - 1)]
            reach = river.reach_at(end)
            if (distance, True) in wanted:
                last = add(Leg(river, reach, distance, distance, survey, water, []), (below[number],) * 2)
                stops[distance, True], water = last, Mixture([(last, 1.0, 0.0)])
            if end > distance:
                leg = Leg(river, reach, distance, end, survey, water, diffuse[number])
                last = add(leg, (below[number], above[number + 1]))
        ends = np.array([(leg.start, leg.end) for leg in self.legs[first_leg:]])
        reaches = np.array([(leg.reach, leg.reach) for leg in self.legs[first_leg:]])
        for name in conditions.names:
            self._ends[name].append(conditions.along(name, river, survey, ends, reaches))
        return stops

    def environment(self, leg: Array, share: Array) -> dict[str, Array]:
        leg, share = np.broadcast_arrays(leg, share)
        values = {name: ends[leg, 0] + share * (ends[leg, 1] - ends[leg, 0]) for name, ends in self._table.items()}
        values |= {"month": self._month[leg], "time": np.zeros(leg.shape)}
        return self.hydraulics.environment(self._reach[leg], values["flow"], values)

    def flow_of(self, source: Source, time: float) -> float:
        return source.flow or 0.0

    def concentration(self, source: Source, variable: str, time: float) -> list[tuple[float, int, Known]]:
        found = self.inputs.concentration(source, variable)
        return [(1.0, *found)] if found else []
