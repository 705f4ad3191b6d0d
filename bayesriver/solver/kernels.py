"""Compiles a model once. Its source and machine code are kept on disk under a hash of all that they depend on."""

from __future__ import annotations

import hashlib
import sys
import threading
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import sympy

from bayesriver.kinetics import expressions
from bayesriver.kinetics.model_file import parse_model
from bayesriver.solver import sweep
from bayesriver.solver.cache import cache_folder, fetch, keep
from bayesriver.solver.codegen import kernel_source
from bayesriver.solver.equations import equations
from bayesriver.solver.routine import Library

_LOCK = threading.Lock()


@cache
def _generator_digest() -> str:
    here = Path(__file__).parent
    names = ("codegen.py", "equations.py", "printing.py", "pullbacks.py", "stepper.py.in", "vectors.py")
    files = [here / name for name in names]
    versions = sympy.__version__.encode()
    return hashlib.sha256(
        b"".join(path.read_bytes() for path in [*files, Path(expressions.__file__)]) + versions
    ).hexdigest()


@cache
def kernel(model_text: str, variables: tuple[str, ...]) -> Library:
    """The compiled river solver for some of a model's variables."""
    with _LOCK:
        module = _module(model_text, variables, lanes=False)
        if not hasattr(module, "library"):
            own = [module.advance, module.retreat, module.formula, module.formula_back]
            module.library = Library(module.key, [sweep.forward, sweep.backward, *own], kernel, model_text, variables)
    return cast(Library, module.library)


@cache
def lanes_kernel(model_text: str, variables: tuple[str, ...]) -> Library:
    """The same for batched plans."""
    from bayesriver.solver.sweep_lanes import backward, forward

    beside = kernel(model_text, variables)
    with _LOCK:
        plain, module = (_module(model_text, variables, lanes=lanes) for lanes in (False, True))
        if not hasattr(module, "library"):
            own = [forward, backward, module.advance, module.retreat, plain.formula, plain.formula_back, module.formula]
            module.library = Library(module.key, own, lanes_kernel, model_text, variables, beside=beside)
    return cast(Library, module.library)


def _module(model_text: str, variables: tuple[str, ...], *, lanes: bool) -> Any:
    model = equations(parse_model(model_text), variables)
    content = (len(variables), len(model.parameters), len(model.factors), model.rates, model.changes)
    formulas = [formula.expression for formula in model.formulas.values()]
    described = f"{_generator_digest()}{lanes}{sympy.srepr(content)}{sympy.srepr(formulas)}"
    key = hashlib.sha256(described.encode()).hexdigest()[:24]
    name = f"bayesriver_kernel_{key}"
    if name not in sys.modules:
        if not (source := fetch(f"{name}.py")):
            keep(f"{name}.py", source := kernel_source(model, lanes=lanes).encode())
        module = sys.modules[name] = ModuleType(name)
        vars(module)["key"] = key
        try:
            # The blank line stands for the checksum, so that Numba's messages point into the file.
            exec(compile(b"\n" + source, cache_folder() / f"{name}.py", "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
