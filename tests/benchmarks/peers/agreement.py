"""Whether a peer has the same posterior as ours. Any excess ends the benchmark, and no table is written."""

import numpy as np

# In the log density; in the gradient, relative to its length; and in a posterior mean, in Monte Carlo errors.
LIMITS = {"log density": 0.05, "gradient": 0.01, "means": 5.0}


def _within_limits(who, differences):
    for what, difference in differences.items():
        if not difference <= LIMITS[what]:
            raise SystemExit(f"{who} differs from bayesriver in the {what} by {difference:.3g}, over {LIMITS[what]}")
    return differences


def of_points(who, ours, theirs):
    """Each has a log density and a gradient for each point. A peer without gradients has only the first."""
    found = {"log density": []}
    for (value, gradient), answer in zip(ours, theirs, strict=True):
        if isinstance(answer, tuple):
            answer, slopes = answer
            found.setdefault("gradient", []).append(np.linalg.norm(slopes - gradient) / np.linalg.norm(gradient))
        found["log density"].append(abs(float(answer) - value))
    return _within_limits(who, {what: np.max(differences) for what, differences in found.items()})


def of_means(who, ours, theirs):
    """Between two lists of runs, each pooled."""
    means = [np.mean([run.means for run in runs], axis=0) for runs in (ours, theirs)]
    variance = sum(np.mean([run.errors**2 for run in runs], axis=0) / len(runs) for runs in (ours, theirs))
    return _within_limits(who, {"means": np.max(np.abs(means[0] - means[1]) / np.sqrt(variance))})["means"]
