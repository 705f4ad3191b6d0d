"""The package as users get it, run outside the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_calibrates_the_sieve(tmp_path, route):
    """The new environment borrows this one's dependencies by path, which leaves out its editable bayesriver."""
    project, home = tmp_path / "project", tmp_path / "home"
    for name in ("bayesriver", "models", "data"):
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, project)
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ".", cwd=project)
        (target,) = tmp_path.glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
        for command in (["init"], ["add", "."], [*identity, "commit", "-m", "A copy"]):
            run("git", *command, cwd=project)
        target = f"git+{project.as_uri()}"
    venv.create(home, symlinks=True)
    run(sys.executable, "-m", "pip", "--python", home / "bin" / "python", "install", "--no-deps", target, cwd=home)
    (packages,) = home.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    shutil.rmtree(project)

    found = run(home / "bin" / "python", "-c", "import bayesriver; print(bayesriver.__file__)", cwd=home)
    assert Path(found.strip()).is_relative_to(packages)
    assert "report.html" in run(home / "bin" / "bayesriver", "calibrate", "sieve", "--seed", "1", cwd=home)
    assert json.loads((home / "out" / "run.json").read_text())["converged"]
