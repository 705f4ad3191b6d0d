"""Writes the Neris example's sources and observations from the paper's monthly means: python scripts/write_neris.py"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from neris_paper import BOD5, DO, NH4, NO3

FOLDER = Path(__file__).parents[1] / "data" / "neris"
MEASURED = {"bod5 [mg/L]": BOD5, "nh4 [mg N/L]": NH4, "no3 [mg N/L]": NO3, "do [mg/L]": DO}

# The mean year is dated 1994. One more month at each end gives January's and December's water its inputs.
DATES = pd.date_range("1993-12-01", "1995-01-01", freq="MS") + pd.Timedelta(days=14)
MONTH = DATES.month.to_numpy() - 1

# All below is assumed: typical of a lowland river at 55 degrees north, and not from the paper.
STATIONS = {"P2": 45, "P3": 90, "P4": 180, "P5": 195, "Z2": 20, "Z3": 48, "Z4": 62}
RELATIVE_FLOW = np.array([0.9, 0.95, 1.4, 1.9, 1.1, 0.8, 0.72, 0.7, 0.74, 0.84, 0.97, 0.98])
CONDITIONS = {
    "temperature [degC]": [0.5, 0.5, 1.5, 7, 14, 18, 20, 19, 13.5, 8, 3.5, 1],
    "light [cal/cm2/d]": [140, 240, 400, 500, 590, 590, 580, 550, 410, 270, 140, 100],
    "photoperiod": [0.33, 0.41, 0.49, 0.59, 0.67, 0.72, 0.69, 0.62, 0.53, 0.44, 0.35, 0.3],
}
NITRITE = {"no2 [mg N/L]": 0.01}
GROUNDWATER = {"bod5 [mg/L]": 1.0, "nh4 [mg N/L]": 0.03, "no3 [mg N/L]": 0.3, "do [mg/L]": 8.0} | NITRITE


def means(station: str) -> dict[str, np.ndarray]:
    return {header: equations[station].monthly_means()[MONTH] for header, equations in MEASURED.items()}


def sources() -> pd.DataFrame:
    def seasonal(name: str, kind: str, river: str, km: float, flow: float, **more: object) -> pd.DataFrame:
        place = {"name": name, "kind": kind, "river": river, "km": km, "to_km": None, "date": DATES}
        return pd.DataFrame(place | {"flow [m3/s]": flow * RELATIVE_FLOW[MONTH]} | more)

    def constant(name: str, kind: str, km: float, flow: float | None) -> pd.DataFrame:
        return pd.DataFrame([{"name": name, "kind": kind, "river": "Neris", "km": km, "flow [m3/s]": flow}])

    parts = [
        seasonal("Z1", "headwater", "Žeimena", 0, 8, **means("Z1"), **NITRITE),
        seasonal("Žeimena basin", "diffuse", "Žeimena", 0, 16, to_km=62, **GROUNDWATER),
        seasonal("P1", "headwater", "Neris", 0, 70, **means("P1"), **NITRITE),
        seasonal("Neris basin", "diffuse", "Neris", 0, 26, to_km=195, **GROUNDWATER),
        seasonal("Šventoji", "point", "Neris", 183, 52, **means("Z4"), **NITRITE),
        constant("Žeimena", "confluence", 16, None),
        constant("Vilnius", "point", 75, 2.5),
        constant("Jonava", "point", 188, 0.4),
    ]
    return pd.concat([part.dropna(axis=1, how="all") for part in parts])[parts[0].columns]


def observations() -> pd.DataFrame:
    def rows(station: str, km: float, **more: object) -> pd.DataFrame:
        river = "Neris" if station.startswith("P") else "Žeimena"
        return pd.DataFrame({"station": station, "river": river, "km": km, "date": DATES, "use": "calibrate"} | more)

    conditions = {header: np.array(values)[MONTH] for header, values in CONDITIONS.items()}
    samples = pd.concat(rows(station, km, **means(station))[1:-1] for station, km in STATIONS.items())
    # As printed, eq. 4.10 gives P4 a hundredth of its neighbours' ammonium. It is shown, but not fitted.
    doubtful = samples[samples.station == "P4"].drop(columns=[h for h in MEASURED if not h.startswith("nh4")])
    samples["nh4 [mg N/L]"] = samples["nh4 [mg N/L]"].where((samples.station != "P4").to_numpy())
    return pd.concat([samples, doubtful.assign(use="ignore"), *(rows(top, 0, **conditions) for top in ("P1", "Z1"))])


if __name__ == "__main__":
    for name, table in {"sources": sources(), "observations": observations()}.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n", float_format="%.4g")
