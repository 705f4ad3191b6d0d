"""Bad input exits with 2, and names the file, the row and the fix."""

import pytest
from sketches import sag, source

from bayesriver.kinetics.model_file import load_model


def with_loop(sketch):
    for row in sketch.reaches + sketch.sources + sketch.observations:
        row["river"] = "main"
    sketch.reaches.append({"river": "brook", "from_km": 0, "to_km": 4, "velocity": 0.2, "depth": 0.5})
    sketch.sources += [
        source("brook", "confluence", 8, river="main"),
        source("main", "confluence", 2, river="brook"),
        source("moor", "headwater", 0, 0.4, river="brook"),
    ]


def with_code(sketch):
    sketch.own_model = load_model("streeter_phelps").text.replace("oxygen_limit * cbod", "__import__('os').getpid()")


def with_flat_bed(sketch):
    sketch.reaches[1] |= {"velocity": "", "depth": "", "width": 8, "slope": 0, "manning_n": 0.04}


def adding(*cells, **more):
    return lambda sketch: sketch.sources.append(source(*cells, **more))


def cell(table, row, **cells):
    return lambda sketch: getattr(sketch, table)[row].update(cells)


def setting(table, **keys):
    return lambda sketch: sketch.settings[table].update(keys)


FAULTS = {
    "dry headwater": (cell("sources", 0, flow=0), "sources.csv row 2", "is dry", "Give a flow above zero"),
    "no headwater": (cell("sources", 0, kind="point"), "sources.csv", "no headwater", "Add a row"),
    "emptied": (
        adding("intake", "abstraction", 9, 2.5),
        "sources.csv row 3",
        "2.5 m3/s, but the river carries 2",
        "Check",
    ),
    "emptied exactly": (adding("intake", "abstraction", 9, 2), "sources.csv row 3", "takes 2 m3/s", "Check"),
    "emptied evenly": (adding("fields", "abstraction", 5, 3, to_km=25), "sources.csv row 3", "emptied", "Check"),
    "gap": (cell("reaches", 1, from_km=13), "reaches.csv row 3", "leaves a gap", "Make the two values equal"),
    "overlap": (cell("reaches", 1, from_km=11), "reaches.csv row 3", "overlaps", "Make the two values equal"),
    "source off": (adding("works", "point", 31, 1), "sources.csv row 3", "off the river", "Correct the km"),
    "station off": (cell("observations", 1, km=-2), "observations.csv row 3", "off the river", "Correct the km"),
    "zero slope": (with_flat_bed, "reaches.csv row 3", "slope is 0", "above zero"),
    "zero velocity": (cell("reaches", 0, velocity=0), "reaches.csv row 2", "velocity is 0", "above zero"),
    "loop": (with_loop, "sources.csv row", "form a loop", "Remove the confluence"),
    "misspelt key": (
        setting("conditions", temprature=9),
        "case.toml line 7",
        "temprature",
        "Did you mean 'temperature'",
    ),
    "misspelt parameter": (setting("parameters", k_cbd=1), "case.toml line 10", "k_cbd", "Did you mean 'k_cbod'"),
    "misspelt kind": (adding("works", "piont", 3, 1), "sources.csv row 3", "piont", "Did you mean 'point'"),
    "misspelt formula": (cell("reaches", 0, reaeration="churchil"), "reaches.csv row 2", "churchil", "'churchill'"),
    "range reversed": (setting("parameters", k_cbod={"range": [3, 0.1]}), "case.toml line 8", "wrong way", "[0.1, 3]"),
    "code": (with_code, "own.toml line", "code, not arithmetic", "Use only numbers"),
    "negative sample": (cell("observations", 0, do=-1), "observations.csv row 2", "do is -1", "<limit"),
}


def errors_of(run_bayesriver, folder, faults, command="check"):
    sketch = sag()
    for name in faults:
        FAULTS[name][0](sketch)
    code, output = run_bayesriver(command, sketch.write(folder / "case"), "--out", folder / "out")
    assert code == 2
    assert not (folder / "out").exists()
    return [line for line in output.splitlines() if line.startswith("error: ")]


def is_told(name, errors):
    _, place, cause, fix = FAULTS[name]
    return any(line.startswith(f"error: {place}") and cause in line and fix in line for line in errors)


@pytest.mark.parametrize("name", FAULTS)
def test_one_fault_gives_one_error(run_bayesriver, tmp_path, name):
    errors = errors_of(run_bayesriver, tmp_path, [name])
    assert len(errors) == 1
    assert is_told(name, errors)


@pytest.mark.parametrize("command", ["check", "simulate", "calibrate"])
def test_faults_in_all_four_files_come_at_once(run_bayesriver, tmp_path, command):
    faults = ["emptied", "gap", "zero velocity", "station off", "misspelt key", "negative sample"]
    errors = errors_of(run_bayesriver, tmp_path, faults, command)
    assert [name for name in faults if not is_told(name, errors)] == []


def test_a_faulty_model_file_does_not_hide_the_other_faults(run_bayesriver, tmp_path):
    faults = ["code", "gap", "dry headwater", "range reversed"]
    errors = errors_of(run_bayesriver, tmp_path, faults)
    assert [name for name in faults if not is_told(name, errors)] == []


@pytest.mark.parametrize(
    "arguments",
    [
        ["check", "seive"],
        ["calibrate", "sieve", "--level", "95"],
        ["calibrate", "sieve", "--seed", "-1"],
        ["calibrate", "sieve", "--draws", "0"],
        ["init", "new", "--example", "seive"],
    ],
    ids=" ".join,
)
def test_a_bad_argument(run_bayesriver, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    code, output = run_bayesriver(*arguments)
    assert code == 2
    assert arguments[-1] in output or f"'{arguments[-2]}'" in output


def test_an_output_folder_that_cannot_be_made(run_bayesriver, tmp_path):
    (tmp_path / "taken").write_text("a file")
    code, output = run_bayesriver("calibrate", "sieve", "--out", tmp_path / "taken")
    assert (code, (tmp_path / "taken").read_text()) == (2, "a file")
    assert "cannot be written" in output
