"""Segments, generated kernels, the integrator with its discrete adjoint, and the PyTensor Op."""
