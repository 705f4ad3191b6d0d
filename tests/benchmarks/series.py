"""How well the time-series model recovers eq. 4.8 of the Neris paper, and how often it finds a trend that is not there.

python tests/benchmarks/series.py [SERIES for each station]
"""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from bayesriver.api.time_series import time_series

PAPER = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "neris_paper.py"))


def study(station, count, generator):
    data = pd.concat(PAPER["simulated_bod5"](station, generator).assign(station=f"s{n}") for n in range(count))
    result = time_series(data, trend="none", order=(1, 0), bayesian=False)
    equation, found = PAPER["BOD5"][station], result.coefficients()
    found["truth"] = np.tile([*equation.trend, *equation.season, *PAPER["BOD5_ERRORS"][station]], count)
    found["covered"] = found.truth.between(found.lower, found.upper)
    return found.assign(station=station), result.tests().query("test == 'no slope'")


if __name__ == "__main__":
    count, generator = int(sys.argv[1]) if len(sys.argv) > 1 else 40, np.random.default_rng(0)
    found, tests = map(pd.concat, zip(*(study(each, count, generator) for each in PAPER["BOD5_ERRORS"]), strict=True))
    found["kind"] = found.name.str.partition("[")[0]
    print("Coverage of 95% intervals", found.groupby("kind").covered.mean().round(3), sep="\n")
    means = found.groupby(["kind", "name", "station"])[["truth", "estimate"]].mean()
    print(means.drop("season").round(2))
    print("Largest error of a mean monthly coefficient", means.loc["season"].diff(axis=1).abs().max().estimate)
    print("False trends at 5%", (tests[["p_value", "p_value_independent"]] < 0.05).mean(), sep="\n")
