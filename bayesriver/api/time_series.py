"""Time series as users hold them."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from bayesriver.bayes.calibration import chosen_seed
from bayesriver.files import staged, write_csv
from bayesriver.findings import Finding, Findings, refusal
from bayesriver.report.parts import Part
from bayesriver.report.series import plot_decomposition, series_parts, trend_listing
from bayesriver.report.standalone import standalone_page
from bayesriver.river.case import Case
from bayesriver.river.loading import examples, load_case
from bayesriver.series.analysis import TABLES, Choices, analyse
from bayesriver.series.monthly import chosen, from_case, from_table
from bayesriver.solver.profiles import with_caution
from bayesriver.tables import TableOptions


@dataclass(frozen=True, eq=False, repr=False)
class TimeSeries:
    """The result of `time_series`. Each table has `station` and `variable` columns; `summary` has a row a series."""

    name: str
    summary: pd.DataFrame
    coefficients: pd.DataFrame
    tests: pd.DataFrame
    orders: pd.DataFrame
    components: pd.DataFrame
    forecasts: pd.DataFrame
    level: float
    seed: int
    caution: str
    findings: tuple[Finding, ...]

    @property
    def converged(self) -> bool:
        """Whether every Bayesian model did."""
        return "converged" not in self.summary or bool(self.summary.converged.all())

    def plot(self, variable: str | None = None, station: str | None = None, *, axes: Any = None) -> Any:
        """The record with its forecast, the season and the residuals, on three axes. By default the first series."""
        rows = self.summary[self.summary.variable.isin(chosen("variable", variable, self.summary.variable))]
        row = rows[rows.station.isin(chosen("station", station, rows.station))].iloc[0]
        return plot_decomposition(self._tables(), row.station, row.variable, self.level, self.caution, axes)

    def save(self, folder: str | Path) -> Path:
        """Write each table as series_<table>.csv, with series.json and series.html."""
        warnings = [str(finding) for finding in self.findings if finding.severity == "warning"]
        run = {"converged": self.converged, "seed": self.seed, "level": self.level, "caution": self.caution}
        with staged(folder) as stage:
            for name, table in self._tables().items():
                write_csv(table, stage / f"series_{name}.csv")
            text = json.dumps(run | {"warnings": warnings}, indent=2, ensure_ascii=False)
            (stage / "series.json").write_text(text + "\n", encoding="utf-8")
            page = standalone_page(self.name, self.caution, self.findings, self._parts())
            (stage / "series.html").write_text(page, encoding="utf-8")
        return Path(folder)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES}

    def _parts(self) -> list[Part]:
        return series_parts(self._tables(), self.level, self.caution)

    def __repr__(self) -> str:
        return f"{self.name}\n{trend_listing(self.summary, self.level, self.caution)}"


def time_series(
    data: Any,
    variables: str | Sequence[str] | None = None,
    stations: str | Sequence[str] | None = None,
    *,
    trend: str = "auto",
    seasonal: bool = True,
    log: bool | str | Sequence[str] = False,
    order: tuple[int, int] | None = None,
    forecast: int = 12,
    bayesian: bool = True,
    level: float = 0.95,
    draws: int = 1000,
    seed: int | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> TimeSeries:
    """Trend, season, ARMA errors and forecasts of each station's monthly means, and whether the river is improving.

    `data` is a case, or a table with dates: a DataFrame, or any file that `bayesriver import` reads. `reading` has the
    keys of a case's [reading]. `trend` is "none", "linear", "quadratic" or "auto", the highest that is significant.
    `log` is for all variables or names some. `order` is (p, q), by default the best by BIC. `forecast` is in months.
    """
    choices = Choices(trend, seasonal, order, forecast, bayesian, level, draws, chosen_seed(seed))
    choices.check()
    findings, data = Findings(), load_case(data) if _names_case(data) else data
    if isinstance(data, Case):
        if reading:
            raise refusal("reading", "is for a bare table", "For a case, put these under [reading] in case.toml.")
        name, provenance, samples = data.name, "synthetic data" * bool(data.synthetic), from_case(data, findings)
    else:
        name, provenance = Path(data).name if isinstance(data, str | Path) else "Time series", ""
        samples = from_table(data, _options(reading or {}), variables, findings)
    tables = analyse(samples, stations, variables, log, choices, findings, progress=progress)
    failed = bayesian and not tables["summary"].converged.all()
    caution = "; ".join(filter(None, ("NOT CONVERGED" * failed, provenance)))
    marked = {key: with_caution(table, caution) for key, table in tables.items()}
    return TimeSeries(name, **marked, level=level, seed=choices.seed, caution=caution, findings=tuple(findings))


def _names_case(data: Any) -> bool:
    if not isinstance(data, str | Path):
        return False
    path = Path(data)
    return path.is_dir() or path.suffix == ".toml" or path.name == "case.xlsx" or str(data) in examples()


def _options(reading: Mapping[str, Any]) -> TableOptions:
    try:
        return TableOptions.model_validate(reading)
    except ValidationError as error:
        fault = error.errors()[0]
        cause, fix = f"{fault['input']!r} cannot be used", f"{fault['msg'].removeprefix('Value error, ')}."
        raise refusal(f"reading, {fault['loc'][0]}", cause, fix) from None
