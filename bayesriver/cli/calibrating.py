"""The calibrate command."""

from __future__ import annotations

from pathlib import Path

import typer

from bayesriver.cli.terminal import (
    NOT_CONVERGED,
    CaseArgument,
    Chains,
    Draws,
    Excel,
    Level,
    Out,
    Seed,
    check_writable,
    printable,
    show_findings,
)


def calibrate(
    case: CaseArgument,
    out: Out = Path("out"),
    seed: Seed = None,
    level: Level = 0.95,
    draws: Draws = None,
    chains: Chains = 4,
    excel: Excel = False,
) -> None:
    """Estimate a river's rates and loads, and write its envelopes and report.

    Example: bayesriver calibrate sieve --out out
    """
    from bayesriver.progress import say
    from bayesriver.river.loading import load_case

    loaded = load_case(case)
    check_writable(out)
    from bayesriver.api import calibrating

    fit = calibrating.calibrate(loaded, seed=seed, draws=draws, chains=chains)
    say("Writing the results")
    fit.save(out, level=level, excel=excel)
    print(printable(fit), flush=True)
    show_findings(fit.findings)
    print(f"Report: {out / 'report.html'}")
    if not fit.converged:
        raise typer.Exit(NOT_CONVERGED)
