from itertools import combinations

import numpy as np
import pytest
from decision_cases import closed_form, fit_with, works, year

import bayesriver as br
from bayesriver.decisions.advice import Narrowing


def test_narrowing_and_criteria_are_those_of_the_information_matrix():
    generator = np.random.default_rng(0)
    draws = generator.standard_normal((500, 3)) @ generator.standard_normal((3, 3))
    slopes, noise = generator.standard_normal((3, 9)), generator.uniform(1, 4, 9)
    narrowing, before = Narrowing(draws[:, :1], draws @ slopes, noise), np.linalg.inv(np.cov(draws.T))

    def information(taken):
        return before + slopes[:, taken] / noise[taken] @ slopes[:, taken].T

    def gain(taken):
        return 1 - np.sqrt(np.linalg.inv(information(list(taken)))[0, 0] / np.linalg.inv(before)[0, 0])

    np.testing.assert_allclose(narrowing.with_each([]), [gain([n]) for n in range(9)])
    np.testing.assert_allclose(narrowing.with_each([0, 1])[2:], [gain([0, 1, n]) for n in range(2, 9)])
    assert set(narrowing.best(3)) == set(max(combinations(range(9), 3), key=gain))
    measures = (lambda f: np.trace(np.linalg.inv(f)), np.linalg.det, lambda f: np.linalg.eigvalsh(f)[0])
    for found, measure in zip(narrowing.criteria(draws).values(), measures, strict=True):
        np.testing.assert_allclose(found, [measure(information([n])) / measure(before) for n in range(9)])


@pytest.fixture(scope="module")
def fit():
    return fit_with(works(), 400, k_cbod=0.6 * np.exp(0.1 * np.random.default_rng(0).standard_normal(400)))


def test_a_decay_rate_is_best_seen_far_downstream(fit):
    result = br.advise(fit, "k_cbod", count=2)
    rows, spread = result.candidates.query("km > 5"), np.log(fit._posterior.columns()["k_cbod"]).std(ddof=1)
    slope = np.log(closed_form(0.6 * 1.001, rows.km)[0] / closed_form(0.6, rows.km)[0]) / 0.001
    np.testing.assert_allclose(rows.narrowing, 1 - (1 + (slope * spread / 0.2) ** 2) ** -0.5, rtol=0.05)
    assert result.plan.km.tolist() == [60, 57]


def test_a_decision_that_hangs_on_one_rate_gets_that_rates_advice(fit):
    file = {"standard": [{"name": "fish", "variable": "do", "min": 6}]}
    wanted = br.advise(fit, "k_cbod").plan.narrowing_together
    for question in ({"target": "fish"}, {"limit": ("Works", "cbod")}, {}):
        np.testing.assert_allclose(br.advise(fit, scenarios=file, **question).plan.narrowing_together, wanted, rtol=0.1)


def test_a_record_is_advised_by_the_month():
    result = br.advise(fit_with(year(lambda day: 80), 50), "k_cbod", stations="S", variable=["cbod", "do"])
    assert len(result.candidates) == 24 and result.candidates.when.nunique() == 12


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"target": "k_bod"}, "Did you mean 'k_cbod'"),
        ({"target": "k_bottle"}, "the same in all draws"),
        ({"variable": "cobd"}, "Did you mean 'cbod'"),
        ({"count": 0}, "at least 1"),
        ({"limit": "Works"}, "a source and a quantity"),
    ],
)
def test_a_faulty_question_is_refused(fit, asked, said):
    with pytest.raises(br.InputError, match=said):
        br.advise(fit, **asked)
