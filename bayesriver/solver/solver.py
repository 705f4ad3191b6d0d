"""A case, compiled: from the vector of inputs to the concentrations at chosen places."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesriver.arrays import Array
from bayesriver.river.case import Case, Sample
from bayesriver.river.inputs import Inputs
from bayesriver.river.legs import Probe
from bayesriver.river.routes import route
from bayesriver.solver.equations import equations
from bayesriver.solver.kernels import kernel, lanes_kernel
from bayesriver.solver.lanes import WIDTH
from bayesriver.solver.layout import ABSOLUTE, batched, pack
from bayesriver.solver.march import MOST_STEPS, SEGMENTS, STEP_SIZE
from bayesriver.solver.plan import DEFAULT, Accuracy, Plan
from bayesriver.solver.routine import ROOM, TAPE, Routine, aligned, call

# The kernel for lanes takes some seconds to compile, once for each model. Smaller jobs than these would not repay it.
_SEGMENTS_WORTH_LANES, _SOLVES_WORTH_LANES = 300, 1_200_000
# Absolute tolerances to try for a sampler, and the relative change in any output that they may cause.
_FLOORS, _MOST_CHANGE = (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6), 1e-4
# glibc returns a block of over 32 MB to the kernel, which must clear it again for each gradient.
_NUMBERS_KEPT = 4_000_000


def _room(integers: Array, steps: int, times: int) -> int:
    """For some times as many steps. A solve that outruns its room is repeated with more."""
    size, kept = integers[STEP_SIZE], _NUMBERS_KEPT - integers[TAPE]
    wanted = size * (times * steps + 200)
    return int(min(wanted, kept) if kept > 1.3 * size * steps else wanted)


@dataclass(frozen=True, eq=False)
class _ByDraws(Routine):
    """A plain plan, which solves many rows of inputs eight at a time."""

    code: tuple[str, tuple[str, ...]]

    def _for_rows(self, count: int) -> Callable[[Array, Array], object]:
        if count < WIDTH or count * self.integers[SEGMENTS] < _SOLVES_WORTH_LANES:
            return super()._for_rows(count)
        from bayesriver.solver.sweep_lanes import draws

        data = (self.library.table, lanes_kernel(*self.code).table, self.integers, self.reals, self.reals.repeat(WIDTH))
        return lambda xs, ys: call(draws.address, *data, xs, ys, np.empty((WIDTH + 2) * self.integers[TAPE]), len(xs))


class Solver:
    """`wanted` pairs a probe with a quantity, for each output. `routine` solves, and differentiates.

    Many parcels or surveys are stepped in `batches`, unless that is set.
    """

    def __init__(
        self,
        inputs: Inputs,
        wanted: Sequence[tuple[Probe, str]],
        accuracy: Accuracy = DEFAULT,
        *,
        batches: bool | None = None,
    ) -> None:
        case, self.inputs = inputs.case, inputs
        probes = {probe: number for number, probe in enumerate(dict.fromkeys(probe for probe, _ in wanted))}
        self.route = route(inputs, list(probes))
        self.probes = np.array([probes[probe] for probe, _ in wanted])
        model = equations(case.model, inputs.variables)
        self.plan = Plan(self.route, model, [(probes[probe], name) for probe, name in wanted], accuracy)
        tables, code = self.plan.tables, (case.model_text, inputs.variables)
        if batches is None:
            count = len(tables.segment_zones)
            batches = count >= _SEGMENTS_WORTH_LANES and np.bincount(tables.trees()).max() <= count / 4
        self.routine = (
            Routine(lanes_kernel(*code), *pack(batched(tables)))
            if batches
            else _ByDraws(kernel(*code), *pack(tables), code)
        )

    @classmethod
    def for_samples(cls, inputs: Inputs, samples: Sequence[Sample], accuracy: Accuracy = DEFAULT) -> Solver:
        return cls(inputs, [(Probe.of(sample), sample.variable) for sample in samples], accuracy)

    def fit_tape(self) -> Solver:
        """Size the tape, and the limit on steps, by a solve at the nominal inputs.

        A proposal that needs hundreds of times more steps is absurd, and is better failed and counted than waited for.
        """
        integers, steps = self.routine.integers, int(self.routine.forward(self.inputs.nominal)[1][0])
        if steps >= 0:
            integers[ROOM] = _room(integers, steps, 3)
            integers[MOST_STEPS] = 200_000 + 100 * steps
        return self

    def suited_to(self, rows: Array) -> Routine:
        """The routine for a sampler that moves among these inputs, with room on the tape for the longest of them.

        Many steps can go on a variable that has all but vanished, and that no output depends on any more. So the
        absolute tolerance is raised as far as leaves the outputs alone.
        """
        exact = self.routine
        wanted, routine = exact.many(rows), Routine(exact.library, exact.integers.copy(), aligned([exact.reals]))
        for floor in (*_FLOORS, exact.reals[ABSOLUTE]):
            routine.reals[ABSOLUTE] = floor
            if np.allclose(routine.many(rows), wanted, rtol=_MOST_CHANGE, atol=0):
                break
        steps = max(int(routine.forward(row)[1][0]) for row in rows)
        routine.integers[ROOM] = _room(routine.integers, steps, 2)
        return routine

    def environment(self) -> dict[str, Array]:
        """The flow, depth, temperature and so on at each output."""
        legs = np.array(self.route.stops)[self.probes]
        return self.route.environment(legs, np.ones(len(legs)))

    def travel_days(self) -> Array:
        """For each output, the time since its water left the top of its own river."""
        legs, found = self.route.legs, self.plan.segments
        days = np.bincount(found.leg, found.days, len(legs))
        for number, leg in enumerate(legs):
            days[number] += sum(
                days[parent] for parent, _, _ in leg.entering.parents if legs[parent].river is leg.river
            )
        return np.asarray(days[np.array(self.route.stops)[self.probes]])


def observed_inputs(case: Case) -> Inputs:
    """The inputs of a calibration, which leaves out the variables that no sample depends on."""
    return Inputs(case, case.model.variables_behind(sample.variable for sample in case.samples))
