"""The PyMC model of a problem. All data enter as shared variables, so one compiled model serves every fold."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from bayesriver.bayes.problem import Problem, part_dimension, stored_name
from bayesriver.solver.generations import library
from bayesriver.solver.op import Forward
from bayesriver.solver.routine import Array, Routine

pm = library("pymc")


def _routines(problem: Problem) -> dict[str, Routine]:
    return {"priors": problem.priors.routine, "river": problem.solver.routine, "likelihood": problem.likelihood}


def model_data(problem: Problem) -> dict[str, Array]:
    data = {"observed_values": problem.observed, "scale_slots": problem.scale_slots[problem.is_fitted]}
    data["input_count"] = np.array([problem.inputs.size], dtype=np.int64)
    for name, routine in _routines(problem).items():
        data |= {f"{name}_integers": routine.integers, f"{name}_reals": routine.reals}
    return data


def free_names(problem: Problem) -> list[str]:
    """The model's free variables, in the order of the prior map's inputs."""
    own = [stored_name(name) for name, _ in problem.priors.distributions]
    return ["standardised"] * bool(problem.priors.normals) + own


def pymc_model(problem: Problem, *, named: bool = True) -> Any:
    """Without `named`, the model has only what the sampler needs, and nothing in it is particular to one river."""
    shared = {name: pytensor.shared(value, name) for name, value in model_data(problem).items()}
    libraries = {name: routine.library for name, routine in _routines(problem).items()}
    scatter = problem.fitted_scatter

    def apply(name: str, x: Any) -> Any:
        return Forward(libraries[name])(x, shared[f"{name}_integers"], shared[f"{name}_reals"])[0]

    def logp(value: Any, river: Any, scale: Any) -> Any:
        return apply("likelihood", pt.concatenate([value, river, scale]))

    def random(river: Array, scale: Array, rng: Any = None, size: Any = None) -> Array:
        return scatter.draw(np.broadcast_to(river, size or river.shape), scale, rng)

    coords: dict[str, Any] = {"standardised_input": problem.priors.normals}
    if named:
        coords |= {part_dimension(block): block.labels for block in problem.blocks if not block.scalar}
        coords["sample"] = np.flatnonzero(problem.is_fitted)
    by_sample = "sample" if named else None
    with pm.Model(coords=coords) as model:
        free = []
        if count := len(problem.priors.normals):
            free.append(pm.Normal("standardised", shape=count, dims="standardised_input"))
        for name, prior in problem.priors.distributions:
            free.append(getattr(pm, prior.dist or "")(stored_name(name), **prior.arguments)[None])
        values = apply("priors", pt.concatenate(free) if len(free) > 1 else free[0])
        river = apply("river", values[: shared["input_count"][0]])
        for block in problem.blocks if named else ():
            if (name := stored_name(block.name)) not in model.named_vars:
                part = values[block.start if block.scalar else block.slots]
                pm.Deterministic(name, part, dims=None if block.scalar else part_dimension(block))
        if named:
            river = pm.Deterministic("predicted", river, dims=by_sample)
        observed = problem.observed if named else shared["observed_values"]
        scales = values[shared["scale_slots"]]
        pm.CustomDist("observed", river, scales, logp=logp, random=random, observed=observed, dims=by_sample)
    return model
