"""Damaged and oversized input ends in a result or a clear error."""

import io
import random
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesriver.findings import InputError
from bayesriver.tables import UnitError, check_unit, limits, parse_toml

TABLE = "station;km;date;do [mg/L];nh4;nh4_flag\nA;1,5;13/04/2021 9:30;8,1;<0,05;\nB;2;14/04/2021;7;0,3;U\n"
PIECES = [
    *',;\t\n\r"<>[]()#.-/:% \x00',
    "1e999",
    "9" * 400,
    "ND",
    "mg/L",
    "variable",
    "value",
    "µ",
    "²",
    "٣",
    "31/02/2021",
]


@pytest.mark.parametrize(
    ("limit", "message"), [("FILE_BYTES", "larger than the limit"), ("ROWS", "rows"), ("COLUMNS", "columns")]
)
def test_limits_of_a_text_file(read, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 2)
    assert message in read(TABLE * 3).said("error")


def test_a_workbook_that_unpacks_too_far_is_not_opened(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 20_000)
    assert "unpacks to more than the limit" in read(data.getvalue()).said("error")


def test_endlessly_repeated_cells_are_not_laid_out(read):
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
        row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
        archive.writestr("content.xml", f'<table:table {names} table:name="a">{row}</table:table>')
    assert "over the limit" in read(data.getvalue()).said("error")


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, ".".join("a" * 5000) + " = 1"], ids=["arrays", "keys"])
def test_deeply_nested_toml(text):
    with pytest.raises(InputError, match="nested too deeply"):
        parse_toml(text, "case.toml")


def assert_result_or_clear_error(result):
    errors = [finding for finding in result.findings if finding.severity == "error"]
    assert errors or "rows:" in result.said("note")
    assert all(error.where and error.cause and error.fix for error in errors)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(TABLE)), st.integers(0, 4), st.sampled_from(PIECES)), max_size=5))
def test_fuzzed_text(read, edits):
    text = TABLE
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    assert_result_or_clear_error(read(text))


@given(st.binary(max_size=200))
def test_any_bytes(read, data):
    assert_result_or_clear_error(read(data))


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_damaged_workbooks(read, engine):
    book = io.BytesIO()
    pd.DataFrame({"station": ["A"], "km": [1]}).to_excel(book, index=False, engine=engine)
    choices = random.Random(1)
    for _ in range(30):
        data = bytearray(book.getvalue())
        data[choices.randrange(len(data))] ^= 0xFF
        assert_result_or_clear_error(read(bytes(data[: choices.choice([len(data), len(data) // 2])])))


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"/*^()-. 0139%°", "**", "mg", "L", "N", "as ", "degC", "dB", "m3"]), max_size=8))
def test_fuzzed_units(pieces):
    try:
        assert check_unit("".join(pieces)) is None
    except UnitError as error:
        assert "is not a known unit" in str(error)
