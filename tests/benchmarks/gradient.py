"""Value and gradient on the Sieve, here and with pymc.ode.DifferentialEquation: python tests/benchmarks/gradient.py

Both are PyTensor functions from the seven estimated values to a sum of squares over all samples, and its gradient.
Exits with 1 if the two disagree, or if the ratio of their CPU times is under 1,000.

The timed function has the accuracy of a calibration, which bounds the error of the gradient as a whole but not of
its smallest parts. So each derivative is also compared on its own, at the accuracy of a simulation.
"""

import statistics
import sys
import time
from itertools import pairwise

import numpy as np
import pytensor
import pytensor.tensor as pt

import bayesriver as br
from bayesriver.kinetics.oxygen import saturation
from bayesriver.river.inputs import Inputs
from bayesriver.solver.generations import library
from bayesriver.solver.plan import FINE
from bayesriver.solver.solver import Solver

VARIABLES = ["cbod", "nh4", "no3", "do"]
RATES = ["k_cbod", "k_nitrification_max", "nh4_half_saturation", "k_denitrification"]
LEAST_RATIO, MOST_DIFFERENCE = 1000, 1e-3


def carried(source):
    return np.array([source.values[name].value for name in VARIABLES])


def stretch(case, start, end, flow):
    """The right-hand side between two breakpoints. Its constants are data, so all stretches share compiled code."""
    reach = next(reach for reach in case.rivers[0].reaches if reach.to_km >= end)
    (diffuse,) = (source for source in case.sources if source.kind == "diffuse")
    gain, fixed = diffuse.flow / (diffuse.to_km - diffuse.km), case.parameters
    here = [flow - gain * start, saturation(case.conditions["temperature"], reach.conditions["elevation"])]
    here += [reach.conditions["cbod_factor"], reach.conditions["saturating"], *reach.rating[:2]]
    here += [load.km[0] <= start < load.km[1] for load in case.nonpoint]
    data = pytensor.shared(np.array(here, dtype=float))

    def slope(c, km, theta):
        at_zero, do_sat, cbod_factor, saturating, a, b, *loaded = (data[i] for i in range(len(here)))
        local = at_zero + gain * km
        velocity = a * local**b
        oxidation = theta[0] * cbod_factor * c[0]
        first_order = (1 - saturating) * fixed["k_nitrification"].nominal()
        nitrification = (saturating * theta[1] * c[1] / (theta[2] + c[1]) + first_order) * c[1]
        air = fixed["reaeration_coefficient"].nominal() * pt.sqrt(velocity) * (do_sat - c[3])
        oxygen = air - oxidation - fixed["oxygen_per_nitrogen"].nominal() * nitrification
        rates = [-oxidation, -nitrification, nitrification - theta[3] * c[2], oxygen]
        per_km = [
            rate / (86.4 * velocity) + gain / local * (carried(diffuse)[i] - c[i]) for i, rate in enumerate(rates)
        ]
        for number, load in enumerate(case.nonpoint):
            per_km[VARIABLES.index(load.variable)] += loaded[number] * theta[len(RATES) + number]
        return per_km

    return slope, flow + gain * (end - start)


def with_pymc_ode(case, theta):
    """One DifferentialEquation for each stretch, since it cannot jump at a source."""
    ode, headwater = library("pymc.ode"), case.sources[0]
    points = {source.km: source for source in case.sources if source.kind == "point"}
    cuts = {*case.rivers[0].ends, *points, *(km for load in case.nonpoint for km in load.km)}
    state, flow, found = pt.as_tensor(carried(headwater)), headwater.flow, {}
    for start, end in pairwise(sorted(cuts)):
        kms = sorted({end, *(sample.km for sample in case.samples if start < sample.km < end)})
        slope, flow = stretch(case, start, end, flow)
        solution = ode.DifferentialEquation(slope, kms, n_states=4, n_theta=theta.type.shape[0], t0=start)(state, theta)
        found |= {km: solution[number] for number, km in enumerate(kms)}
        state = found[end]
        if source := points.get(end):
            state, flow = (flow * state + source.flow * carried(source)) / (flow + source.flow), flow + source.flow
    places = [4 * list(found).index(sample.km) + VARIABLES.index(sample.variable) for sample in case.samples]
    return pt.concatenate(list(found.values()))[places]


def fine_gradient(case, names):
    inputs = Inputs(case)
    y, jacobian = Solver.for_samples(inputs, case.samples, FINE).routine.jacobian(inputs.nominal)
    return 2 * (y - [sample.value for sample in case.samples]) @ jacobian[:, list(map(inputs.names.index, names))]


def cpu_seconds(function, x, calls):
    started = time.process_time()
    for _ in range(calls):
        function(x)
    return (time.process_time() - started) / calls


def main():
    case = br.load_case("sieve")
    river, names = br.RiverOp(case), RATES + [load.name for load in case.nonpoint]
    x, theta = np.array([river.inputs[name] for name in names]), pt.tensor(shape=(len(names),))

    def compiled(predicted, mode):
        squares = pt.sum((predicted - river.samples.observed.to_numpy()) ** 2)
        function = pytensor.function([theta], [squares, pytensor.grad(squares, theta)], mode=mode)
        function.trust_input = True
        return function

    ours = compiled(river({name: theta[number] for number, name in enumerate(names)}), "NUMBA")
    theirs = compiled(with_pymc_ode(case, theta), None)
    (value, gradient), expected = ours(x), np.hstack(theirs(x))
    whole = np.linalg.norm(x * (gradient - expected[1:])) / np.linalg.norm(x * expected[1:])
    differences = {
        "the value": abs(value / expected[0] - 1),
        "the gradient in the logarithms, as a vector": whole,
        "the worst single derivative, at fine accuracy": np.abs(fine_gradient(case, names) / expected[1:] - 1).max(),
    }
    rounds = [(cpu_seconds(ours, x, 2000), cpu_seconds(theirs, x, 2)) for _ in range(5)]
    fast, slow = map(statistics.median, zip(*rounds, strict=True))
    print(f"bayesriver {fast * 1e6:.0f} us, pymc.ode {slow * 1e3:.0f} ms: {slow / fast:,.0f} times faster")
    for what, difference in differences.items():
        print(f"Relative difference in {what}: {difference:.1e}")
    agree = all(difference < MOST_DIFFERENCE for difference in differences.values())
    return int(not (agree and slow / fast >= LEAST_RATIO))


if __name__ == "__main__":
    sys.exit(main())
