"""Segments, generated kernels, the integrator with its discrete adjoint, and the PyTensor Op."""

from bayesriver.solver.homes import house_pytensor

house_pytensor()
