"""Puts whole calibrations through what can go wrong with a cache: python tests/benchmarks/caches.py [OTHER_PYTHON]

Each trial must give the numbers of the others. OTHER_PYTHON is that of an environment with other versions, which then
shares the cache. It needs Linux. Root ignores permissions, so as root the runs go through setpriv, without that right.
"""

import os
import shutil
import stat
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from sketches import surveyed_sag  # noqa: E402

OBEYING = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] * (os.geteuid() == 0)


class Trials:
    """A copy of the package that cannot be written, a case, and a home for each trial."""

    def __init__(self, folder):
        self.folder, self.install, self.expected = folder, folder / "install", {}
        for name in ("bayesriver", "models", "data"):
            shutil.copytree(ROOT / name, self.install / name, ignore=shutil.ignore_patterns("__pycache__"))
        seal(self.install)
        self.case = surveyed_sag().write(folder / "case")

    def home(self, name, like=None):
        if like:
            return shutil.copytree(like, self.folder / name)
        (self.folder / name).mkdir()
        return self.folder / name

    def start(self, home, python=sys.executable):
        ours = ("XDG_", "PYTENSOR", "NUMBA_", "MPL", "BAYESRIVER_")
        environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        environment |= {"HOME": str(home), "PYTHONPATH": str(self.install), "TMPDIR": str(self.folder)}
        out = Path(tempfile.mkdtemp(dir=self.folder))
        command = [*OBEYING, python, "-m", "bayesriver", "calibrate", self.case, "--seed", "1", "--out", out]
        with (out / "log").open("w") as log:
            return subprocess.Popen(command, cwd=out, env=environment, stdout=log, stderr=log), out, python

    def finish(self, process, out, python):
        assert process.wait() == 0, (out / "log").read_text()
        found = (out / "parameters.csv").read_text()
        assert found == self.expected.setdefault(python, found), "the numbers differ"

    def run(self, home, python=sys.executable):
        self.finish(*self.start(home, python))

    def run_without_compiling(self, home, python=sys.executable):
        before = {path: path.stat().st_mtime_ns for path in cached(home)}
        self.run(home, python)
        assert {path: path.stat().st_mtime_ns for path in cached(home)} == before, "something was compiled again"


def cached(home):
    return sorted(path for path in (home / ".cache" / "bayesriver").glob("*") if path.suffix != ".partial")


def seal(folder):
    for path in [folder, *folder.rglob("*")]:
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    assert subprocess.run([*OBEYING, "touch", folder / "probe"], capture_output=True).returncode, "it can be written"


def four_at_once_on_an_empty_cache(trials, warm):
    for started in [trials.start(warm) for _ in range(4)]:
        trials.finish(*started)
    trials.run_without_compiling(warm)


def killed_three_times_while_compiling(trials, warm):
    home, whole = trials.home("killed"), len(cached(warm))
    for count in (1, whole // 2, whole - 1):
        process, out, _ = trials.start(home)
        while len(cached(home)) < count:
            assert process.poll() is None, (out / "log").read_text()
            time.sleep(0.001)
        process.kill()
        process.wait()
    trials.run(home)
    trials.run_without_compiling(home)


def every_file_damaged(trials, warm):
    """Ours, and any machine code that the libraries keep. In turn: emptied, cut short, and one bit changed."""
    home = trials.home("damaged", like=warm)
    for number, path in enumerate([*cached(home), *home.rglob("*.nb[ic]")]):
        content = bytearray(path.read_bytes())
        content[len(content) // 3] ^= 1
        path.write_bytes((b"", path.read_bytes()[: len(content) // 2], content)[number % 3])
    trials.run(home)
    trials.run_without_compiling(home)


def a_read_only_home_that_is_empty(trials, _warm):
    seal(home := trials.home("empty"))
    trials.run(home)
    assert not list(home.iterdir())


def a_read_only_home_with_a_cache(trials, warm):
    seal(home := trials.home("sealed", like=warm))
    trials.run(home)


def two_versions_on_one_cache(trials, warm):
    other, before = Path(sys.argv[1]).absolute(), len(cached(warm))
    trials.run(warm, other)
    assert len(cached(warm)) > before, "the other environment has the same versions"
    trials.run_without_compiling(warm)
    trials.run_without_compiling(warm, other)


def main():
    with tempfile.TemporaryDirectory() as folder:
        trials = Trials(Path(folder))
        warm = trials.home("warm")
        for trial in (
            four_at_once_on_an_empty_cache,
            killed_three_times_while_compiling,
            every_file_damaged,
            a_read_only_home_that_is_empty,
            a_read_only_home_with_a_cache,
            *[two_versions_on_one_cache] * (len(sys.argv) > 1),
        ):
            trial(trials, warm)
            print(f"{trial.__name__.replace('_', ' ')}: passed", flush=True)


if __name__ == "__main__":
    main()
