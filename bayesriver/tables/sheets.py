"""The sheets of a workbook, as rows of values.

xlsx goes through openpyxl, which streams, and shows errors, percentages and formulas without a result for what they
are. calamine reads the other formats.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import Any

from bayesriver.findings import InputError, refusal
from bayesriver.tables import limits

Rows = Callable[[], Iterator[list[Any]]]

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def open_sheets(data: bytes, name: str) -> dict[str, Rows]:
    """For each sheet's title, a function that yields its rows from the first."""
    with _refusing_damage(name):
        parts = _parts(data, name) if data.startswith(_ZIP) else []
        if "xl/workbook.xml" in parts:
            book = _xlsx(data, results=True)
            sheets: dict[str, Rows] = {sheet.title: partial(_xlsx_rows, sheet, data, name) for sheet in book.worksheets}
        else:
            from python_calamine import CalamineWorkbook

            if "content.xml" in parts:
                _check_repeats(data, name)
            other = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = {title: partial(_calamine_rows, other, title, name) for title in other.sheet_names}
    if not sheets:
        raise refusal(name, "has no sheets", "Save the table in it again.")
    return sheets


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # Damage surfaces as any error of the zip, XML and Rust layers; a panic is no Exception.
        raise refusal(
            name,
            "cannot be read as a workbook: it is damaged, has a password, or is another kind of file",
            "Open it, or unpack it if it is a zip archive, and save the table as xlsx or CSV.",
        ) from None


def _parts(data: bytes, name: str) -> list[str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            cause = f"unpacks to more than the limit of {limits.UNPACKED_BYTES / 1e6:g} MB"
            raise refusal(name, cause, "Save only the sheets that the case needs.")
        return archive.namelist()


def _check_repeats(data: bytes, name: str) -> None:
    """In ods a few bytes can repeat a cell without end, and calamine would lay out every copy."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml")
    rows = columns = height = width = 0
    for tag in re.finditer(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>", content):
        found = re.search(rb"-repeated=.(\d{1,18})", tag[2] or b"")
        copies = int(found[1]) if found else 1
        if tag[1] == b"table":
            rows = height = width = 0
        elif tag[1] == b"table-row":
            rows, columns = rows + copies, 0
        else:
            columns += copies
            if b"value-type" in (tag[2] or b""):
                height, width = rows, max(width, columns)
        if height * width > limits.CELLS:
            raise refusal(name, f"is over the limit of {limits.CELLS:,} cells", "Delete the cells far from the table.")


def _xlsx(data: bytes, *, results: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", module="openpyxl"
        )  # They concern styles and extensions, which we do not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs declare a smaller range than they fill.
    return book


def _xlsx_rows(sheet: Any, data: bytes, name: str) -> Iterator[list[Any]]:
    with _refusing_damage(name):
        formulas = _xlsx(data, results=False)[sheet.title].values if _lacks_results(data) else repeat(())
        for number, (row, written) in enumerate(zip(sheet.iter_rows(), formulas, strict=False)):
            if number >= _LAST_ROW:
                raise ValueError("no spreadsheet has so many rows")
            values = [_xlsx_value(cell) for cell in row]
            for index, formula in enumerate(written):
                if formula is not None and values[index] == "" and row[index].data_type == "n":
                    values[index] = "#UNCALCULATED!"
            while values and values[-1] == "":
                values.pop()
            yield values


def _lacks_results(data: bytes) -> bool:
    """Whether a formula was saved without its result, as scripts save them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (archive.read(part) for part in archive.namelist() if part.startswith("xl/worksheets/"))
        return any(re.search(rb"</f>\s*(<v\s*/>|<v></v>|</c>)", sheet) for sheet in sheets)


def _xlsx_value(cell: Any) -> Any:
    if cell.value is None:
        return ""
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{cell.value * 100:.14e} %"
    return cell.value


def _calamine_rows(book: Any, title: str, name: str) -> Iterator[list[Any]]:
    with _refusing_damage(name):
        rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    yield from rows
