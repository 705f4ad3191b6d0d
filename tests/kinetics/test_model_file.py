import pytest
from sketches import sag

import bayesriver as br
from bayesriver.findings import Findings
from bayesriver.kinetics.expressions import evaluate
from bayesriver.kinetics.model_file import load_model, parse_model

NITROGEN = """format = 1
name = "nitrogen"

[variables]
nh4 = { unit = "mg/L", contains = { N = 1 } }
no3 = { unit = "mg/L", contains = { N = 1 } }

[parameters]
k_nitrification = { unit = "1/d", range = [0.1, 5] }

[conditions]
shade = { value = 0 }

[terms]
speed = "k_nitrification * warmth"
warmth = "1.07 ** (temperature - 20)"

[processes.nitrification]
rate = "speed * nh4"
changes = { nh4 = -1, no3 = 1 }

[observables]
tn = { unit = "mg/L", value = "nh4 + no3" }
"""


def faults(*changes):
    text = NITROGEN
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    with pytest.raises(br.InputError) as refused:
        parse_model(text, "mine.toml")
    return refused.value.findings


def test_terms_may_come_in_any_order():
    rates = parse_model(NITROGEN).derivatives
    assert evaluate(rates["no3"], {"k_nitrification": 2, "temperature": 22, "nh4": 3}) == pytest.approx(6 * 1.07**2)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("speed * nh4", "sped * nh4", 19, "Did you mean 'speed'"),
        ("speed * nh4", "open('x').read()", 19, "code, not arithmetic"),
        ("no3 = 1 }", "no3 = 0.9 }", 20, "does not conserve N"),
        ("no3 = 1 }", 'no3 = "k_nitrification" }', 20, "does not conserve N"),
        ("no3 = 1 }", "no4 = 1 }", 20, "'no4' is not a variable"),
        ('"1/d"', '"per fortnite"', 9, "Write a unit"),
        ("[0.1, 5]", "[5, 0.1]", 9, "wrong way round"),
        (", range = [0.1, 5]", "", 9, "neither a value nor a prior"),
        ("1.07 **", "speed **", 15, "depend on themselves"),
        ("[observables]", "[observable]", 22, "Did you mean 'observables'"),
        ("format = 1", "format = 2", 1, "Upgrade"),
        ("shade", "depth", 12, "already supplied by the river"),
        ("shade", "nh4", 12, "already a variable"),
        ("shade", "time", 12, "Choose another name"),
        ("shade", "month", 12, "Choose another name"),
        ("shade", "branch", 12, "Choose another name"),
        ("shade", '"my shade"', 12, "cannot be a name"),
        ("nh4 = { unit", 'nh4 = { from = "2 * nh4", unit', 5, "other measured columns"),
    ],
)
def test_a_fault_is_named_with_its_line_and_fix(old, new, line, words):
    (fault,) = faults((old, new))
    assert fault.where.startswith(f"mine.toml line {line},")
    assert words in str(fault)
    assert fault.fix


def test_all_faults_come_at_once():
    assert len(faults(("[0.1, 5]", "[5, 0.1]"), ("nh4 + no3", "nh4 + no5"), ("no3 = 1 }", "no3 = 2 }"))) == 3


def test_a_faulty_file_has_a_stand_in_so_that_a_case_can_still_be_checked(tmp_path):
    (tmp_path / "mine.toml").write_text(NITROGEN.replace("speed * nh4", "sped * nh4"))
    findings = Findings()
    model = load_model("mine.toml", tmp_path, findings=findings)
    assert ["sped" in str(fault) for fault in findings.errors] == [True]
    assert [*model.quantities, *model.parameters, *model.conditions] == ["nh4", "no3", "tn", "k_nitrification", "shade"]
    assert not model.processes


def test_an_exchange_is_exempt_from_conservation():
    model = parse_model(NITROGEN.replace("no3 = 1 }", "no3 = 0.5 }\nexchange = true"))
    assert model.processes[0].exchange


def test_a_balance_that_holds_for_any_parameter_is_accepted():
    text = NITROGEN.replace("nh4 = -1, no3 = 1", 'nh4 = "-1 / k_nitrification", no3 = "k_nitrification ** -1"')
    assert set(parse_model(text).processes[0].changes) == {"nh4", "no3"}


def test_code_in_a_model_is_never_run(tmp_path):
    trace = tmp_path / "ran"
    faults(("speed * nh4", f"open('{trace.as_posix()}', 'w')"))
    assert not trace.exists()


def test_a_users_copy_works_exactly_like_the_shipped_file():
    own = sag()
    own.own_model = load_model("streeter_phelps").text
    assert list(own.predicted("do")) == list(sag().predicted("do"))


def test_an_unknown_model_gets_the_nearest_name():
    with pytest.raises(br.InputError, match="Did you mean 'general'"):
        load_model("generall")


def test_general_has_the_promised_quantities():
    model = load_model("general")
    assert list(model.variables) == ["cbod", "org_n", "nh4", "no3", "org_p", "po4", "do"]
    assert list(model.observables) == ["bod5", "tkn", "tn", "tp"]
    assert model.variables_behind(["tp"]) == ("org_p", "po4")


def test_general_s_rates_at_one_state():
    model = load_model("general")
    state = {"cbod": 9, "org_n": 2, "nh4": 3, "no3": 4, "org_p": 0.5, "po4": 0.7, "do": 1.8}
    river = {"temperature": 21, "depth": 2, "k_reaeration": 3, "do_sat": 8.8}
    values = dict.fromkeys(model.parameters, 1) | {"oxygen_half_saturation": 0.6} | state | river
    oxidised, nitrified, denitrified = 1.047 * 0.75 * 9, 1.07 * 0.75 * 3, 1.07 * 0.25 * 0.9 * 4
    assert {name: evaluate(rate, values) for name, rate in model.derivatives.items()} == pytest.approx(
        {
            "cbod": -oxidised - 9 / 2 - 2.86 * denitrified,
            "org_n": -1.07 * 2 - 2 / 2,
            "nh4": 1.07 * 2 - nitrified,
            "no3": nitrified - denitrified - 1.07 * 4 / 2,
            "org_p": -1.07 * 0.5 - 0.5 / 2,
            "po4": 1.07 * 0.5 - 0.7 / 2,
            "do": -oxidised - 4.57 * nitrified - 1.06 * 0.75 / 2 + 1.066 / 2 + 3 * 1.024 * 7,
        }
    )
