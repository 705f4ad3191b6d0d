"""The longitudinal figure and the page."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sketches import source, surveyed_sag

import bayesriver as br

AWKWARD = ["<script>alert(1)</script>", "{{ 7 * 7 }} & $\\frac{$", "=1+1", "Río/Žeimena: \x1b[31m"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.text, self.source = [], "", path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A short run on a river whose km fall, with names that mean something to HTML, Matplotlib or a spreadsheet."""
    sketch = surveyed_sag()
    sketch.settings["name"] = " ".join(AWKWARD)
    sketch.settings["parameters"]["reaeration_factor"] = 1
    sketch.settings["nonpoint"] = [{"name": " ".join(AWKWARD), "variable": "cbod", "km": [20, 10]}]
    sketch.sources += [source(name, "point", km, 0.01, cbod=9, do=5) for km, name in enumerate(AWKWARD, 3)]
    for row, name in zip(sketch.observations + sketch.reaches, AWKWARD * 2, strict=False):
        row |= {"station": name, "survey": AWKWARD[1]} if "km" in row else {"reach": name}
    for row in sketch.reaches + sketch.sources + sketch.observations:
        row.update({key: 30 - value for key, value in row.items() if key.endswith("km")})
    return br.calibrate(sketch.load(), seed=1, draws=30).save(tmp_path_factory.mktemp("awkward"))


def test_the_figure_has_envelopes_samples_and_censored_marks(sag_fit):
    panel = Figure().subplots()
    sag_fit.plot_profiles("cbod", axes=panel)
    marks = [(line.get_marker(), *place) for line in panel.lines for place in line.get_xydata().tolist()]
    assert {("^", 5, 10), ("o", 12, 8.9), ("v", 20, 6), ("v", 30, 5), ("o", 25, 60)} <= set(marks)
    rows = sag_fit.profiles().query("variable == 'cbod'")
    assert any(np.array_equal(line.get_ydata(), rows["median"]) for line in panel.lines)
    bands = [band.get_paths()[0].vertices[:, 1] for band in panel.collections]
    assert (rows.lower.min(), rows.upper.max()) in [(band.min(), band.max()) for band in bands]
    assert "mg/L" in panel.get_ylabel()


def test_downstream_is_to_the_right_and_sources_are_marked(awkward):
    panel = Figure().subplots()
    br.load_fit(awkward).plot_profiles("do", axes=panel)
    assert panel.get_xlim() == (30, 0)
    assert [27, 26, 25, 24] in [list(line.get_xdata()) for line in panel.lines]


def test_an_unknown_variable_gets_the_nearest_name(sag_fit):
    with pytest.raises(br.InputError, match="Did you mean 'cbod'"):
        sag_fit.plot_profiles("cbdo")


def test_the_page_needs_no_other_file(sag_fit, tmp_path):
    page = Page(sag_fit.report(tmp_path / "report.html"))
    assert any(link.startswith("data:image/") for link in page.links)
    assert [link for link in page.links if not link.startswith(("data:", "#"))] == []
    for words in ("Converged", "k_cbod", "Streeter and Phelps 1925"):
        assert words in page.text
    assert "NOT CONVERGED" not in page.text


def test_a_fit_that_did_not_converge_says_so_in_every_file(awkward):
    assert "NOT CONVERGED" in Page(awkward / "report.html").text
    for name in ("parameters", "predictions", "profiles"):
        assert pd.read_csv(awkward / f"{name}.csv").caution.str.contains("NOT CONVERGED").all()


def test_names_stay_text_in_the_page_the_tables_and_the_saved_fit(awkward):
    page = Page(awkward / "report.html")
    assert AWKWARD[0] not in page.source
    assert all(name in page.text for name in AWKWARD[:3])
    assert "'=1+1" in set(pd.read_csv(awkward / "predictions.csv").station)
    assert " ".join(AWKWARD) in set(br.load_fit(awkward).parameters().name)
