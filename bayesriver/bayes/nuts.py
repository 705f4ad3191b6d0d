"""One run of NUTS, by nutpie."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesriver.bayes.problem import Problem
from bayesriver.bayes.pymc_model import free_names, model_data, pymc_model
from bayesriver.findings import refusal
from bayesriver.progress import watched
from bayesriver.solver.generations import group, library, low_rank_options
from bayesriver.solver.routine import Array, cores

_compiled: dict[object, Any] = {}

# ArviZ's name for each statistic that is kept, and nutpie's.
_STATISTICS = {"diverging": "diverging", "energy": "energy", "lp": "logp", "step_size": "step_size"}
_STATISTICS |= {"n_steps": "n_steps", "tree_depth": "depth", "acceptance_rate": "mean_tree_accept"}


@dataclass(frozen=True)
class Effort:
    draws: int
    tune: int
    chains: int
    target_accept: float
    low_rank: bool


@dataclass(frozen=True)
class Chains:
    """`x` is [chain, draw, input of the prior map]."""

    x: Array
    statistics: dict[str, Array]
    failed_solves: int
    seconds: float


def compile_problem(problem: Problem) -> Any:
    """Problems of one shape, such as the folds of a validation, share one compiled model."""
    priors = problem.priors
    own = tuple((name, prior.dist, tuple(prior.arguments.items())) for name, prior in priors.distributions)
    key = (problem.solver.routine.library.symbol, len(priors.normals), own)
    if key not in _compiled:
        if len(_compiled) >= 16:
            del _compiled[next(iter(_compiled))]
        _compiled[key] = library("nutpie").compile_pymc_model(pymc_model(problem, named=False))
    return _compiled[key].with_data(**model_data(problem))


def run_chains(problem: Problem, compiled: Any, effort: Effort, seed: int, *, progress: bool) -> Chains:
    kernel, started = problem.solver.routine.library, time.perf_counter()
    failures = kernel.failures
    sampler = library("nutpie").sample(
        compiled,
        draws=effort.draws,
        tune=effort.tune,
        chains=effort.chains,
        cores=min(effort.chains, cores()),
        seed=seed,
        target_accept=effort.target_accept,
        save_warmup=False,
        progress_bar=progress and watched(),
        blocking=False,
        **(low_rank_options() if effort.low_rank else {}),
    )
    # A blocking run would swallow Ctrl-C and return its unfinished chains as if they were a result.
    try:
        trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        cause = f"the sampler could not run ({str(error).splitlines()[0]})"
        fix = "Run simulate to see whether the river can be solved, and narrow the widest priors."
        raise refusal(problem.case.name, cause, fix) from None
    posterior, statistics = group(trace, "posterior"), group(trace, "sample_stats")
    parts = [posterior[name].values.reshape(effort.chains, effort.draws, -1) for name in free_names(problem)]
    kept = {ours: statistics[theirs].values for ours, theirs in _STATISTICS.items()}
    return Chains(np.concatenate(parts, axis=-1), kept, kernel.failures - failures, time.perf_counter() - started)
