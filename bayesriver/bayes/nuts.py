"""One run of NUTS, by nutpie, that can be looked at as it goes and stopped once it has drawn enough."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesriver.bayes.density import DRAWN, Density, store_as_it_is
from bayesriver.bayes.starts import Starts
from bayesriver.findings import refusal
from bayesriver.progress import counting
from bayesriver.solver.generations import library, low_rank_options, nutpie_model
from bayesriver.solver.routine import Array, cores

# ArviZ's name for each statistic that is kept, and nutpie's.
_STATISTICS = {"diverging": "diverging", "energy": "energy", "lp": "logp", "step_size": "step_size"}
_STATISTICS |= {"n_steps": "n_steps", "tree_depth": "depth", "acceptance_rate": "mean_tree_accept"}


@dataclass(frozen=True)
class Effort:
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


def run_chains(
    density: Density, effort: Effort, lengths: Sequence[int], seed: int, *, progress: bool
) -> Generator[Chains, None, None]:
    """The chains as they stand at each of some rising lengths. Closing the generator stops them.

    Each chain is cut to exactly that length, so the result does not depend on how far ahead some have run.
    """
    kernel, data = density.problem.solver.routine.library, density.data.copy()
    starts = Starts(density, np.random.default_rng(seed))
    failures = kernel.failures
    sampler = library("nutpie").sample(
        nutpie_model(density.size, density, store_as_it_is, data, starts),
        draws=lengths[-1],
        tune=effort.tune,
        chains=effort.chains,
        # Chains that may be stopped early must all advance together.
        cores=effort.chains if len(lengths) > 1 else min(effort.chains, cores()),
        seed=seed,
        target_accept=effort.target_accept,
        progress_bar=False,
        blocking=False,
        return_raw_trace=True,
        **(low_rank_options() if effort.low_rank else {}),
    )
    finished = None
    try:
        for length in lengths:
            total, shown, tables = effort.chains * (effort.tune + length), 0, finished
            with counting(f"Sampling {effort.chains} chains of {length:,} draws", total, shown=progress) as advance:
                goal = total if length < lengths[-1] else np.inf
                while tables is None:
                    with suppress(TimeoutError):
                        tables = finished = _tables(sampler.wait(timeout=0.02))
                    drawn = int(data[DRAWN])
                    advance(drawn - shown)
                    shown = drawn
                    if tables is None and drawn >= goal:
                        found = _tables(sampler.inspect())
                        behind = effort.tune + length - min(map(len, found[0]))
                        tables = found if behind <= 0 and len(found[0]) == effort.chains else None
                        goal = drawn + effort.chains * max(behind, 20)
            yield _cut(tables, density, slice(effort.tune, effort.tune + length), kernel.failures - failures)
    except RuntimeError as error:
        finished = ([], [])
        cause = f"the sampler could not run ({str(error).splitlines()[0]})"
        fix = "Run simulate to see whether the river can be solved, and narrow the widest priors."
        raise refusal(density.problem.case.name, cause, fix) from None
    finally:
        if finished is None:
            sampler.cancel()


def _tables(trace: Any) -> tuple[list[Any], list[Any]]:
    """Each chain's draws, and each one's statistics, warm-up included."""
    draws, statistics = ([library("pyarrow").record_batch(chain) for chain in part] for part in trace.get_arrow_trace())
    return draws, statistics


def _cut(tables: tuple[list[Any], list[Any]], density: Density, kept: slice, failed_solves: int) -> Chains:
    x = np.array([chain.column("x").flatten().to_numpy().reshape(-1, density.size)[kept] for chain in tables[0]])
    statistics = {
        ours: np.array([chain.column(theirs).to_numpy(zero_copy_only=False)[kept] for chain in tables[1]])
        for ours, theirs in _STATISTICS.items()
    }
    return Chains(density.constrained(x), statistics, failed_solves)
