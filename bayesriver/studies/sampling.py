"""One calibration among many that run side by side."""

from __future__ import annotations

import threading

from bayesriver.bayes.calibration import sample_posterior
from bayesriver.bayes.nuts import compile_problem
from bayesriver.bayes.posterior import Posterior
from bayesriver.bayes.problem import Problem
from bayesriver.river.case import Case
from bayesriver.solver.routine import cores

_COMPILING = threading.Lock()


def quiet_posterior(case: Case, seed: int, draws: int | None, chains: int) -> Posterior:
    """The first job in a process compiles the model while the others wait for it: PyTensor is not safe in threads."""
    with _COMPILING:
        problem = Problem(case)
        problem.check()
        compile_problem(problem)
    return sample_posterior(case, seed=seed, draws=draws, chains=chains, progress=False)


def side_by_side(chains: int) -> int:
    """How many calibrations fill the cores, when each runs its chains in parallel."""
    return max(cores() // chains, 1)
