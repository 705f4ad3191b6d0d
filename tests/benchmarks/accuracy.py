"""The solver against SciPy on many random rivers: python tests/benchmarks/accuracy.py [MODEL ...]"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from random_rivers import random_river
from solver_checks import error_against_scipy

if __name__ == "__main__":
    for model in sys.argv[1:] or ["general", "sieve", "streeter_phelps"]:
        errors = [error_against_scipy(random_river(seed, model)) for seed in range(300)]
        print(f"{model}: median {np.median(errors):.1e}, worst {np.max(errors):.1e} (seed {np.argmax(errors)})")
