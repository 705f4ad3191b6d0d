"""Runs the peers' samplers on a case within a deadline, or estimates what they would give."""

import time
from dataclasses import dataclass, field

import agreement
import with_emcee
import with_numpyro
from runs import Run, median_run

from bayesriver.solver.routine import cores


@dataclass(frozen=True)
class Result:
    """A row of the table. `beaten` has the rate of each setting that lost, or None if it did not finish."""

    setting: str
    runs: list
    compile_seconds: float | None = None
    means: float | None = None
    beaten: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Entry:
    """A case, with what has been measured before the peers sample it."""

    name: str
    ours: object
    timings: dict
    calibrations: list

    def fastest(self, solver):
        return self.timings[solver][0]

    def result(self, sampler, setting, runs, compile_seconds, trials):
        means = agreement.of_means(f"{self.name}: {sampler}", [each.run for each in self.calibrations], runs)
        beaten = {name: run and run.rate for name, run in trials.items() if name != setting}
        return Result(setting, runs, compile_seconds, means, beaten)


def _best(trials):
    return max((name for name in trials if trials[name]), key=lambda name: trials[name].rate, default=None)


def _share(deadline, parts):
    return time.perf_counter() + (deadline - time.perf_counter()) / parts


def numpyro_by_gradients(entry):
    """As if it took as many gradients as we do for the same effective draws, on all cores, and nothing else."""
    seconds = entry.fastest("diffrax").seconds / cores()
    runs = [Run(each.gradients * seconds, each.run.ess, estimate="from gradients") for each in entry.calibrations]
    return Result("", runs, entry.fastest("diffrax").compile_seconds)


def numpyro_seconds(entry):
    """About the least in which both mass matrices could be tried."""
    return 2 * median_run(numpyro_by_gradients(entry).runs).seconds


def numpyro(entry, deadline):
    draws, samplers, trials = max(1000, *(each.draws for each in entry.calibrations)), {}, {}

    def run(mass, seed, until):
        return samplers[mass].run(entry.ours.points(with_numpyro.CHAINS, seed), draws, seed, until)

    for mass in ("dense", "diagonal"):
        samplers[mass] = with_numpyro.Sampler(entry.ours.restated, entry.fastest("diffrax").setting, mass)
        trials[mass] = run(mass, 1, _share(deadline, 2))
    if not (mass := _best(trials)):
        return numpyro_by_gradients(entry)
    runs = [trials[mass], *(run(mass, seed, deadline) for seed in range(2, len(entry.calibrations) + 1))]
    runs = [run for run in runs if run and not run.estimate] or [run for run in runs if run]
    return entry.result("NumPyro", mass, runs, samplers[mass].compile_seconds, trials)


def emcee_seconds(entry):
    """About the least in which both kinds of moves could be rehearsed."""
    size = entry.ours.restated.size
    return 2 * with_emcee.first_length(size) * with_emcee.walkers(size) * entry.fastest("bayesriver").seconds


def emcee(entry, deadline):
    ours, scipy, seeds = entry.ours, entry.fastest("solve_ivp"), range(1, len(entry.calibrations) + 1)
    starts = {seed: ours.points(with_emcee.walkers(ours.restated.size), seed) for seed in seeds}

    def rehearse(moves, seed, steps=None):
        return with_emcee.rehearse(
            ours.restated, ours.density, scipy.seconds, starts[seed], moves, seed, deadline, steps
        )

    first, *others = with_emcee.MOVES
    if not (found := rehearse(first, 1)):
        return None
    steps, trials, runs = found[0], {first: found[1]}, []
    for moves in others:
        found = rehearse(moves, 1, steps)
        trials[moves] = found and found[1]
    moves = _best(trials)
    for seed in seeds:
        if time.perf_counter() + median_run(runs or [trials[moves]]).seconds < deadline:
            runs.append(with_emcee.run(ours.restated, scipy.setting, starts[seed], moves, steps, seed))
    if not runs:
        runs = [trials[moves], *(found[1] for seed in seeds[1:] if (found := rehearse(moves, seed, steps)))]
    return entry.result("emcee", moves, runs, 0.0, trials)


# For each peer: how it samples, the least time worth giving it, and what stands in for it without that time.
PEERS = {
    "emcee over solve_ivp": (emcee, emcee_seconds, lambda entry: None),
    "diffrax with NumPyro": (numpyro, numpyro_seconds, numpyro_by_gradients),
}


def results(entries, deadline):
    """By case and sampler. The time is shared among the runs that could finish, and what one leaves goes on."""
    found, jobs = {}, []
    for entry in (entry for entry in entries if entry.calibrations):
        runs = [each.run for each in entry.calibrations]
        found[entry.name, "bayesriver"] = Result("", runs, entry.ours.compile_seconds)
        for peer, (sample, least_seconds, otherwise) in PEERS.items():
            found[entry.name, peer] = otherwise(entry)
            jobs += [(entry, peer, sample)] * bool(time.perf_counter() + least_seconds(entry) < deadline)
    for number, (entry, peer, sample) in enumerate(jobs):
        print(f"{entry.name}: sampling by {peer}", flush=True)
        found[entry.name, peer] = sample(entry, _share(deadline, len(jobs) - number))
    return found
