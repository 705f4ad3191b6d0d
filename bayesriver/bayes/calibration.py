"""From a case to its posterior: samples, judges convergence, tries again within a budget, and draws predictions."""

from __future__ import annotations

import math
import platform
import secrets
import time
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from bayesriver.bayes.convergence import Convergence
from bayesriver.bayes.nuts import Chains, Effort, compile_problem, run_chains
from bayesriver.bayes.posterior import Posterior, named_draws
from bayesriver.bayes.problem import Problem
from bayesriver.findings import Finding, Findings
from bayesriver.progress import say
from bayesriver.river.case import Case
from bayesriver.solver.routine import Array

DRAWS, ATTEMPTS, MOST_DRAWS, PRIOR_DRAWS = 1000, 3, 4000, 1000
_PACKAGES = ("bayesriver", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "xarray")


def chosen_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES}


def sample_posterior(
    case: Case, *, seed: int | None = None, draws: int | None = None, chains: int = 4, progress: bool = True
) -> Posterior:
    """A stated number of draws is kept to. Otherwise a run that falls short is repeated with more."""
    started, seed = time.perf_counter(), chosen_seed(seed)
    _check_settings(seed, draws, chains)
    say("Compiling the model", shown=progress)
    problem = Problem(case)
    problem.check()
    compiled = compile_problem(problem)
    seconds = {"compile": time.perf_counter() - started, "sample": 0.0}
    *run_seeds, draw_seed = np.random.SeedSequence(seed).generate_state(ATTEMPTS + 1).tolist()
    names = [name for block in problem.blocks for name in block.names]
    slots = np.concatenate([np.arange(block.slots.start, block.slots.stop) for block in problem.blocks])
    effort: Effort | None = _first_effort(problem, draws, chains)
    attempts: list[tuple[Effort, Chains, Array, Convergence]] = []
    while effort:
        say(f"Sampling {len(names)} unknowns: {effort.chains} chains of {effort.draws} draws", shown=progress)
        run = run_chains(problem, compiled, effort, run_seeds[len(attempts)], progress=progress)
        values = problem.priors.routine.many(run.x.reshape(-1, run.x.shape[-1])).reshape(*run.x.shape[:2], -1)
        verdict = Convergence.of(names, values[..., slots], run.statistics["diverging"])
        attempts.append((effort, run, values, verdict))
        seconds["sample"] += run.seconds
        effort = _next_effort(effort, verdict, draws is None) if len(attempts) < ATTEMPTS else None
    # A later run is longer or more careful. An earlier one that happens to look better has only seen less.
    used, run, values, verdict = attempts[-1]
    groups = _groups(problem, run, values, np.random.default_rng(draw_seed))
    groups["diagnostics"] = xr.Dataset(
        {"r_hat": ("name", verdict.r_hat), "ess_bulk": ("name", verdict.ess_bulk)},
        {"name": np.array(names, dtype=object)},
    )
    findings = (*verdict.findings(), *_remarks(case, run, len(attempts), used))
    record = {
        "converged": verdict.converged,
        "warnings": [str(finding) for finding in (*findings, *case.findings) if finding.severity == "warning"],
        "case": case.name,
        "synthetic": case.synthetic,
        "assumed": list(case.assumed),
        **_measures(verdict),
        "failed_solves": run.failed_solves,
        "seed": seed,
        "draws": used.draws,
        "chains": used.chains,
        "attempts": [vars(effort) | _measures(verdict) for effort, _, _, verdict in attempts],
        "seconds": {
            name: round(value, 3) for name, value in (seconds | {"total": time.perf_counter() - started}).items()
        },
        "versions": versions(),
        "inputs": case.digests,
    }
    return Posterior(case, groups, record, findings)


def _check_settings(seed: int, draws: int | None, chains: int) -> None:
    findings = Findings()
    for name, value, least in (
        ("seed", seed, 0),
        ("draws", DRAWS if draws is None else draws, 8),
        ("chains", chains, 1),
    ):
        if not isinstance(value, int | np.integer) or value < least:
            findings.error(name, f"is {value!r}", f"Give a whole number of at least {least}.")
    findings.raise_errors()


def _first_effort(problem: Problem, draws: int | None, chains: int) -> Effort:
    count = draws or DRAWS * max(4 // chains, 1)
    return Effort(count, min(max(count, 200), 600), chains, 0.85, low_rank=len(problem.priors.normals) <= 100)


def _next_effort(effort: Effort, verdict: Convergence, may_lengthen: bool) -> Effort | None:
    if verdict.converged or not (may_lengthen or (not verdict.smooth and verdict.draws >= 1000)):
        return None
    if not verdict.smooth:
        effort = replace(effort, target_accept=0.95 if effort.target_accept < 0.95 else 0.99)
    if may_lengthen and not verdict.mixed:
        needed = effort.draws * min(max(2, math.ceil(1.5 * verdict.shortfall)), 3)
        effort = replace(effort, draws=min(needed, max(MOST_DRAWS, effort.draws)))
    return replace(effort, tune=effort.tune + 400)


def _measures(verdict: Convergence) -> dict[str, Any]:
    r_hat, ess = float(verdict.r_hat.max()), float(verdict.ess_bulk.min())
    return {"divergences": verdict.divergences, "max_r_hat": r_hat, "min_ess_bulk": ess}


def _remarks(case: Case, run: Chains, attempts: int, effort: Effort) -> list[Finding]:
    found = [Finding("warning", "synthetic data", case.synthetic)] if case.synthetic else []
    found += [Finding("warning", "assumed, not measured", text) for text in case.assumed]
    if attempts > 1:
        last = f"{effort.draws} draws a chain and a target acceptance of {effort.target_accept}"
        cause = f"ran {attempts} times; the last, with {last}, is kept"
        found.append(Finding("note", "the sampler", cause))
    if run.failed_solves:
        cause = f"could not solve the river for {run.failed_solves} proposed sets of values, which were rejected"
        if run.statistics["diverging"].any():
            found.append(Finding("warning", "the solver", cause, "If they are many, narrow the widest priors."))
        else:
            found.append(Finding("note", "the solver", f"{cause}, all while the sampler was warming up"))
    return found


def _groups(problem: Problem, run: Chains, values: Array, generator: np.random.Generator) -> dict[str, xr.Dataset]:
    """`sample` numbers the case's samples. ArviZ's own groups hold those that were fitted; `predictions` holds all."""
    fitted, shape = problem.is_fitted, values.shape[:2]
    every = np.arange(len(fitted))

    def by_sample(shape: tuple[int, ...], samples: Array, **arrays: Array) -> xr.Dataset:
        variables = {name: (("chain", "draw", "sample"), array.reshape(*shape, -1)) for name, array in arrays.items()}
        return xr.Dataset(variables, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1]), "sample": samples})

    def predict(rows: Array) -> tuple[Array, Array]:
        river = problem.river(rows)
        return river, problem.scatter.draw(river, rows[:, problem.scale_slots], generator).astype(np.float32)

    rows, prior_rows = (
        values.reshape(-1, values.shape[-1]),
        problem.priors.routine.many(problem.priors.draw(PRIOR_DRAWS, generator)),
    )
    (river, new), (_, prior_new) = predict(rows), predict(prior_rows)
    described = {
        name: (
            "sample",
            np.array([getattr(sample, name) for sample in problem.fitted], dtype=float if name == "km" else object),
        )
        for name in ("station", "km", "variable", "censored")
    }
    return {
        "posterior": named_draws(problem.blocks, values),
        "sample_stats": xr.Dataset(
            {name: (("chain", "draw"), array) for name, array in run.statistics.items()},
            {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])},
        ),
        "log_likelihood": by_sample(shape, every[fitted], observed=problem.log_likelihood(rows, river)),
        "posterior_predictive": by_sample(shape, every[fitted], observed=new[:, fitted]),
        "predictions": by_sample(shape, every, predicted=river.astype(np.float32), observed=new),
        "prior": named_draws(problem.blocks, prior_rows[None]),
        "prior_predictive": by_sample((1, PRIOR_DRAWS), every[fitted], observed=prior_new[:, fitted]),
        "observed_data": xr.Dataset({"observed": ("sample", problem.observed)}, {"sample": every[fitted]}),
        "constant_data": xr.Dataset(described, {"sample": every[fitted]}),
    }
