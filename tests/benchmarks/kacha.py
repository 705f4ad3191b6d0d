"""Calibrates the Kacha example and compares its rates with those that it was drawn from.

python tests/benchmarks/kacha.py FOLDER [YEARS [DRAWS]]

A fit that is already in FOLDER is used again. Fewer years than 29 are a new synthetic record of that length.
"""

import resource
import runpy
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesriver as br
from bayesriver.api.monitoring import analyse_record

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "draw_kacha.py"))


def calibrated(folder, years=SCRIPT["YEARS"], draws=None):
    if not (folder / "fit.nc").exists():
        started = time.perf_counter()
        case = br.load_case("kacha", **(SCRIPT["tables"](years) if years != SCRIPT["YEARS"] else {}))
        fit = br.calibrate(case, seed=1, draws=draws)
        folder.mkdir(parents=True, exist_ok=True)
        fit._posterior.write(folder / "fit.nc")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"{time.perf_counter() - started:.0f} s, {time.process_time():.0f} s of CPU, {peak:.2f} GB", flush=True)
    return br.load_fit(folder)


def recovery(fit, level):
    table = analyse_record(fit, level=level).inversion()
    truth = (table.parameter + "[" + table.part + "]").map(SCRIPT["truth"]())
    scores = {
        "covered": truth.between(table.lower, table.upper),
        "posterior error": np.abs(table["median"] / truth - 1),
        "inversion error": np.abs(table.inversion / truth - 1),
    }
    return pd.DataFrame(scores).set_index(table.parameter)


if __name__ == "__main__":
    fit = calibrated(Path(sys.argv[1]), *map(int, sys.argv[2:]))
    print({key: fit.run[key] for key in ("converged", "attempts", "seconds")}, len(fit.case.samples), "values")
    for level in 0.95, 0.9, 0.5:
        table = recovery(fit, level)
        print(f"{level:.0%} intervals hold {table.covered.sum()} of {len(table)} monthly rates")
        if level == 0.95:
            print(table.groupby(level=0).mean().round(3), table.mean().round(3), sep="\n")
