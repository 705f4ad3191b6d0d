"""The report's page around a result that is saved without a fit."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import jinja2

from bayesriver.findings import Finding
from bayesriver.report.parts import Part


def standalone_page(name: str, caution: str, findings: Sequence[Finding], parts: list[Part]) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    warnings = [finding for finding in findings if finding.severity == "warning"]
    return environment.get_template("page.html").render(
        name=name,
        converged="NOT CONVERGED" not in caution,
        verdict=f"Caution: {caution}." if caution else "Read the warnings first." if warnings else "No warnings.",
        overview="",
        warnings=warnings,
        notes=[finding for finding in findings if finding.severity == "note"],
        parts=parts,
    )
