"""Random rivers at the accuracy that calibrations use, against SciPy and against finite differences."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_rivers import FORMULAS, LOADS, random_river
from solver_checks import TIGHT, error_against_scipy, gradient_errors

seeds = st.integers(0, 2**32)


@settings(max_examples=60)
@given(seeds)
def test_the_solution_is_within_a_thousandth_of_scipy(seed):
    assert error_against_scipy(random_river(seed)) < 1e-3


@settings(max_examples=20)
@given(seeds)
def test_the_adjoint_is_the_derivative_of_the_solution(seed):
    assert max(gradient_errors(random_river(seed).load(), TIGHT).values()) < 1e-5


@settings(max_examples=20)
@given(seeds)
def test_gradients_at_the_default_accuracy_are_within_a_thousandth(seed):
    assert max(gradient_errors(random_river(seed).load()).values()) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sieve", "streeter_phelps"])
def test_the_other_models_are_as_close(model):
    assert max(error_against_scipy(random_river(seed, model)) for seed in range(30)) < 1e-3


def test_the_random_rivers_use_every_feature():
    sketches = [random_river(seed) for seed in range(60)]
    reaches = [reach for sketch in sketches for reach in sketch.reaches]
    sources = [source for sketch in sketches for source in sketch.sources]
    loads = [load for sketch in sketches for load in sketch.settings["nonpoint"]]
    assert {reach.get("reaeration") for reach in reaches} > set(FORMULAS)
    assert {key for reach in reaches for key in reach} > {"velocity", "velocity_a", "manning_n", "weir"}
    assert {reach["to_km"] > reach["from_km"] for reach in reaches} == {True, False}
    assert {(source["kind"], "to_km" in source) for source in sources} == {
        *((kind, False) for kind in ("headwater", "point", "abstraction", "confluence")),
        *((kind, True) for kind in ("diffuse", "abstraction")),
    }
    assert {source["river"] for source in sources if source["kind"] == "confluence"} == {"main", "brook"}
    assert {source.get("survey") for source in sources} == {None, "spring", "autumn"}
    assert {(load["unit"], load["km"] == "reaches") for load in loads} == {(u, r) for u in LOADS for r in (True, False)}
    assert any(isinstance(entry, dict) for sketch in sketches for entry in sketch.settings["parameters"].values())
