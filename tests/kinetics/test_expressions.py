import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy_reference import value_of

from bayesriver.kinetics.expressions import ExpressionError, Parsed, evaluate, parse, symbol

NAMES = {name: Parsed(symbol(name)) for name in ("cbod", "do", "E", "I", "beta")}
VALUES = {"cbod": 1.7, "do": 0.6, "E": 0.9, "I": 2.3, "beta": 1.1}


@pytest.mark.parametrize(
    "text",
    [
        "-cbod ** 2 + +do",
        "2 ** -cbod ** 2",
        "cbod / do / 3 - 1 - E",
        "1.047 ** (cbod - 20) * cbod ** do",
        "exp(-I) * log(beta) / sqrt(do)",
        "min(cbod, do, 1) + max(0, 1 - do / 0.7) ** 2",
        "1e-3 * cbod\n + do",
    ],
)
def test_arithmetic_and_its_derivative(text):
    expression = parse(text, NAMES).expression
    assert evaluate(expression, VALUES) == pytest.approx(value_of(text, VALUES), rel=1e-12)
    for name, value in VALUES.items():
        up, down = (value_of(text, VALUES | {name: value + step}) for step in (1e-6, -1e-6))
        assert evaluate(expression.diff(symbol(name)), VALUES) == pytest.approx((up - down) / 2e-6, abs=1e-7)


def test_a_power_has_a_derivative_at_zero():
    expression = parse("cbod ** 1.5 + cbod ** (1 + do)", NAMES).expression
    assert [evaluate(expression.diff(symbol(name)), {"cbod": 0.0, "do": 1.0}) for name in ("cbod", "do")] == [0, 0]


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "cbod.real",
        "abs(cbod)",
        "[cbod][0]",
        "(lambda: 1)()",
        "cbod if do else 1",
        "cbod > 1",
        "(do := 2)",
        "'text'",
        "True",
        "1j",
        "cbod % 2",
        "exp",
        "exp(x=1)",
        "exp(*cbod)",
        "min(cbod)",
        "cbod; do",
        "(cbod",
        "",
        "\0",
        "9 ** 9 ** 9 ** 9",
        "1e999",
        "cbod / 0",
        "cbod / (do - do)",
        "log(0)",
        "sqrt(-1)",
        pytest.param("-" * 3000 + "cbod", id="deep"),
        pytest.param("cbod + " * 1000 + "1", id="long"),
    ],
)
def test_all_but_plain_arithmetic_is_refused_with_a_fix(text):
    with pytest.raises(ExpressionError) as refused:
        parse(text, NAMES)
    assert refused.value.fix


@pytest.mark.parametrize(("text", "fix"), [("2 * cbdo", "Did you mean 'cbod'"), ("cbod ^ 2", "**")])
def test_common_slips_get_their_own_fix(text, fix):
    with pytest.raises(ExpressionError) as refused:
        parse(text, NAMES)
    assert fix in refused.value.fix


def joined(parts):
    binary = st.sampled_from(["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} ** {})", "min({}, {})"])
    unary = st.sampled_from(["(-{})", "exp({})", "log({})", "sqrt({})"])
    return st.builds(str.format, binary, parts, parts) | st.builds(str.format, unary, parts)


@settings(max_examples=300)
@given(st.recursive(st.sampled_from(["cbod", "do", "0", "1", "2", "0.5", "3"]), joined, max_leaves=6))
def test_any_expression_is_refused_or_means_what_python_makes_of_it(text):
    try:
        expected = value_of(text.replace("2", "2.0").replace("3", "3.0"), VALUES)
    except (ArithmeticError, ValueError, TypeError):
        expected = None
    defined = isinstance(expected, int | float) and math.isfinite(expected)
    try:
        value = evaluate(parse(text, NAMES).expression, VALUES)
    except ExpressionError:
        assert not defined
    else:
        assert not defined or value == pytest.approx(expected, rel=1e-9, abs=1e-12)
