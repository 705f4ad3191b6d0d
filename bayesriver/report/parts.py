"""What the report is made of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from bayesriver.river.description import Listing


@dataclass(frozen=True)
class Part:
    """A section of the page: paragraphs, then equations, then figures as (source, description), then tables.

    `equations` are (label, MathML). A `decision` follows the checks of the fit; its `risks` go on the first screen.
    """

    title: str
    paragraphs: list[str] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    equations: list[tuple[str, str]] = field(default_factory=list)
    decision: bool = False
    risks: list[str] = field(default_factory=list)


class Reportable(Protocol):
    """A result that has a place in a fit's report, such as a comparison or scenarios."""

    def _parts(self) -> list[Part]: ...


def number(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"


def span(row: Mapping[Any, Any], prefix: str = "") -> str:
    return f"{number(row[prefix + 'lower'])} to {number(row[prefix + 'upper'])}"


def estimate(row: Mapping[Any, Any]) -> str:
    """A median with its unit and limits."""
    return f"{number(row['median'])} {row['unit']}".rstrip() + f" ({span(row)})"
