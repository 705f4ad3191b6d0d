"""Boulder Creek against the output of QUAL2Kw 5.1, and calibrated."""

import numpy as np
import pandas as pd
import pytest
from sketches import TRACER

import bayesriver as br


@pytest.fixture(scope="module")
def tracer(shared_data, tmp_path_factory):
    folder, creek = tmp_path_factory.mktemp("boulder"), shared_data / "boulder_creek"
    (folder / "tracer.toml").write_text(TRACER)
    (folder / "case.toml").write_text('format = 1\nmodel = "tracer.toml"\n')
    tables = {name: creek / f"{name}.csv" for name in ("reaches", "sources", "observations")}
    result = br.simulate(br.load_case(folder, **tables))
    conductivity = result.profiles.query("variable == 'conductivity'").value.to_numpy()
    return result.hydraulics.assign(conductivity=conductivity), pd.read_csv(creek / "qual2k" / "output.csv")


@pytest.mark.parametrize(
    ("ours", "theirs", "bar"),
    [
        ("flow", "flow_m3_s", 1e-3),
        ("depth", "depth_m", 1e-3),
        ("velocity", "velocity_m_s", 1e-3),
        ("travel_time", "travel_time_at_end_d", 0.02),
        ("conductivity", "cond_uS_cm", 0.02),
    ],
)
def test_the_end_of_each_reach_agrees_with_qual2kw(tracer, ours, theirs, bar):
    river, cells = tracer[0], tracer[1].iloc[1:]
    ends = [river[ours][(river.km - km).abs() < 1e-9].item() for km in cells.km_above_outlet_end]
    error = np.abs(ends / cells[theirs] - 1).max()
    print(f"{ours}: {error:.4%}")
    assert len(ends) == 17
    assert error < bar


@pytest.mark.slow
def test_calibrated_it_converges_and_fits_closer_than_qual2kw(shared_data):
    fit = br.calibrate(br.load_case(shared_data / "boulder_creek"), seed=1)
    table = fit.predictions().query("use == 'calibrate'")
    rmse = ((table.observed - table["median"]) ** 2).groupby(table.variable).mean() ** 0.5
    print(repr(fit).splitlines()[0], rmse.round(2).to_dict())
    assert fit.converged
    assert rmse["do"] < 1.26
    assert rmse["nh4"] < 0.42
    assert rmse["no3"] < 0.50
