"""A calibration as users hold it."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesriver.bayes.posterior import Posterior
from bayesriver.bayes.summaries import parameter_table, prediction_table, profile_table
from bayesriver.files import staged, write_csv, write_text
from bayesriver.findings import Finding
from bayesriver.report.parts import Reportable
from bayesriver.report.verdict import verdict
from bayesriver.river.case import Case
from bayesriver.solver.generations import container
from bayesriver.tables.workbook import write_results

if TYPE_CHECKING:
    from bayesriver.api.classical_results import Comparison


class Fit:
    """The posterior of a case, from `calibrate` or `load_fit`. Every interval is equal-tailed."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self._profiles: dict[float, pd.DataFrame] = {}

    @property
    def case(self) -> Case:
        return self._posterior.case

    @property
    def converged(self) -> bool:
        return self._posterior.converged

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Warnings and notes, with a failure to converge first."""
        return self._posterior.findings

    @property
    def run(self) -> dict[str, Any]:
        """The content of run.json."""
        return self._posterior.run

    @cached_property
    def idata(self) -> Any:
        """Posterior, prior, predictive draws and log-likelihood, in the container of the installed ArviZ."""
        return container(self._posterior.tree())

    def parameters(self, level: float = 0.95) -> pd.DataFrame:
        return parameter_table(self._posterior, level)

    def predictions(self, level: float = 0.95) -> pd.DataFrame:
        """Each sample beside the limits for a new one like it."""
        return prediction_table(self._posterior, level)

    def profiles(self, level: float = 0.95) -> pd.DataFrame:
        """The river itself along its length."""
        if level not in self._profiles:
            self._profiles[level] = profile_table(self._posterior, level)
        return self._profiles[level].copy()

    def plot_profiles(
        self,
        variables: str | Sequence[str] | None = None,
        *,
        survey: str | None = None,
        river: str | None = None,
        level: float = 0.95,
        axes: Any = None,
    ) -> Any:
        """Envelopes, samples and sources along a river. Takes and returns one Matplotlib axes for each variable.

        By default: the sampled variables, the first survey and the main river.
        """
        from bayesriver.report.profiles import plot_profiles

        return plot_profiles(self._posterior, self.profiles(level), level, variables, survey, river, axes)

    def report(
        self, path: str | Path = "report.html", *, level: float = 0.95, include: Sequence[Reportable] = ()
    ) -> Path:
        """Write the report, one HTML file that needs nothing else. `include` adds results, such as scenarios."""
        return write_text(path, self._page(level, include))

    def save(
        self, folder: str | Path, *, level: float = 0.95, excel: bool = False, include: Sequence[Comparison] = ()
    ) -> Path:
        """Write fit.nc, the three tables, run.json and the report. Earlier files stay until all are written.

        With `excel`, the tables and the findings also go into results.xlsx. `include` adds a comparison.
        """
        started = time.perf_counter()
        with staged(folder) as stage:
            self._posterior.write(stage / "fit.nc")
            tables = self._tables(level)
            for name, table in tables.items():
                write_csv(table, stage / f"{name}.csv")
            if excel:
                write_results(tables, self.findings, stage / "results.xlsx")
            for result in include:
                result._write(stage)
            (stage / "report.html").write_text(self._page(level, include), encoding="utf-8")
            seconds = self.run["seconds"] | {"write": round(time.perf_counter() - started, 3)}
            seconds["total"] = round(seconds["total"] + seconds["write"], 3)
            run = json.dumps(self.run | {"seconds": seconds, "level": level}, indent=2, ensure_ascii=False)
            (stage / "run.json").write_text(run + "\n", encoding="utf-8")
        return Path(folder)

    def _tables(self, level: float) -> dict[str, pd.DataFrame]:
        return {
            "parameters": self.parameters(level),
            "predictions": self.predictions(level),
            "profiles": self.profiles(level),
        }

    def _page(self, level: float, include: Sequence[Reportable] = ()) -> str:
        from bayesriver.report.page import page

        return page(self._posterior, self.profiles(level), level, include)

    def __repr__(self) -> str:
        table = self.parameters()
        table = table[table.role.isin(["parameter", "nonpoint"])][["name", "unit", "lower", "median", "upper"]]
        text = table.to_string(index=False, float_format="{:.3g}".format, max_rows=60) if len(table) else ""
        return "\n".join([verdict(self._posterior), f"{self.case.name}: medians and 95% intervals", text])


def load_fit(path: str | Path) -> Fit:
    """Open a fit.nc, or the folder that holds one. It needs none of the case's files."""
    return Fit(Posterior.read(path))
