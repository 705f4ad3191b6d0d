"""Before a run: finds the peaks, and learns the sampler's coordinates from short runs that all chains share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayesriver.arrays import Array
from bayesriver.bayes.coordinates import Coordinates
from bayesriver.bayes.density import Density
from bayesriver.bayes.nuts import Effort, run_chains
from bayesriver.bayes.shaping import at_peak, from_draws, one_thread
from bayesriver.bayes.starts import find_peaks, scattered

# Each short run's effort, and its draws after tuning. Most of those of tuning serve too.
_PILOTS, _UNSETTLED = ((Effort(60, 0.8, 6), 1), (Effort(50, 0.85, 7), 80)), 15


def warm_up(
    density: Density, chains: int, generator: np.random.Generator, *, progress: bool
) -> tuple[Coordinates, Array, int]:
    """Coordinates, a start in them for each chain, and the divergences at the end. Chains take the peaks in turn."""
    with one_thread():
        peaks, held = find_peaks(density, generator)
        coordinates, peaks[0] = at_peak(density, peaks[0], generator, held=held)
        moved = coordinates.from_model(np.array(peaks))
        starts = np.array([scattered(coordinates, moved[n % len(moved)], generator) for n in range(max(chains, 4))])
    coordinates = replace(coordinates, density=density.suited_to(np.array([*map(coordinates.to_model, starts)])))
    seen = np.zeros((len(starts), 0, density.size))
    for effort, draws in _PILOTS:
        (run,) = run_chains(coordinates, starts, effort, [draws], generator, progress=progress, skipped=_UNSETTLED)
        seen = np.concatenate([seen, run.x], axis=1)
        coordinates, starts = reshaped(coordinates, seen)
    return coordinates, starts[:chains], int(run.statistics["diverging"][:, -draws:].sum())


def reshaped(coordinates: Coordinates, x: Array) -> tuple[Coordinates, Array]:
    """Coordinates that suit some chains' draws, and in them where each chain stands."""
    rows = x.reshape(-1, x.shape[-1])
    with one_thread():
        coordinates = from_draws(replace(coordinates, density=coordinates.density.suited_to(rows)), rows)
        return coordinates, coordinates.from_model(x[:, -1])
