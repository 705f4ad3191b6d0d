from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from decision_cases import busy, fit_with
from matplotlib.figure import Figure

import bayesriver as br

QUESTIONS = {
    "predict": ("--scenarios sieve", "compliance", "scenario standard variable probability"),
    "allocate": (
        "--scenarios sieve --source Rabatta --source Dicomano --variable cbod --cost Rabatta=1 --cost Dicomano=2",
        "allocation",
        "scenario source variable limit unit load probability",
    ),
    "apportion": ("--variable cbod --station 48", "shares", "station cause share"),
    "locate": ("--variable nh4", "spans", "from_km to_km probability"),
    "advise": ("--limit Rabatta cbod --scenarios sieve", "plan", "station variable narrowing a_criterion"),
}


@pytest.fixture(scope="module")
def short_fit():
    """Too few draws to count as converged."""
    return br.calibrate(br.load_case("sieve"), seed=1, draws=100, chains=2)


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_command_writes_its_files_and_warns_first_of_a_doubtful_fit(run_bayesriver, short_fit, tmp_path, name):
    options, table, columns = QUESTIONS[name]
    short_fit._posterior.write(tmp_path / "fit.nc")
    code, printed = run_bayesriver(name, tmp_path / "fit.nc", *options.split(), "--out", tmp_path / "out")
    assert code == 3 and printed.startswith("NOT CONVERGED")
    assert set(columns.split()) <= set(pd.read_csv(tmp_path / "out" / f"{table}.csv"))
    for path in (tmp_path / "out").glob("*.csv"):
        assert pd.read_csv(path).caution.str.match("NOT CONVERGED; synthetic data").all()
    assert list((tmp_path / "out").glob("*.png"))
    assert "(NOT CONVERGED; synthetic data; assumed inputs)</h2>" in (tmp_path / "out" / "report.html").read_text()


def test_a_converged_fit_exits_with_zero(run_bayesriver, short_fit, tmp_path):
    replace(short_fit._posterior, run=short_fit.run | {"converged": True}, own_findings=()).write(tmp_path / "fit.nc")
    code, printed = run_bayesriver("locate", tmp_path, "--variable", "nh4", "--out", tmp_path)
    assert code == 0 and "NOT CONVERGED" not in printed


def test_on_the_sieve_removing_the_nonpoint_load_does_most_for_the_last_reach(short_fit):
    rows = br.predict(short_fit, "sieve").profiles.query("variable == 'cbod' and km > 21")
    changes = rows.groupby("scenario").change_median.mean()
    assert changes.idxmin() == "nonpoint CBOD removed" and (changes.drop("baseline") < 0).all()


def test_figures_take_axes_run_downstream_and_keep_names_as_text(tmp_path):
    sketch, name = busy(), r"$\frac{ $ <img src=x>"
    sketch.sources[3]["name"] = name
    sketch.observations = [row | {"station": f"{name}{row['km']}"} for row in sketch.observations]
    fit = fit_with(sketch, 20)
    file = {"standard": [{"name": name, "variable": "do", "min": 1}], "scenario": [{"name": name, "changes": []}]}
    prediction, shares = br.predict(fit, file), br.apportion(fit, "nh4")
    assert len(set(br.apportion(fit, "nh4", stations=np.int64(fit.case.samples[0].km)).shares.km)) == 1
    location, advice = br.locate(fit, "nh4"), br.advise(fit)
    for plot in (prediction.plot, prediction.plot_compliance, location.plot, advice.plot):
        axes = Figure().subplots(location.spans.search.max() if plot == location.plot else 1, squeeze=False)[:, 0]
        plot(river="Main", axes=axes)
        assert axes[0].xaxis_inverted() and axes[0].has_data()
        axes[0].figure.draw_without_rendering()
    axes = Figure().subplots()
    assert shares.plot(axes=axes) is axes and name in [text.get_text() for text in axes.get_legend().get_texts()]
    for result in (prediction, shares, location, advice, br.allocate(fit, file, name, "nh4", 0.5)):
        assert result.save(tmp_path).joinpath("summary.txt").read_text() == f"{result!r}\n"
        assert result._parts()[0].figures
