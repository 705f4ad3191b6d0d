"""The public functions for years of monitoring data. Each has its own module, with the result that it returns."""

from bayesriver.api.time_series import time_series

__all__ = ["time_series"]
