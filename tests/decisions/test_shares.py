import numpy as np
import pytest
from decision_cases import KM_A_DAY, busy, closed_form, fit_with, line, warnings_of, works, year

import bayesriver as br


def test_linear_shares_are_each_source_alone():
    fit = fit_with(works(), 8, k_cbod=0.6)
    for name, part in (("cbod", 0), ("do", 1)):
        means = br.apportion(fit, name, stations=30).shares.set_index("cause")["mean"]
        spring = closed_form(0.6, 30, effluent=0)[part]
        assert means["spring"] == pytest.approx(spring, rel=1e-3)
        assert means["Works"] == pytest.approx(closed_form(0.6, 30)[part] - spring, rel=1e-3)
        assert means["the river itself"] == pytest.approx(0, abs=1e-4)


def test_under_second_order_decay_equal_loads_at_one_place_share_by_mass():
    sketch = works(parameters={"k": {"range": [0.1, 1]}})
    sketch.own_model = 'format = 1\nname = "m"\n[variables]\ncbod = {}\n[parameters]\nk = 1\n'
    sketch.own_model += '[processes.decay]\nrate = "k * cbod ** 2"\nchanges = { cbod = -1 }\n'
    sketch.sources[1]["km"] = 0
    means = br.apportion(fit_with(sketch, 8, k=0.2), "cbod", stations=["S2"]).shares.set_index("cause")["mean"]
    whole = 17.6 / (1 + 0.2 * 17.6 * 25 / KM_A_DAY)
    np.testing.assert_allclose(means[["spring", "Works"]], np.array([1.6, 16]) / 17.6 * whole, rtol=1e-3)


@pytest.mark.parametrize("name", ["do", "nh4", "bod5", "tn"])
def test_shares_add_up_and_budgets_close_in_a_nonlinear_network(name):
    fit = fit_with(busy(), 9)
    result = br.apportion(fit, name)
    sums = result.shares.groupby(["survey", "km"]).agg({"mean": "sum", "share": "sum", "whole": "first"})
    np.testing.assert_allclose(sums["mean"], sums.whole)
    np.testing.assert_allclose(sums.share, 1)
    assert "far from linear" not in warnings_of(result)
    budgets = result.budgets.set_index(["survey", "reach", "variable"]).sort_index()
    size = budgets["mean"].abs().groupby(level=[0, 1, 2]).max()
    assert (budgets[budgets.term == "closure"][["lower", "upper"]].abs().max(axis=1) < 1e-3 * size).all()
    assert {"tributaries", "abstractions", "diffuse inflows", "point sources"} <= set(budgets.term)
    if name == "do":
        assert {"weirs", "weed", "sediment demand"} <= set(budgets.term)
        assert (result.shares.query("cause == 'weed' and km < 25")["mean"] < 0).all()
    else:
        river = line(br.predict(fit), name, "baseline", survey="dry", river="Main", km=1)
        assert river.lower.item() < sums.whole["dry", 1] < river.upper.item()


def test_budgets_close_where_a_load_and_a_source_follow_the_flow():
    sketch = busy()
    sketch.settings["nonpoint"][0]["regress_on"] = "flow"
    sketch.settings["regression"] = [{"source": "Farm", "variable": "nh4", "on": "flow"}]
    budgets = br.apportion(fit_with(sketch, 9), "nh4", stations=1).budgets
    assert budgets[budgets.term == "closure"][["lower", "upper"]].abs().max(axis=None) < 1e-3 * budgets["mean"].max()


def test_a_budget_follows_the_closed_form():
    budget = br.apportion(fit_with(works(), 8, k_cbod=0.6), "cbod").budgets.set_index(["reach", "term"])["mean"]
    entering, leaving = 86.4 * 2.5 * closed_form(0.6, np.array([20, 60]))[0]
    assert budget["upper", "point sources"] == pytest.approx(86.4 * 0.5 * 80)
    assert budget["lower", "oxidation"] == pytest.approx(leaving - entering, rel=1e-3)


def test_a_record_is_shared_by_its_mean():
    result = br.apportion(fit_with(year(lambda day: 20 + 80 * day / 360), 8, k_cbod=0.6), "cbod")
    wanted = closed_form(0.6, 20, 60)[0] - closed_form(0.6, 20, 0)[0]
    assert result.shares.set_index("cause")["mean"]["Works"] == pytest.approx(wanted, rel=0.02)
    assert result.budgets.empty and "need a steady state" in warnings_of(result)


@pytest.mark.parametrize(
    ("asked", "said"),
    [({"stations": "S 2"}, "Did you mean 'S2'"), ({"stations": 99}, "off the river"), ({"variable": "cobd"}, "'cbod'")],
)
def test_an_unknown_place_or_quantity_is_refused(asked, said):
    with pytest.raises(br.InputError, match=said):
        br.apportion(fit_with(works(), 8), **asked)
