"""Where the chains start. One started at random can settle on a poor explanation of the samples, and stay."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from bayesriver.bayes.density import Density
from bayesriver.findings import refusal
from bayesriver.solver.routine import Array

_SEARCHES = 4
# A peak this far below the best, in log density, is dropped. Any nearer one gets chains too, so that R-hat shows it.
_NEGLIGIBLE = 20.0


class Starts:
    """Climbs from several random points, and scatters the chains about the peaks that matter."""

    def __init__(self, density: Density, generator: np.random.Generator) -> None:
        self._density = density
        points = (generator.uniform(-1.5, 1.5, density.size) * scale for scale in [1.0] * 20 + [0.1] * 5)
        found: list[tuple[float, Array]] = []
        for point in points:
            if len(found) < _SEARCHES and np.isfinite(density(point)[0]):
                found.append(self._climb(point))
        if not found:
            cause = "the river cannot be solved, or cannot produce the samples, for any values tried from the priors"
            raise refusal(density.problem.case.name, cause, "Run simulate to see the river, and check the priors.")
        found.sort(key=lambda peak: -peak[0])
        self.peaks: list[tuple[float, Array]] = []
        for height, point in found:
            if height > found[0][0] - _NEGLIGIBLE and all(np.abs(point - other).max() > 0.5 for _, other in self.peaks):
                self.peaks.append((height, point))

    def _climb(self, point: Array) -> tuple[float, Array]:
        wall = 1e3 + 2 * abs(self._density(point)[0])

        def descent(x: Array) -> tuple[float, Array]:
            value, gradient = self._density(x)
            return (-value if np.isfinite(value) else wall), -gradient

        result = minimize(descent, point, jac=True, method="L-BFGS-B", options={"maxfun": 300, "ftol": 1e-6})
        return -float(result.fun), result.x

    def __call__(self, seed: int) -> Array:
        """A point a few times further below its peak than a typical draw is."""
        generator = np.random.default_rng(seed)
        height, peak = self.peaks[generator.integers(len(self.peaks))]
        step = generator.standard_normal(len(peak))
        for _ in range(40):
            if self._density(peak + step)[0] > height - 2 * len(peak) - 5:
                break
            step *= 0.7
        return np.asarray(peak + step)
