"""Finds the stepper's second Runge-Kutta pair, for stiff water: python scripts/design_wide_stepper.py

It has the shape of Dormand and Prince's, so that one piece of code runs both, but gives up the fifth order to be stable
three times as far along the negative axis. What freedom is left keeps its errors and its inner stages small.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import approx_fprime, least_squares

REACH = 9.6
Z = -np.linspace(0.5, REACH, 60)
LOWER = np.tril_indices(7, -1)


def matrix(free: np.ndarray) -> np.ndarray:
    """The last row holds the weights, so the seventh stage is the next step's first."""
    a = np.zeros((7, 7))
    a[LOWER] = free
    return a


def trees(a: np.ndarray) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each order, the elementary weights by stage, and what the exact solution has for them."""
    c = a.sum(axis=1)
    ac = a @ c
    fifth = [c**4, c * c * ac, ac * ac, c * (a @ c**2), c * (a @ ac), a @ c**3, a @ (c * ac), a @ a @ c**2, a @ a @ ac]
    found = {1: [c**0], 2: [c], 3: [c**2, ac], 4: [c**3, c * ac, a @ c**2, a @ ac], 5: fifth}
    densities = {1: [1], 2: [2], 3: [3, 6], 4: [4, 8, 12, 24], 5: [5, 10, 20, 15, 30, 20, 40, 60, 120]}
    return {order: (np.array(found[order]), 1 / np.array(densities[order])) for order in found}


def stages(a: np.ndarray, start: np.ndarray) -> np.ndarray:
    """[z, stage]: what becomes of `start` in each stage, under decay at z for each step."""
    return np.linalg.solve(np.eye(7) - Z[:, None, None] * a, start[:, None])[..., 0]


def lag(a: np.ndarray) -> np.ndarray:
    """The error in following a curving equilibrium, for each z and stage."""
    c = a.sum(axis=1)
    return stages(a, a @ c - c**2 / 2)


def conditions(free: np.ndarray) -> np.ndarray:
    a = matrix(free)
    orders = [weights @ a[6] - exact for order, (weights, exact) in trees(a).items() if order <= 4]
    return np.hstack([*orders, a[5].sum() - 1])


def flaws(free: np.ndarray, strictness: float) -> np.ndarray:
    a = matrix(free)
    (weights, exact), inner, c = trees(a)[5], stages(a, np.ones(7)), a.sum(axis=1)
    unstable, outside = np.maximum(np.abs(inner[:, 6]) - 0.9, 0), np.maximum(np.abs(c[1:5] - 0.51) - 0.49, 0)
    small = [10 * (weights @ a[6] - exact), lag(a)[:, 6], 0.005 * inner.ravel(), 0.03 * free]
    return np.hstack([100 * strictness * conditions(free), strictness**0.5 * unstable, outside, *small])


def search(free: np.ndarray) -> np.ndarray:
    for strictness in (0.01, 1, 100):
        free = least_squares(flaws, free, args=(strictness,), max_nfev=150).x
    for _ in range(5):
        free = free - np.linalg.pinv(approx_fprime(free, conditions)) @ conditions(free)
    return free


def estimator(a: np.ndarray) -> np.ndarray:
    """Weights that vanish to third order, with a fourth-order term of 1/400, and that answer least to stiffness."""
    found = trees(a)
    space = null_space(np.vstack([found[order][0] for order in (1, 2, 3)]))
    response = Z[:, None] * stages(a, np.ones(7)) @ space
    size = np.linalg.solve(response.T @ response + 1e-3 * np.eye(space.shape[1]), found[4][0][-1] @ space)
    return np.asarray(space @ size / (found[4][0][-1] @ space @ size) / 400)


if __name__ == "__main__":
    tries = [search(start) for start in np.random.default_rng(0).uniform(0, 0.2, (6, 21))]
    best = matrix(min(tries, key=lambda free: np.sum(flaws(free, 100) ** 2)))
    for row in (*(best[stage, :stage] for stage in range(1, 7)), estimator(best)):
        print(tuple(row.tolist()), end=",\n")
