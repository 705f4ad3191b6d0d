"""A batch of small synthetic rivers on one worker and on two: python tests/benchmarks/region.py [--rivers 100]

Each worker has one core, and each batch starts on an empty cache unless --warm is given. It needs Linux and two idle
cores. A worker's compilations are counted in the worker, as each call of Numba's that makes machine code.
"""

import argparse
import json
import os
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from sketches import Sketch, source, stations

import bayesriver as br
from bayesriver.api import batching
from bayesriver.api.batch_job import calibrated_files


def small_river(number):
    """Two to five reaches, one to three outfalls and six to ten stations, with 10% of noise on BOD and 3% on oxygen."""
    generator = np.random.default_rng(number)
    draw, length = generator.uniform, generator.uniform(20, 60)
    ends = np.linspace(0, length, generator.integers(3, 7)).round(1).tolist()
    reaches = [
        {"reach": f"r{n}", "from_km": a, "to_km": ends[n + 1], "velocity": draw(0.15, 0.4), "depth": draw(0.6, 1.5)}
        for n, a in enumerate(ends[:-1])
    ]
    sources = [source("spring", "headwater", 0, draw(1, 4), cbod=draw(2, 5), do=8.5)]
    for n, km in enumerate(sorted(draw(0.05, 0.6, generator.integers(1, 4)) * length)):
        sources.append(source(f"works {n}", "point", round(km, 2), draw(0.1, 0.4), cbod=draw(30, 90), do=3))
    kms = np.linspace(0.1 * length, ends[-1], generator.integers(6, 11)).round(1).tolist()
    settings = {"name": f"River {number}", "model": "streeter_phelps", "synthetic": "Drawn for a benchmark."}
    settings |= {"conditions": {"temperature": draw(14, 24)}, "parameters": {"k_cbod": draw(0.3, 1.2)}}
    sketch = Sketch(settings, reaches, sources, stations(kms, cbod=5, do=7))
    true = {name: sketch.predicted(name) for name in ("cbod", "do")}
    for name, noise in (("cbod", 0.1), ("do", 0.03)):
        for row, value in zip(sketch.observations, true[name], strict=True):
            row[name] = round(value * generator.lognormal(0, noise), 2)
    del settings["parameters"]
    return sketch


def resident_megabytes(process):
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def measured(*job):
    """The batch's own job, with one more file: what it cost the worker."""
    from numba.core import event

    started = time.process_time()
    with event.install_recorder("numba:compile") as recorder:
        files = calibrated_files(*job)
    cost = {"worker": os.getpid(), "ended": time.time(), "cpu": time.process_time() - started}
    cost |= {"compiled": sum(one.is_start for _, one in recorder.buffer)}
    cost |= {"memory": resident_megabytes(os.getpid()), "parent": resident_megabytes(os.getppid())}
    cost |= {"sent": len(job[0].encode()), "returned": sum(map(len, files.values()))}
    return files | {"cost.json": json.dumps(cost).encode()}


def timed(rivers, out, workers):
    started, parent = time.perf_counter(), time.process_time()
    table = br.batch(rivers, out, seed=1, workers=workers)
    seconds, parent = time.perf_counter() - started, time.process_time() - parent
    assert "failed" not in set(table.verdict), table.message.iloc[0]
    costs = sorted((json.loads(path.read_text()) for path in out.glob("*/cost.json")), key=lambda cost: cost["ended"])
    print(f"{workers} worker(s): {seconds:.1f} s; {(table.verdict == 'converged').sum()} of {len(table)} converged")
    later = []
    for worker in dict.fromkeys(cost["worker"] for cost in costs):
        first, *rest = own = [cost for cost in costs if cost["worker"] == worker]
        later += rest
        print(f"  a worker: {len(own)} rivers, the first in {first['cpu']:.1f} CPU-s")
        print(f"    functions compiled: {first['compiled']} for the first, {sum(c['compiled'] for c in rest)} after it")
        print(f"    MB along the way: {along(own, 'memory')}")
    print(f"  the parent: {parent / len(costs):.2f} CPU-s a river; MB along the way: {along(costs, 'parent')}")
    cpu, sent, returned = (statistics.mean(c[key] for c in later or costs) for key in ("cpu", "sent", "returned"))
    print(f"  each later river: {cpu:.2f} CPU-s, {sent / 1e3:.1f} kB sent, {returned / 1e6:.2f} MB written", flush=True)
    return seconds


def along(costs, key):
    return ", ".join(f"{costs[n][key]:.0f}" for n in np.unique(np.linspace(0, len(costs) - 1, 11).round().astype(int)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivers", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--warm", action="store_true", help="use the usual cache")
    options = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parent))
    batching.calibrated_files = __import__("region").measured  # By a name that workers can import.
    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), {1: [], 2: []}
        for number in range(options.rivers):
            small_river(number).write(folder / "rivers" / f"{number:03}")
        for repeat in range(options.repeats):
            for workers, times in seconds.items():
                if not options.warm:
                    os.environ["BAYESRIVER_CACHE"] = str(folder / f"cache {repeat} {workers}")
                times.append(timed(folder / "rivers", folder / f"out {repeat} {workers}", workers))
        for path in (folder / "out 0 1").glob("*/*.csv"):
            assert path.read_bytes() == (folder / "out 0 2" / path.parent.name / path.name).read_bytes(), path
    one, two = map(statistics.median, seconds.values())
    print(f"Two workers are {one / two:.2f} times as fast as one ({two:.1f} s against {one:.1f} s), with equal tables")


if __name__ == "__main__":
    main()
