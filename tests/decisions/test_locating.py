import numpy as np
import pytest
from decision_cases import KM_A_DAY, busy, closed_form, fit_with, warnings_of, works
from scipy.special import logsumexp
from sketches import stations

import bayesriver as br
from bayesriver.river.defaults import typical_concentration

KMS = np.arange(6.0, 61, 6)
NOISE = 0.05 * np.array([0.3, -1.0, 0.8, 1.2, -0.4, -1.5, 0.6, 0.1, -0.7, 1.1])


def rise(k, start, end):
    """At each station, from 1 kg/d spread evenly over a span."""
    days = [np.maximum(KMS - place, 0) / KM_A_DAY for place in (end, start)]
    return (np.exp(-k * days[0]) - np.exp(-k * days[1])) * KM_A_DAY / (k * (end - start)) / (86.4 * 2.5)


def surveyed(load, **settings):
    sketch = works(errors={"inputs": 0, "cbod": {"family": "lognormal", "range": [0.02, 0.5]}}, **settings)
    values = (closed_form(0.6, KMS)[0] + load * rise(0.6, 30, 36)) * np.exp(NOISE)
    sketch.observations = [row | {"cbod": value} for row, value in zip(stations(KMS), values, strict=True)]
    return sketch, values


def log_normal_grid(low, high, count):
    z = np.linspace(-5, 5, count)
    return np.sqrt(low * high) * (high / low) ** (z / 3.919928), -(z**2) / 2 - logsumexp(-(z**2) / 2)


@pytest.mark.parametrize("load", [0, 250, 700])
def test_bayes_factors_match_quadrature_over_rate_scatter_and_size(load):
    sketch, values = surveyed(load)
    fit = fit_with(sketch)
    spans = br.locate(fit).spans.query("search == 1").set_index("from_km")
    (k, of_k), (sd, of_sd) = log_normal_grid(0.2, 1.5, 501), log_normal_grid(0.02, 0.5, 41)

    def evidence(added):
        squares = (np.log((closed_form(k[:, None], KMS)[0] + added) / values) ** 2).sum(axis=-1)[..., None]
        return logsumexp(-squares / (2 * sd**2) - len(KMS) * np.log(sd) + of_k[:, None] + of_sd, axis=(-2, -1))

    typical = typical_concentration(fit.case, "cbod") * 2.5 * 86.4
    sizes, of_size = log_normal_grid(0.05 * typical, 5 * typical, 161)
    for start in (12, 24, 30, 48):
        joint = evidence(sizes[:, None, None] * rise(k[:, None], start, start + 6)) + of_size
        assert spans.log_bayes_factor[start] == pytest.approx(logsumexp(joint) - evidence(0), abs=0.5)
        if load and start == 30:
            weights = np.exp(joint - logsumexp(joint))
            assert spans["median"][30] == pytest.approx(np.interp(0.5, weights.cumsum() - weights / 2, sizes), rel=0.05)


@pytest.mark.parametrize("prior", [{"range": [0.2, 1.5]}, {"dist": "HalfNormal", "sigma": 1}])
def test_a_clear_load_is_found_and_none_is_not(prior):
    parameters = {"k_cbod": prior, "reaeration_factor": 1.0}
    found, quiet = (br.locate(fit_with(surveyed(load, parameters=parameters)[0])) for load in (1500, 0))
    first = found.spans.iloc[0]
    assert (first.from_km, first.to_km) == (30, 36) and first.probability > 0.9 and first.lower < 1500 < first.upper
    assert "between S5 and S6" in repr(found)
    assert quiet.spans.probability.sum() < 0.2 and "No missing load" in repr(quiet)


def test_a_second_load_is_found_once_the_first_is_allowed_for():
    sketch, values = surveyed(3000)
    for row, value in zip(sketch.observations, values + 2500 * rise(0.6, 12, 18) * np.exp(NOISE), strict=True):
        row["cbod"] = value
    sketch.settings["errors"]["cbod"] = {"family": "lognormal", "sd": 0.05}
    best = br.locate(fit_with(sketch)).spans.drop_duplicates("search")
    assert set(best.from_km[:2]) == {12, 30}
    assert (best.probability_anywhere > 0.9).tolist() == [True, True, False]


def test_a_network_is_searched_and_rival_loads_are_named():
    fit = fit_with(busy(), 20)
    result = br.locate(fit, "nh4")
    assert set(zip(result.spans.river, result.spans.to_km, strict=True)) == {
        ("Brook", 8),
        ("Main", 28),
        ("Main", 15),
        ("Main", 1),
    }
    assert "taken up by farms" in warnings_of(result)
    with pytest.raises(br.InputError, match="no load of po4 can be found"):
        br.locate(fit, "po4")
