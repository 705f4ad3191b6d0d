import numpy as np
import pytest
from numpy.testing import assert_allclose
from sketches import sag, source, still

import bayesriver as br


def test_a_profile_has_both_sides_of_a_source_in_downstream_order():
    profiles = br.simulate(still(source("works", "point", 7.3, 1.0, cbod=30, do=2)).load()).profiles
    rows = profiles[profiles.variable == "cbod"]
    assert rows.km.is_monotonic_increasing
    assert (rows.km.iloc[0], rows.km.iloc[-1]) == (0, 30)
    assert_allclose(rows.value[(rows.km - 7.3).abs() < 1e-3], [12, 18])


def test_the_hydraulics_hold_the_travel_time():
    hydraulics = br.simulate(sag().load()).hydraulics
    assert_allclose(hydraulics.travel_time, hydraulics.km / 21.6, atol=1e-12)


@pytest.mark.parametrize(("entry", "rate"), [({"range": [0.1, 1.6]}, 0.4), ({"range": [0.1, 1.6], "value": 1}, 1)])
def test_the_stated_value_is_used_or_else_the_prior_s_median(entry, rate):
    sketch = sag()
    sketch.settings["parameters"]["k_cbod"] = entry
    assert_allclose(sketch.predicted("cbod")[-1], 12 * np.exp(-rate * 30 / 21.6), rtol=1e-6)


def test_a_case_without_samples_is_simulated():
    sketch = sag()
    sketch.observations = []
    result = br.simulate(sketch.load())
    assert result.predictions.empty
    assert set(result.profiles.variable) == {"cbod", "do", "bod5"}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"k_cbd": 1}, "Did you mean 'k_cbod'"),
        ({"k_cbod": [1, 2]}, "k_cbod: takes one number"),
        ({"k_cbod": "fast"}, "k_cbod: takes one number"),
        ({"k_cbod": np.nan}, "k_cbod: takes one number"),
        ({"reaeration_factor": 1e30}, "cannot be solved"),
    ],
)
def test_values_that_cannot_be_used_are_refused(values, words):
    with pytest.raises(br.InputError, match=words):
        br.simulate(sag().load(), values)
