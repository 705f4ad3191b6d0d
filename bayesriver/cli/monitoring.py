"""The commands for years of monitoring data."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bayesriver.cli.importing import _column_map
from bayesriver.cli.terminal import NOT_CONVERGED, Level, Out, Seed, check_writable, printable, show_findings
from bayesriver.findings import refusal


def series(
    data: Annotated[str, typer.Argument(metavar="DATA", help="A case, or any table with dates that import reads.")],
    variable: Annotated[list[str] | None, typer.Option(help="Only this one. May be repeated.")] = None,
    station: Annotated[list[str] | None, typer.Option(help="Only this one. May be repeated.")] = None,
    trend: Annotated[str, typer.Option(help="none, linear, quadratic, or auto: the highest significant.")] = "auto",
    seasonal: Annotated[bool, typer.Option(help="A coefficient for each month.")] = True,
    log: Annotated[bool, typer.Option("--log", help="Analyse the logarithm.")] = False,
    order: Annotated[str | None, typer.Option(metavar="P,Q", help="Of the ARMA errors. Left out: by BIC.")] = None,
    forecast: Annotated[int, typer.Option(help="Months to forecast.")] = 12,
    bayesian: Annotated[bool, typer.Option(help="Also the probability that the river is improving.")] = True,
    column: Annotated[list[str] | None, typer.Option(metavar="NAME=HEADER", help="As for import.")] = None,
    decimal: Annotated[str | None, typer.Option(help="As for import.")] = None,
    date_order: Annotated[str | None, typer.Option(help="As for import.")] = None,
    encoding: Annotated[str | None, typer.Option(help="As for import.")] = None,
    missing: Annotated[list[str] | None, typer.Option(help="As for import.")] = None,
    draws: Annotated[int, typer.Option(help="Draws for each chain of the Bayesian model.")] = 1000,
    out: Out = Path("out"),
    seed: Seed = None,
    level: Level = 0.95,
) -> None:
    """Find each station's trend and season, forecast it, and say whether it is improving.

    Example: bayesriver series kacha --variable nh4 --log --out out
    """
    reading = {"columns": _column_map(column or []), "decimal": decimal, "date_order": date_order}
    reading_given = {k: v for k, v in {**reading, "encoding": encoding, "missing": missing}.items() if v}
    orders = None if order is None else _pair(order)
    check_writable(out)
    from bayesriver.api.time_series import time_series

    result = time_series(
        data,
        variable or None,
        station or None,
        trend=trend,
        seasonal=seasonal,
        log=log,
        order=orders,
        forecast=forecast,
        bayesian=bayesian,
        level=level,
        draws=draws,
        seed=seed,
        reading=reading_given,
    )
    result.save(out)
    print(printable(result), flush=True)
    show_findings(result.findings)
    print(f"Report: {out / 'series.html'}")
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _pair(order: str) -> tuple[int, int]:
    try:
        p, q = map(int, order.split(","))
    except ValueError:
        raise refusal("--order", f"is {order!r}", "Give p and q, as in --order 1,0 for AR(1).") from None
    return p, q
