"""The upwind grid against the characteristics, on the Kacha example's flood year: python tests/benchmarks/grid.py"""

import time
from dataclasses import replace

import pandas as pd

import bayesriver as br
from bayesriver.api.monitoring import solve_grid
from bayesriver.files import shipped

if __name__ == "__main__":
    case = br.load_case("kacha")
    truth = dict(pd.read_csv(shipped("data") / "kacha" / "synthetic_truth.csv").values)
    year = max(case.sources, key=lambda row: row.flow).date.year
    steady = replace(case, sources=tuple(replace(row, flow=2.0) for row in case.sources))
    for name, each in ("2 m3/s", steady), (f"the flows of {year}", case):
        for cell_km in 1, 0.5, 0.25:
            found = solve_grid(each, truth, cell_km=cell_km, start=f"{year}-04-15", end=f"{year}-10-01")
            difference, budget = found.difference(), found.budget()
            print(
                f"{name}, {cell_km} km: mean {difference['mean'].mean():.3%}, largest {difference.largest.max():.2%},",
                f"imbalance {budget.imbalance.abs().max():.0e},",
                f"stored {(budget.stored / budget.entered).abs().max():.2%}",
            )
    started = time.process_time()
    whole = solve_grid(case, truth)
    print(f"29 years: {whole.run['substeps']:,} substeps, {time.process_time() - started:.0f} s of CPU")
