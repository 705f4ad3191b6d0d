"""The log density in NumPy, with SciPy's solve_ivp across each segment."""

import math
from types import SimpleNamespace

import numpy as np
from restated import NUMPY
from scipy.integrate import solve_ivp

METHODS = ("RK45", "LSODA")
# Python's own floats are several times faster than NumPy's, one at a time.
_FLOATS = SimpleNamespace(exp=math.exp, log=math.log, maximum=max, minimum=min, power=math.pow)


def log_density(restated, method):
    before, after, slope = restated.before(NUMPY), restated.after(NUMPY), restated.slope(_FLOATS)
    cubics, inflows = restated.cubics.transpose(0, 2, 1).tolist(), restated.inflow.tolist()
    settings = {"method": method, "rtol": restated.relative, "atol": restated.absolute}
    settings |= {"first_step": 1.0} if method == "RK45" else {}

    def right_side(s, state, rates, cubic, inflow):
        s = float(s)
        return slope(state.tolist(), rates, [a + s * (b + s * (c + s * d)) for a, b, c, d in cubic], inflow)

    def function(x):
        values, ends, rates = before(x)
        for number, own in enumerate(rates.tolist()):
            ends[number] += restated.kept[number] * ends[restated.above[number]]
            if restated.moving[number]:
                args = (own, cubics[number], inflows[number])
                found = solve_ivp(right_side, (0.0, 1.0), ends[number], args=args, **settings)
                if not found.success:
                    return -np.inf
                ends[number] = found.y[:, -1]
        return after(x, values, ends)

    return function
