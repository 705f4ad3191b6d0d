"""Random cases that use all that a steady river can have. Places lie on a coarse grid, so they often coincide."""

import math
import random
from itertools import pairwise

from scipy_reference import model_file
from sketches import Sketch, source

FORMULAS = ["covar", "oconnor_dobbins", "churchill", "owens_gibbs"]
FORMULAS += ["tsivoglou_neal", "thackston_dawson", "usgs_pool_riffle", "usgs_channel"]
LOADS = {"kg/d/km": (0.5, 60), "mg/L/km": (0.005, 0.5), "g/m2/d": (0.05, 5), "kg/ha/month": (0.05, 3)}
CONCENTRATIONS = {"do": (1, 11), "cbod": (1, 150), "chla": (1, 60)}


class Dice(random.Random):
    def size(self, low, high):
        return float(f"{math.exp(self.uniform(math.log(low), math.log(high))):.4g}")

    def chance(self, share):
        return self.random() < share


def random_river(seed, model="general"):
    dice = Dice(seed)
    conditions = {"temperature": dice.size(4, 28), "reaeration": dice.choice(FORMULAS), "ph": dice.size(6.5, 8.8)}
    settings = {"model": model, "conditions": conditions, "parameters": {}, "nonpoint": []}
    sketch = Sketch(settings, [], [])
    file = model_file(sketch)
    for name, entry in file.get("conditions", {}).items():
        if isinstance(entry, dict) and "value" not in entry:
            conditions[name] = dice.size(0.1, 1)
    surveys = dice.choice([[{}], [{}], [{"survey": "spring"}, {"survey": "autumn"}]])
    grids = {}
    for name in ["main", "brook", "rill"][: dice.choice([1, 2, 3])]:
        step, top = dice.choice([0.25, 1, 4, -0.5, -2]), dice.choice([50, 112.5])
        grid = [top + step * number for number in range(13)]
        first = len(sketch.sources)
        _add_reaches(dice, sketch, name, grid)
        _add_sources(dice, sketch, name, grid, surveys, file)
        _add_stations(dice, sketch, name, grid, surveys, file)
        if grids:
            joined = dice.choice(list(grids))
            confluence = source(name, "confluence", dice.choice(grids[joined]), river=joined)
            sketch.sources.insert(dice.choice([0, first]), confluence)
        grids[name] = grid
    for name, entry in file.get("parameters", {}).items():
        if isinstance(entry, dict) and "range" in entry:
            values = [dice.size(*entry["range"]) for _ in range(3)]
            breaks = [grids["main"][number] for number in sorted(dice.sample(range(1, 12), 2))]
            zoned = {"value": values, "breaks_km": breaks, "river": "main"}
            settings["parameters"][name] = zoned if dice.chance(0.2) else values[0]
        elif isinstance(entry, dict) and "value" not in entry:
            settings["parameters"][name] = dice.size(0.1, 1)
    masses = [name for name, entry in file["variables"].items() if entry.get("unit", "mg/L") == "mg/L"]
    for unit in dice.sample(list(LOADS), dice.randint(0, 4) if masses else 0):
        river = dice.choice(list(grids))
        load = {"name": f"load in {unit}", "variable": dice.choice(masses), "unit": unit, "river": river}
        values = [dice.size(*LOADS[unit]) for reach in sketch.reaches if reach["river"] == river]
        spanned = {"km": dice.sample(grids[river], 2), "value": values[0]}
        settings["nonpoint"].append(load | (spanned if dice.chance(0.7) else {"km": "reaches", "value": values}))
    return sketch


def _add_reaches(dice, sketch, river, grid):
    for start, end in pairwise([0, *sorted(dice.sample(range(1, 12), dice.randint(0, 2))), 12]):
        reach = {"river": river, "reach": f"r{start}", "from_km": grid[start], "to_km": grid[end]}
        reach |= {"slope": dice.size(1e-4, 4e-3), "basin_area": dice.size(1, 50), "elevation": dice.size(5, 3000)}
        rating = {"velocity_a": dice.size(0.05, 0.6), "velocity_b": dice.size(0.2, 0.5)}
        reach |= dice.choice(
            [
                {"velocity": dice.size(0.03, 1.2), "depth": dice.size(0.2, 4)},
                rating | {"depth_a": dice.size(0.3, 1.2), "depth_b": dice.size(0.2, 0.5)},
                {"width": dice.size(2, 25), "manning_n": dice.size(0.025, 0.1), "side_slope": dice.choice([0, 1.5])},
            ]
        )
        optional = {
            "weir": dice.size(0.3, 7),
            "temperature": dice.size(4, 28),
            "reaeration": dice.choice([*FORMULAS, dice.size(0.1, 20)]),
        }
        sketch.reaches.append(reach | {key: value for key, value in optional.items() if dice.chance(0.4)})


def _add_sources(dice, sketch, river, grid, surveys, file):
    least = dice.size(0.15, 4)
    kinds = ["headwater", *dice.choices(["point", "point", "diffuse", "abstraction"], k=dice.randint(1, 5))]
    for number, kind in enumerate(kinds):
        km, to_km = (grid[0], None) if kind == "headwater" else dice.sample(grid, 2)
        spread = {"to_km": to_km} if kind == "diffuse" or (kind == "abstraction" and dice.chance(0.5)) else {}
        for survey in surveys if dice.chance(0.6) else [{}]:
            share = dice.size(*{"headwater": (1, 2), "abstraction": (0.3, 0.95)}.get(kind, (0.02, 4)))
            cells = {name: dice.size(*CONCENTRATIONS.get(name, (0.02, 12))) for name in file["variables"]}
            if kind == "abstraction":
                share, cells = share / kinds.count(kind), {}
            row = source(f"{river} {number}", kind, km, round(share * least, 5), river=river)
            sketch.sources.append(row | spread | survey | cells)


def _add_stations(dice, sketch, river, grid, surveys, file):
    """The samples' values play no part in a solve."""
    cells = dict.fromkeys([*file["variables"], *file.get("observables", {})], 1.0)
    for survey in surveys:
        for km in [*dice.sample(grid[:-1], 3), grid[-1]]:
            warmth = {"temperature": dice.size(4, 28)} if dice.chance(0.25) else {}
            sketch.observations.append({"station": f"{river} {km}", "river": river, "km": km} | survey | warmth | cells)
