"""Draws the synthetic observations of a steady example from its stated values: python scripts/draw_samples.py sieve"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayesriver as br
from bayesriver.river.case import Sample

DATA = Path(__file__).parents[1] / "data"
SEED = 2008

# Each example's stations, and for each variable its header and the log-sd of its errors.
STATIONS = {
    "sieve": [2, 5, 8, 11, 13, 15, 17.5, 19.5, 22, 25, 28, 31, 34, 37, 40, 43, 45.5, 48],
    "ombrone": [1, 2.5, 4, 5.5, 7, 7.6, 8.5, 9.5, 10.4, 11.3, 12.2, 13, 13.8, 14.6],
}
VARIABLES = {
    "cbod": ("cbod [mg/L]", 0.08),
    "nh4": ("nh4 [mg N/L]", 0.1),
    "no3": ("no3 [mg N/L]", 0.08),
    "do": ("do [mg/L]", 0.03),
}
NH4_DETECTION_LIMIT = 0.01


def observations(example: str) -> str:
    case, kms = br.load_case(DATA / example), STATIONS[example]
    samples = tuple(Sample("", "", "", km, name, 1.0) for name in VARIABLES for km in kms)
    truth = br.simulate(replace(case, samples=samples)).predictions.value.to_numpy().reshape(len(VARIABLES), -1)
    generator = np.random.default_rng(SEED)
    table = pd.DataFrame({"station": [f"synthetic {number}" for number in range(1, len(kms) + 1)], "km": kms})
    for (name, (header, sd)), river in zip(VARIABLES.items(), truth, strict=True):
        drawn = river * np.exp(sd * generator.standard_normal(len(kms)))
        limit = NH4_DETECTION_LIMIT if name == "nh4" else 0
        table[header] = [f"<{limit}" if value < limit else f"{value:.3g}" for value in drawn]
    return table.to_csv(index=False, lineterminator="\n", float_format="%g")


if __name__ == "__main__":
    for name in sys.argv[1:] or STATIONS:
        (DATA / name / "observations.csv").write_text(observations(name), encoding="utf-8")
