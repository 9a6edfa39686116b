"""Writes the synthetic record of microgrid.rbd: python models/microgrid_week.py

It is made up, not metered: one week of that model's load, and of its supply with a margin of 20 kW.
"""

import math
import random
from pathlib import Path
from statistics import NormalDist

HOURS = 168
WEIGHTS = [0.3448, 0.2586, 0.2069, 0.1552, 0.0345]
CORRELATION = 0.9


def record() -> str:
    draw = random.Random(1).random
    load, own = ([NormalDist().inv_cdf(draw()) for _ in range(HOURS + len(WEIGHTS))] for _ in range(2))
    supply = [CORRELATION * a + math.sqrt(1 - CORRELATION**2) * b for a, b in zip(load, own, strict=True)]

    def power(shocks: list[float], hour: int) -> float:
        noise = sum(weight * shocks[hour + len(WEIGHTS) - lag] for lag, weight in enumerate(WEIGHTS))
        return 150 + 100 * math.sin(2 * math.pi * hour / 24) + 50 * noise

    rows = (f"{hour},{power(load, hour):.1f},{power(supply, hour) + 20:.1f}\n" for hour in range(HOURS))
    return "hour,load (kW),supply (kW)\n" + "".join(rows)


if __name__ == "__main__":
    Path(__file__).with_suffix(".csv").write_text(record(), encoding="utf-8", newline="\n")
