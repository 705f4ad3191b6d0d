"""The log density and its gradient in JAX, with diffrax across each segment."""

import os
import time

# XLA then compiles a loop as one function, where by default it dispatches each operation in it: three times as fast.
os.environ["XLA_FLAGS"] = " ".join(
    [f"--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold={10**12}", os.environ.get("XLA_FLAGS", "")]
).strip()

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from restated import Arrays, factors

jax.config.update("jax_enable_x64", True)
# Each call runs in the thread that makes it, so chains in threads use every core.
jax.config.update("jax_cpu_enable_async_dispatch", False)

JAX = Arrays(jnp, jax.ops.segment_sum, jax.scipy.special.log_ndtr)
MODES = {"forward": diffrax.ForwardMode(), "reverse": diffrax.RecursiveCheckpointAdjoint(checkpoints=8)}
LANES = 16


def compiled(function, *arguments):
    """The function as machine code, and the seconds that took."""
    started = time.perf_counter()
    return jax.jit(function).lower(*arguments).compile(), time.perf_counter() - started


def settings(restated):
    """By name, each mode and count of lanes. Parcels can be mapped over, but one scan through them all may win."""
    counts = {"": 1} | ({" with vmap": LANES} if len(restated.chains()) > 1 else {})
    return {mode + name: (mode, count) for mode in MODES for name, count in counts.items()}


def _in_lanes(chains, count):
    """Segments as [lane, turn], with -1 for none. Parcels lie end to end in a lane, so that little is padding."""
    rows = [[] for _ in range(min(count, len(chains)))]
    for chain in sorted(chains, key=len, reverse=True):
        min(rows, key=len).extend(chain)
    return np.array([row + [-1] * (max(map(len, rows)) - len(row)) for row in rows])


def log_density(restated, mode, lanes):
    before, after, slope = restated.before(JAX), restated.after(JAX), restated.slope(jnp)
    term = diffrax.ODETerm(lambda s, c, args: jnp.stack(slope(c, args[0], factors(args[1], s), args[2])))
    controller = diffrax.PIDController(rtol=restated.relative, atol=restated.absolute)
    options = {"stepsize_controller": controller, "adjoint": MODES[mode], "throw": False}
    table = _in_lanes(restated.chains(), lanes)
    places = np.argsort(table.ravel())[-restated.count :]
    # Padding has no factors, so nothing in it changes and it takes one step.
    cubics = np.where((table >= 0)[..., None, None], restated.cubics[table], 0)

    def cross(above, segment):
        kept, entering, *args = segment
        # Most segments need one step, so trying the whole at once is twice as fast as diffrax's own first step.
        found = diffrax.diffeqsolve(term, diffrax.Dopri5(), 0.0, 1.0, 1.0, kept * above + entering, args, **options)
        end = jnp.where(found.result == diffrax.RESULTS.successful, found.ys[0], jnp.nan)
        return end, end

    def down(*segments):
        return jax.lax.scan(cross, jnp.zeros(restated.variables), segments)[1]

    def function(x):
        values, entering, rates = before(x)
        segments = (restated.kept[table], entering[table], rates[table], cubics, restated.inflow[table])
        ends = jax.vmap(down)(*segments) if len(table) > 1 else down(*(part[0] for part in segments))
        return after(x, values, ends.reshape(-1, restated.variables)[places])

    return function


def value_and_gradient(restated, mode, lanes):
    """Compiled, with the seconds that took."""
    density = log_density(restated, mode, lanes)

    def forward(x):
        gradient, value = jax.jacfwd(lambda x: (density(x),) * 2, has_aux=True)(x)
        return value, gradient

    function, seconds = compiled(forward if mode == "forward" else jax.value_and_grad(density), np.zeros(restated.size))
    return lambda x: jax.block_until_ready(function(x)), seconds
