"""NumPyro's NUTS over diffrax. Chains run in threads, a few draws to a call, so that a deadline can stop them."""

import time
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
from numpyro.infer import NUTS
from runs import Run
from with_diffrax import compiled, log_density, settings

CHAINS, WARM_UP, AT_A_TIME, LEAST_DRAWS = 4, 500, 25, 200


class Sampler:
    def __init__(self, restated, setting, mass):
        mode, lanes = settings(restated)[setting]
        density, self._restated = log_density(restated, mode, lanes), restated
        kernel = NUTS(
            potential_fn=lambda x: -density(x),
            dense_mass=mass == "dense",
            forward_mode_differentiation=mode == "forward",
        )

        def step(state, _):
            state = kernel.sample(state, (), {})
            return state, state.z

        example = jax.random.PRNGKey(0), np.zeros(restated.size)
        self._start, first = compiled(lambda key, x: kernel.init(key, WARM_UP, x, (), {}), *example)
        self._go_on, second = compiled(lambda state: jax.lax.scan(step, state, length=AT_A_TIME), self._start(*example))
        self.compile_seconds = first + second

    def run(self, starts, draws, seed, deadline):
        """A run that the deadline cuts short is scaled up to `draws`, as an estimate. With too few it gives None."""

        def chain(key, x):
            state, parts, times = self._start(key, x), [], []
            while len(parts) * AT_A_TIME < WARM_UP + draws and time.perf_counter() < deadline:
                state, xs = self._go_on(state)
                parts.append(np.asarray(xs))
                times.append(time.perf_counter() - started)
            return parts, times

        keys, started = list(jax.random.split(jax.random.PRNGKey(seed), CHAINS)), time.perf_counter()
        with ThreadPoolExecutor(CHAINS) as pool:
            chains = list(pool.map(chain, keys, starts))
        first, last = WARM_UP // AT_A_TIME, min(len(parts) for parts, _ in chains)
        if (drawn := (last - first) * AT_A_TIME) < LEAST_DRAWS:
            return None
        xs = np.array([np.concatenate(parts[first:last]) for parts, _ in chains])
        warm, seconds = (max(times[turn - 1] for _, times in chains) for turn in (first, last))
        if drawn < draws:
            seconds += warm * (drawn / draws - 1)
        return Run.of(self._restated.estimated(xs), seconds, "cut short" if drawn < draws else "")
