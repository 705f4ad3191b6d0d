"""The Neris example, calibrated on winter and validated on summer: python tests/benchmarks/neris.py [FOLDER]"""

import sys

import bayesriver as br

if __name__ == "__main__":
    found = br.contributions(br.load_case("neris"), validate_months=range(5, 11), seed=1)
    print(*(f"{name}: {run}" for name, run in found.run["variants"].items()), sep="\n")
    table = found.fit_table().assign(inside=lambda t: t.coverage * t["count"], squares=lambda t: t.rmse**2 * t["count"])
    sums = table.groupby(["use", "variable"])[["count", "inside", "squares"]].sum()
    print(sums.assign(inside=sums.inside / sums["count"], rmse=(sums.squares / sums["count"]) ** 0.5).round(3))
    print(found.gains()[["part", "variable", "gain", "gain_se", "rmse", "rmse_without"]].round(3).to_string())
    if sys.argv[1:]:
        found.save(sys.argv[1])
