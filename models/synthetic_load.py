"""Writes the synthetic load and solar profiles of the bundled models: python models/synthetic_load.py

They are made up, not metered: a base load, a working-day hump, summer cooling in the afternoon, a little winter
heating, and weather that drifts from day to day. The peak is 1,000 kW and the mean about 600 kW. The solar output is
that of a level array at 39 degrees north, under clouds that drift from day to day.
"""

import math
import random
from pathlib import Path

HOURS_IN_A_WEEK = 168


def bump(hour: float, centre: float, width: float) -> float:
    return math.exp(-(((hour - centre) / width) ** 2))


def synthetic_year() -> list[int]:
    """Whole kW for each hour of a year that starts on a Monday."""
    draw, weather, loads = random.Random(1).random, 0.0, []
    for day in range(365):
        weather = 0.7 * weather + 0.3 * (draw() - 0.5)
        heat = weather - math.cos(2 * math.pi * (day - 20) / 365)
        occupied = 1.0 if day % 7 < 5 else 0.35
        for hour in range(24):
            work = 0.25 * occupied * bump(hour, 13, 5)
            cooling = max(heat, 0) * (0.07 + 0.16 * bump(hour, 15, 4))
            heating = max(-heat, 0) * 0.06 * bump(hour, 7, 4)
            loads.append(0.48 + work + cooling + heating + 0.03 * (draw() - 0.5))
    peak = max(loads)
    return [round(1000 * load / peak) for load in loads]


def synthetic_sun() -> list[int]:
    """Whole percent of the array's rating for each hour of the year."""
    draw, cloud, latitude, outputs = random.Random(2).random, 0.3, math.radians(39), []
    for day in range(365):
        cloud = 0.5 * cloud + 0.5 * draw() ** 2
        tilt = math.radians(-23.44) * math.cos(2 * math.pi * (day + 10) / 365)
        for hour in range(24):
            turn = math.cos(2 * math.pi * (hour - 11.5) / 24)
            height = math.sin(latitude) * math.sin(tilt) + math.cos(latitude) * math.cos(tilt) * turn
            outputs.append(round(90 * max(height, 0) * (1 - cloud)))
    return outputs


def profiles() -> dict[str, str]:
    """Each file's name and text: the year, the week that holds its peak, and the year's sun."""
    year = synthetic_year()
    monday = year.index(max(year)) // HOURS_IN_A_WEEK * HOURS_IN_A_WEEK
    series = {
        "synthetic_year.csv": ("load (kW)", year),
        "synthetic_week.csv": ("load (kW)", year[monday : monday + HOURS_IN_A_WEEK]),
        "synthetic_sun.csv": ("solar output (%)", synthetic_sun()),
    }
    return {
        name: f"hour,synthetic {heading}\n" + "".join(f"{hour},{value}\n" for hour, value in enumerate(values, 1))
        for name, (heading, values) in series.items()
    }


if __name__ == "__main__":
    for name, text in profiles().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="\n")
