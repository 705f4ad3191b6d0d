"""The time-series coefficients that Sakalauskienė (2001) prints: eq. 4.8-4.11 and Table 4.1, exactly as printed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.arima_process import arma_generate_sample

MONTHS_OF_RECORD = 96


class Equation(NamedTuple):
    """`trend` is a, b, c in a + b t + c t^2. With `log`, the equation is for the natural logarithm."""

    trend: tuple[float, ...]
    season: tuple[float, ...] = (0.0,) * 12
    log: bool = False
    months: int = MONTHS_OF_RECORD

    def monthly_means(self) -> np.ndarray:
        """In the middle of the record. Those of a logarithm are geometric means."""
        means = np.polynomial.polynomial.polyval((self.months + 1) / 2, self.trend) + np.array(self.season)
        return np.exp(means) if self.log else means


# fmt: off
BOD5 = {
    "P1": Equation((3.31,), (-1.86, -1.38, -0.73, -0.90, 2.53, 1.69, 2.54, 2.41, -0.54, -0.85, -1.46, -1.45)),
    "P2": Equation((3.13,), (-1.66, -1.67, -0.98, -0.72, 2.65, 2.29, 2.13, 2.27, -0.70, -0.93, -1.20, -1.47)),
    "P3": Equation((6.42,), (-2.23, -1.42, -0.50, -1.61, 3.75, 4.30, 1.51, 1.23, -0.81, 0.19, -1.80, -2.61)),
    "P4": Equation((5.26,), (-2.56, -1.87, -1.16, -1.41, 3.30, 3.28, 3.81, 1.96, -0.27, -1.53, -1.15, -2.41)),
    "P5": Equation((4.14,), (-1.83, -1.21, -0.89, -0.68, 1.31, 3.48, 3.67, 2.47, -0.50, -1.96, -1.78, -2.07)),
    "Z1": Equation((1.59,), (-0.23, 0.45, -0.24, 0.07, 0.81, 0.04, 0.08, -0.33, -0.29, -0.04, -0.24, -0.08)),
    "Z2": Equation((1.68,), (-0.29, 0.03, -0.24, 0.33, 0.50, 0.51, 0.05, -0.53, -0.44, 0.17, -0.34, 0.25)),
    "Z3": Equation((1.6,), (-0.13, 0.41, 0.01, 0.05, 0.35, 0.32, -0.08, -0.12, -0.39, -0.32, -0.18, 0.08)),
    "Z4": Equation((1.8,), (-0.37, 0.04, -0.55, 0.32, 0.27, 0.09, -0.05, 0.02, 0.08, 0.12, -0.05, 0.07)),
}
NO3 = {
    "P1": Equation((0.68,), (0.42, 0.51, 0.33, 0.34, -0.31, -0.41, -0.40, -0.32, -0.26, -0.15, 0.03, 0.22)),
    "P2": Equation((0.69,), (0.48, 0.37, 0.22, -0.35, -0.48, -0.46, -0.31, -0.13, -0.08, 0.14, 0.20, 0.41)),
    "P3": Equation((0.79,), (0.37, 0.40, 0.32, 0.30, -0.39, -0.56, -0.45, -0.39, -0.21, -0.07, 0.21, 0.48)),
    "P4": Equation((0.94,), (0.67, 0.79, 0.76, 0.24, -0.55, -0.75, -0.63, -0.76, -0.44, 0.09, 0.15, 0.42)),
    "P5": Equation((1.04,), (0.79, 0.81, 0.61, 0.26, -0.17, -0.55, -0.78, -0.81, -0.62, -0.26, 0.17, 0.55)),
    "Z1": Equation((0.38,), (0.05, 0.27, 0.18, 0.13, -0.04, -0.02, -0.17, -0.16, -0.14, -0.14, -0.01, 0.05)),
    "Z2": Equation((0.42,), (0.18, 0.26, 0.18, 0.11, -0.13, -0.10, -0.17, -0.18, -0.14, -0.08, 0.00, 0.09)),
    "Z3": Equation((0.47,), (0.15, 0.14, 0.26, 0.08, -0.12, -0.13, -0.23, -0.17, -0.15, -0.07, 0.11, 0.13)),
    "Z4": Equation((0.51,), (0.14, 0.12, 0.18, 0.05, -0.14, -0.08, -0.22, -0.15, -0.14, -0.06, 0.06, 0.24)),
}
NH4 = {
    "P1": Equation(
        (-1.05, -0.023), (0.28, 0.55, 0.65, 0.14, -0.61, -0.34, -0.87, -0.58, -0.19, 0.71, 0.04, 0.22), True
    ),
    "P2": Equation(
        (-1.1, -0.027), (0.89, 0.72, 0.41, 0.00, -0.15, -0.25, -0.76, -0.82, -0.56, -0.29, 0.17, 0.63), True
    ),
    "P3": Equation(
        (-0.17, -0.03), (0.68, 0.76, 0.35, 0.16, -0.23, -0.55, -0.53, -0.75, -0.37, -0.14, 0.19, 0.42), True
    ),
    "P4": Equation(
        (-2.06, -0.05, -0.0006), (0.43, 0.26, 0.51, -0.06, 0.04, -0.29, -0.34, -0.72, -0.55, 0.00, 0.33, 0.39), True
    ),
    "P5": Equation(
        (-1.77, 0.03, -0.0004), (0.43, 0.26, 0.51, -0.06, 0.04, -0.29, -0.34, -0.72, -0.55, 0.00, 0.33, 0.39), True
    ),
    "Z1": Equation((0.05,), (0.04, 0.01, 0.01, -0.01, -0.01, 0.01, -0.03, -0.01, -0.03, 0.01, 0.01, 0.01)),
    "Z2": Equation((0.048,), (0.03, 0.04, 0.01, -0.01, -0.02, -0.02, -0.02, -0.03, -0.02, 0.01, 0.01, 0.04)),
    "Z3": Equation((0.044,), (0.02, 0.04, 0.02, -0.01, -0.03, 0.00, -0.03, -0.03, -0.02, 0.01, 0.02, 0.03)),
    "Z4": Equation(
        (0.074, -0.0011), (0.03, 0.05, 0.01, -0.01, -0.02, -0.04, -0.02, -0.04, -0.03, 0.01, 0.02, 0.03), months=36
    ),
}
DO = {
    "P1": Equation((11.29, -0.02)),
    "P2": Equation((11.32, -0.02)),
    "P3": Equation((10.04,)),
    "P4": Equation((10.83,)),
    "P5": Equation((11.03,)),
    "Z1": Equation((9.56,), (0.19, 0.09, 1.26, 1.46, 0.43, -0.62, -0.57, -1.17, -0.77, -0.52, -0.18, 0.40)),
    "Z2": Equation((9.54,), (0.27, 0.15, 1.21, 0.90, -0.03, -0.52, -1.01, -0.97, -0.42, -0.04, -0.16, 0.62)),
    "Z3": Equation((9.76,), (0.23, 0.03, 1.30, 0.57, -0.14, -0.51, -1.01, -0.51, -0.34, 0.06, -0.10, 0.43)),
    "Z4": Equation((9.76,), (0.23, 0.06, 1.30, 0.35, -0.36, -0.41, -1.34, 0.03, -0.20, -0.04, 0.01, 0.38)),
}
# fmt: on

# Eq. 4.8 in the Neris: the AR(1) coefficient and the mean square error.
BOD5_ERRORS = {"P1": (0.2, 3.73), "P2": (0.19, 2.93), "P3": (0.27, 6.06), "P4": (0.45, 4.35), "P5": (0.26, 2.87)}


def simulated_bod5(station: str, generator: np.random.Generator, months: int = MONTHS_OF_RECORD) -> pd.DataFrame:
    """A synthetic series from eq. 4.8. Its errors are normal, so some values are below zero."""
    ar1, mse = BOD5_ERRORS[station]
    errors = arma_generate_sample([1, -ar1], [1], months, np.sqrt(mse), generator.standard_normal, burnin=100)
    values = np.resize(BOD5[station].monthly_means(), months) + errors
    dates = pd.date_range("1990-01-01", periods=months, freq="MS") + pd.Timedelta(days=14)
    return pd.DataFrame({"station": station, "date": dates, "bod5": values})
