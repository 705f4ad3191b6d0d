"""One run of NUTS, by nutpie."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from bayesriver.bayes.density import Density, store_as_it_is
from bayesriver.bayes.problem import Problem
from bayesriver.bayes.starts import Starts
from bayesriver.findings import refusal
from bayesriver.progress import watched
from bayesriver.solver.generations import library, low_rank_options, nutpie_model
from bayesriver.solver.routine import Array, cores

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


def compile_problem(problem: Problem) -> Density:
    return Density(problem)


def run_chains(problem: Problem, density: Density, effort: Effort, seed: int, *, progress: bool) -> Chains:
    kernel, started = problem.solver.routine.library, time.perf_counter()
    starts = Starts(density, np.random.default_rng(seed))
    failures = kernel.failures
    sampler = library("nutpie").sample(
        nutpie_model(density.size, density, store_as_it_is, density.data, starts),
        draws=effort.draws,
        tune=effort.tune,
        chains=effort.chains,
        cores=min(effort.chains, cores()),
        seed=seed,
        target_accept=effort.target_accept,
        progress_bar=progress and watched(),
        blocking=False,
        return_raw_trace=True,
        **(low_rank_options() if effort.low_rank else {}),
    )
    # A blocking run would swallow Ctrl-C and return its unfinished chains as if they were a result.
    try:
        draws, statistics = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        cause = f"the sampler could not run ({str(error).splitlines()[0]})"
        fix = "Run simulate to see whether the river can be solved, and narrow the widest priors."
        raise refusal(problem.case.name, cause, fix) from None
    arrow = library("pyarrow")
    x = [arrow.record_batch(chain).column("x").flatten().to_numpy().reshape(-1, density.size) for chain in draws]
    tables, kept = [arrow.record_batch(chain) for chain in statistics], slice(-effort.draws, None)
    columns = {
        ours: np.array([table.column(theirs).to_numpy(zero_copy_only=False)[kept] for table in tables])
        for ours, theirs in _STATISTICS.items()
    }
    failed = kernel.failures - failures
    return Chains(
        density.constrained(np.array([chain[kept] for chain in x])), columns, failed, time.perf_counter() - started
    )
