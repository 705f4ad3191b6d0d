"""What the report is made of."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

from bayesriver.river.description import Listing


@dataclass(frozen=True)
class Part:
    """A section of the page: paragraphs, then figures as (source, description), then tables."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)


class Reportable(Protocol):
    """A result that has a place in a fit's report, such as a comparison or scenarios."""

    def _parts(self) -> list[Part]: ...


def number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"
