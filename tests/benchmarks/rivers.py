"""Held-out accuracy on the real rivers: python tests/benchmarks/rivers.py chicamocha|thames DATA [FIT]

DATA is the folder of real cases. For the Thames, FIT is a saved calibration of it; without one, it is calibrated.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayesriver as br


def scores(table, *by):
    table = table[table.censored == "none"]
    table = table.assign(inside=table.observed.between(table.lower, table.upper), miss=table.observed - table["median"])
    groups = table.groupby([*by, "variable"])
    found = {"count": groups.size(), "inside 90%": groups.inside.mean(), "RMSE": groups.miss.agg(rmse)}
    return pd.DataFrame(found).round(3)


def rmse(misses):
    return np.sqrt(np.mean(np.square(misses)))


def say(fit):
    run = fit.run
    print(
        {key: run[key] for key in ("converged", "draws", "max_r_hat", "min_ess_bulk", "divergences", "seconds")},
        flush=True,
    )


def chicamocha(data):
    case, held_out = br.load_case(data / "chicamocha"), []
    stations = list(dict.fromkeys(sample.station for sample in case.samples if sample.use == "calibrate"))
    for fold in range(4):
        samples = tuple(replace(s, use="validate") if s.station in stations[fold::4] else s for s in case.samples)
        fit = br.calibrate(replace(case, samples=samples), seed=1)
        say(fit)
        held_out.append(fit.predictions(0.9).query("use == 'validate'"))
    table = pd.concat(held_out)
    print(scores(table), f"all: {table.observed.between(table.lower, table.upper).mean():.3f}", sep="\n")


def thames(data, saved=None):
    fit = br.load_fit(saved) if saved else br.calibrate(br.load_case(data / "thames"), seed=1)
    case, table = fit.case, fit.predictions(0.9)
    say(fit)
    last_year = table.use == "validate"
    print(scores(table[last_year]), scores(table[last_year], "station"), sep="\n")
    off = {name: 0.0 for name, prior in case.parameters.items() if prior.estimated}
    mixed = br.simulate(case, off | {load.name: 0.0 for load in case.nonpoint}).predictions
    for title, rows in {"Last year": last_year, "Fitted years": ~last_year, "All years": slice(None)}.items():
        both = {"posterior": table, "mixing alone": table.assign(median=mixed.value)}
        print(title, pd.DataFrame({name: scores(own[rows], "station").RMSE for name, own in both.items()}), sep="\n")
    print(fit.parameters().query("role == 'nonpoint'")[["name", "unit", "lower", "median", "upper"]])


if __name__ == "__main__":
    {"chicamocha": chicamocha, "thames": thames}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
