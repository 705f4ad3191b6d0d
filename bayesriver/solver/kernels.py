"""Compiles a model once. Its source and machine code are kept on disk under a hash of all that they depend on."""

from __future__ import annotations

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path

import numba
import platformdirs
import sympy

from bayesriver.kinetics import expressions
from bayesriver.kinetics.model_file import parse_model
from bayesriver.solver import sweep
from bayesriver.solver.codegen import kernel_source
from bayesriver.solver.equations import equations
from bayesriver.solver.routine import Library

_LOCK = threading.Lock()


@cache
def cache_folder() -> Path:
    """BAYESRIVER_CACHE, or the user's cache folder, or where neither can be written a folder for this run alone."""
    folder = Path(os.environ.get("BAYESRIVER_CACHE") or platformdirs.user_cache_dir("bayesriver"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="bayesriver-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def _generator_digest() -> str:
    here = Path(__file__).parent
    files = [here / name for name in ("codegen.py", "equations.py", "stepper.py.in", "native.py", "routine.py")]
    versions = f"{numba.__version__} {sympy.__version__} {sys.version_info[:2]}".encode()
    return hashlib.sha256(
        b"".join(path.read_bytes() for path in [*files, Path(expressions.__file__)]) + versions
    ).hexdigest()


@cache
def kernel(model_text: str, variables: tuple[str, ...]) -> Library:
    """The compiled river solver for some of a model's variables."""
    model = equations(parse_model(model_text), variables)
    content = (len(variables), len(model.parameters), len(model.factors), model.rates, model.changes)
    formulas = [formula.expression for formula in model.formulas.values()]
    key = hashlib.sha256(f"{_generator_digest()}{sympy.srepr(content)}{sympy.srepr(formulas)}".encode()).hexdigest()[
        :24
    ]
    name = f"bayesriver_kernel_{key}"
    with _LOCK:
        if name not in sys.modules:
            path = cache_folder() / f"{name}.py"
            if not path.exists():
                publish(kernel_source(model).encode(), path)
            specification = importlib.util.spec_from_file_location(name, path)
            assert specification and specification.loader
            module = sys.modules[name] = importlib.util.module_from_spec(specification)
            try:
                specification.loader.exec_module(module)
            except BaseException:
                del sys.modules[name]
                raise
            own = [module.advance, module.retreat, module.formula, module.formula_back]
            library = Library(key, [sweep.forward, sweep.backward, *own], kernel, model_text, variables)
            vars(module)["library"] = library
        found: Library = sys.modules[name].library
    return found


def publish(content: bytes, path: Path) -> None:
    """Write whole or not at all. The fixed time keeps Numba's cache valid when several runs write the same file."""
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".partial", delete=False) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    os.utime(file.name, (1e9, 1e9))
    Path(file.name).replace(path)
