"""Checks and times one log density, with its gradient where there is one, for each way of solving the river."""

import time
from dataclasses import dataclass

import agreement
import numpy as np
import with_diffrax
import with_pymc_ode
import with_scipy

POINTS, LEAST_ROUND = 4, 0.2


@dataclass(frozen=True)
class Timing:
    """`seconds` is for one call. `setting` is the choice, where the solver has some."""

    setting: str
    seconds: float
    compile_seconds: float
    points: int
    differences: dict


def _clocks():
    return np.array([time.perf_counter(), time.process_time()])


def _timed(function, points, repeats, allowed):
    """The answers at the points, and the median seconds a call. A slow function gets fewer points and rounds.

    A time is the lesser of wall and CPU time, so neither other work nor a solver's own threads count against it.
    """
    started, answers, rounds = _clocks(), [], []

    def since(then):
        return (_clocks() - then).min()

    while len(answers) < len(points) and (not answers or since(started) < allowed):
        answers.append(function(points[len(answers)]))
    first = since(started) / len(answers)
    while len(rounds) < repeats and since(started) + first * len(points) < allowed:
        begun, calls = _clocks(), 0
        while since(begun) < LEAST_ROUND:
            calls += len([function(point) for point in points])
        rounds.append(since(begun) / calls)
    return answers, float(np.median(rounds or [first]))


def _contenders(ours):
    restated = ours.restated
    yield "bayesriver", "", ours.density, ours.compile_seconds
    for name, setting in with_diffrax.settings(restated).items():
        yield "diffrax", name, *with_diffrax.value_and_gradient(restated, *setting)
    yield "pymc.ode", "", *with_pymc_ode.value_and_gradient(restated)
    for method in with_scipy.METHODS:
        yield "solve_ivp", method, with_scipy.log_density(restated, method), 0.0


def timings(name, ours, repeats, allowed):
    """For each solver a timing of each setting, the fastest first. Each has about `allowed` seconds."""
    points, found = ours.points(POINTS, seed=0), {}
    expected = [ours.density(point) for point in points]
    for solver, setting, function, compile_seconds in _contenders(ours):
        who = f"{name}: {solver} {setting}".strip()
        answers, seconds = _timed(function, points, repeats, allowed)
        differences = {} if function is ours.density else agreement.of_points(who, expected[: len(answers)], answers)
        found.setdefault(solver, []).append(Timing(setting, seconds, compile_seconds, len(answers), differences))
        print(f"{who}: {seconds * 1e3:.3f} ms a call, compiled in {compile_seconds:.1f} s", flush=True)
    return {solver: sorted(each, key=lambda timing: timing.seconds) for solver, each in found.items()}
