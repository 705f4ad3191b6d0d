"""All that differs between PyMC 5 (PyTensor 2, ArviZ 0) and PyMC 6 (PyTensor 3, ArviZ 1)."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any


def _release(package: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version(package).split(".")[:3] if part.isdigit())


GRADIENT_HOOK = "pullback" if _release("pytensor") >= (3,) else "L_op"


@contextmanager
def _without_announcement() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
        yield


def library(name: str) -> Any:
    """Import ArviZ, or a library that imports it, without ArviZ 0's notice that ArviZ 1 is coming."""
    with _without_announcement():
        return importlib.import_module(name)


def container(tree: Any) -> Any:
    """An xarray DataTree as the container that this generation's ArviZ works on."""
    if _release("arviz") >= (1,):
        return tree
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    return library("arviz").InferenceData(attrs=tree.attrs, **groups)


def group(trace: Any, name: str) -> Any:
    """One group of a sampler's result, as a Dataset."""
    found = trace[name]
    return found.to_dataset() if hasattr(found, "children") else found


def low_rank_options() -> dict[str, Any]:
    import inspect

    if "adaptation" in inspect.signature(library("nutpie").sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}
