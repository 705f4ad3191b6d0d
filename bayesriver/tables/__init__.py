"""Users' files to clean, typed tables in canonical units."""

from bayesriver.tables.options import TableOptions
from bayesriver.tables.reader import read_table
from bayesriver.tables.schema import Censoring, Field, Measurement, Row, Table
from bayesriver.tables.toml import parse_toml, read_toml
from bayesriver.tables.units import UnitError, check_unit, convert

__all__ = [
    "Censoring",
    "Field",
    "Measurement",
    "Row",
    "Table",
    "TableOptions",
    "UnitError",
    "check_unit",
    "convert",
    "parse_toml",
    "read_table",
    "read_toml",
]
