"""Before a run: finds the peaks, and learns the sampler's coordinates from short runs that all chains share."""

from __future__ import annotations

import numpy as np

from bayesriver.bayes.coordinates import Coordinates
from bayesriver.bayes.density import Density
from bayesriver.bayes.nuts import Effort, run_chains
from bayesriver.bayes.shaping import at_peak, from_draws, one_thread
from bayesriver.bayes.starts import find_peaks, scattered
from bayesriver.solver.routine import Array

# Of each short run: its effort, and the draws that are left out because nutpie has yet to find its step.
_PILOTS = ((Effort(70, 0.8, 6), 20), (Effort(130, 0.8, 7), 15))


def warm_up(
    density: Density, chains: int, generator: np.random.Generator, *, progress: bool
) -> tuple[Coordinates, Array]:
    """The coordinates, and in them a start for each chain. The chains take the peaks in turn."""
    with one_thread():
        peaks = find_peaks(density, generator)
        coordinates, peaks[0] = at_peak(density, peaks[0], generator)
        moved = coordinates.from_model(np.array(peaks))
        starts = np.array([scattered(coordinates, moved[n % len(moved)], generator) for n in range(max(chains, 4))])
    seen = np.zeros((len(starts), 0, density.size))
    for effort, skipped in _PILOTS:
        (run,) = run_chains(coordinates, starts, effort, [1], generator, progress=progress, skipped=skipped)
        seen = np.concatenate([seen, run.x], axis=1)
        coordinates, starts = reshaped(coordinates, seen)
    return coordinates, starts[:chains]


def reshaped(coordinates: Coordinates, x: Array) -> tuple[Coordinates, Array]:
    """Coordinates that suit some chains' draws, and in them where each chain stands."""
    with one_thread():
        coordinates = from_draws(coordinates, x.reshape(-1, x.shape[-1]))
        return coordinates, coordinates.from_model(x[:, -1])
