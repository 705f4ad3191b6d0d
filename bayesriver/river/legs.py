"""The way that water takes to the places where it is wanted, as legs with smooth conditions along each."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from bayesriver.arrays import Array
from bayesriver.river.case import Case, River, Sample, Source
from bayesriver.river.concentrations import Known
from bayesriver.river.hydraulics import Hydraulics
from bayesriver.river.inputs import Inputs


@dataclass(frozen=True)
class Probe:
    """A place and time at which the river is wanted: above the weir and the sources at its km, unless `below`."""

    river: str
    km: float
    survey: str = ""
    date: datetime | None = None
    below: bool = False

    @staticmethod
    def of(sample: Sample) -> Probe:
        return Probe(sample.river, sample.km, sample.survey, sample.date)


@dataclass
class Mixture:
    """The water that enters a leg, by shares: of earlier legs, with the drop of a weir between, and of sources."""

    parents: list[tuple[int, float, float]] = field(default_factory=list)
    inflows: list[tuple[Source, float]] = field(default_factory=list)

    def mixed(self, carried: float, flow: float, other: Source | int) -> Mixture:
        """After `flow` from a source, or from the leg that ends a tributary, has joined the `carried` flow."""
        if flow <= 0:
            return self
        share = flow / (carried + flow)
        parents = [(leg, part * (1 - share), drop) for leg, part, drop in self.parents]
        inflows = [(source, part * (1 - share)) for source, part in self.inflows]
        if isinstance(other, Source):
            return Mixture(parents, [*inflows, (other, share)])
        return Mixture([*parents, (other, share, 0.0)], inflows)


@dataclass
class Leg:
    """From one distance to another, which may be the same. `diffuse` has each inflow along it, and its length."""

    river: River
    reach: int
    start: float
    end: float
    survey: str
    entering: Mixture
    diffuse: list[tuple[Source, float]]


def landmarks(case: Case, river: River, sources: Iterable[Source]) -> set[float]:
    """The distances at which a reach, source, load or zone starts or ends."""
    kms = [km for source in sources if source.river == river.name for km in (source.km, source.to_km) if km is not None]
    for prior in (*case.parameters.values(), *(load.prior for load in case.nonpoint)):
        kms += prior.breaks_km if prior.river == river.name else ()
    kms += [km for load in case.nonpoint if load.prior.river == river.name for km in load.km or ()]
    return {*river.ends, *map(river.distance, kms)}


def weirs(river: River) -> dict[float, float]:
    return {end: reach.weir for end, reach in zip(river.ends[1:], river.reaches, strict=True) if reach.weir}


class Route(ABC):
    """`legs` come after their parents. `stops` has, for each probe, the leg at whose end it lies."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.case = inputs, inputs.case
        self.legs: list[Leg] = []
        self.stops: list[int] = []
        self.hydraulics = Hydraulics([reach for river in self.case.rivers for reach in river.reaches])
        self.first_reach: dict[str, int] = {}
        count = 0
        for river in self.case.rivers:
            self.first_reach[river.name], count = count, count + len(river.reaches)

    def split(self, leg: Array, start: Array, end: Array) -> Array:
        """Where best to cut each part of a leg in two."""
        return (start + end) / 2

    def drift(self, leg: Array, share: Array) -> Array:
        """The relative change in each leg's diffuse inflows between the shares in its row."""
        return np.zeros(len(leg))

    @abstractmethod
    def environment(self, leg: Array, share: Array) -> dict[str, Array]:
        """What the river supplies at a share of the way along each given leg; also `branch`, `month` and `time`."""

    @abstractmethod
    def flow_of(self, source: Source, time: float) -> float: ...

    @abstractmethod
    def concentration(self, source: Source, variable: str, time: float) -> list[tuple[float, int, Known]]:
        """A source's concentration as a weighted sum of slots, each times what is known."""
