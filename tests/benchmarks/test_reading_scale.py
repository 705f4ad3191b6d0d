"""Ten times the rows costs about ten times the time and memory."""

import time
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from bayesriver.findings import Findings
from bayesriver.tables import Field, read_table

VARIABLES = ["do", "nh4", "no3", "bod5"]
FIELDS = [Field("station", "text"), Field("km", "number", "km"), Field("date", "date")]
FIELDS += [Field(name, "measurement", "mg/L") for name in VARIABLES]


def written(path, rows, layout):
    number = np.arange(rows // len(VARIABLES) if layout == "long" else rows)
    table = pd.DataFrame({"station": [f"Station {n}" for n in number // 10], "km": number // 10})
    table["date"] = [f"{year}-01-13" for year in 2000 + number % 10]
    table[VARIABLES] = np.random.default_rng(1).uniform(1, 9, (len(number), len(VARIABLES))).round(2)
    table = table.melt(["station", "km", "date"]) if layout == "long" else table
    (table.to_excel if path.suffix == ".xlsx" else table.to_csv)(path, index=False)
    return path


def cost(path):
    """The best of three times, and the peak of memory."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        read_table(path, FIELDS, Findings())
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    read_table(path, FIELDS, Findings())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(seconds), peak])


@pytest.mark.slow
@pytest.mark.parametrize(("layout", "suffix"), [("wide", "csv"), ("long", "csv"), ("wide", "xlsx")])
def test_reading_scales_with_the_rows(tmp_path, layout, suffix):
    small, large = (cost(written(tmp_path / f"{rows}.{suffix}", rows, layout)) for rows in (1_500, 15_000))
    times, memory = large / small
    print(f"{layout} {suffix}: {times:.1f} times the time ({large[0]:.1f} s), {memory:.1f} times the memory")
    assert times < 20
    assert memory < 13
