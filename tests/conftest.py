from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real measurements in ../shared/data are not part of the project, and are absent here")
    return folder


@pytest.fixture
def run_bayesriver(monkeypatch, capsys):
    """Runs the command in this process. Gives its exit code, and all that it printed."""
    from bayesriver.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["bayesriver", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def sag_fit():
    """The two rates of `sketches.surveyed_sag`, with one more station that is held out."""
    from sketches import surveyed_sag

    import bayesriver as br

    sketch = surveyed_sag()
    sketch.observations.append({"station": "held out", "km": 25, "use": "validate", "cbod": 60.0, "do": 1.0})
    return br.calibrate(sketch.load(), seed=1, draws=2500)
