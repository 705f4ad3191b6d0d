"""Shows that long work is going on, in a terminal or notebook, and stays quiet when piped."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def watched() -> bool:
    return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules


def say(text: str, *, shown: bool = True) -> None:
    if shown and watched():
        print(text, file=sys.stdout if "ipykernel" in sys.modules else sys.stderr, flush=True)


@contextmanager
def counting(title: str, total: int, *, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """A bar, and the function that moves it on by a number of items."""
    if not (shown and sys.stderr is not None and sys.stderr.isatty()):
        say(title, shown=shown)
        yield lambda _count: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(title), total=total)
        yield lambda count: bar.advance(task, count)
