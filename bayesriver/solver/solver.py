"""A case, compiled: from the vector of inputs to the concentrations at chosen places."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayesriver.river.case import Case, Sample
from bayesriver.river.inputs import Inputs
from bayesriver.river.legs import Probe
from bayesriver.river.routes import route
from bayesriver.solver import sweep
from bayesriver.solver.equations import equations
from bayesriver.solver.kernels import kernel
from bayesriver.solver.plan import DEFAULT, Accuracy, Plan
from bayesriver.solver.routine import ROOM, Array, Routine


class Solver:
    """`wanted` pairs a probe with a quantity, for each output. `routine` solves, and differentiates."""

    def __init__(self, inputs: Inputs, wanted: Sequence[tuple[Probe, str]], accuracy: Accuracy = DEFAULT) -> None:
        case, self.inputs = inputs.case, inputs
        probes = {probe: number for number, probe in enumerate(dict.fromkeys(probe for probe, _ in wanted))}
        self.route = route(inputs, list(probes))
        self.probes = np.array([probes[probe] for probe, _ in wanted])
        model = equations(case.model, inputs.variables)
        self.plan = Plan(self.route, model, [(probes[probe], name) for probe, name in wanted], accuracy)
        self.routine = Routine(kernel(case.model_text, inputs.variables), self.plan.integers, self.plan.reals)

    @classmethod
    def for_samples(cls, inputs: Inputs, samples: Sequence[Sample], accuracy: Accuracy = DEFAULT) -> Solver:
        return cls(inputs, [(Probe.of(sample), sample.variable) for sample in samples], accuracy)

    def fit_tape(self) -> Solver:
        """Size the tape, and the limit on steps, by a solve at the nominal inputs.

        A proposal that needs hundreds of times more steps is absurd, and is better failed and counted than waited for.
        """
        integers, steps = self.routine.integers, int(self.routine.forward(self.inputs.nominal)[1][0])
        if steps >= 0:
            integers[ROOM] = integers[sweep.STEP_SIZE] * (3 * steps + 200)
            integers[sweep.MOST_STEPS] = 200_000 + 100 * steps
        return self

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
