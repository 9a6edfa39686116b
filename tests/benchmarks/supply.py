"""CPU time and peak memory of outages from every hour of a year: python -m tests.benchmarks.supply"""

import resource
import time
import warnings

import numpy as np

import rbd
from tests.support import MODELS

HEAD = f"""
import "std:generators"
import "std:storage"
param shape = profile("{(MODELS / "synthetic_year.csv").as_posix()}", peak = 1 kW)
type edg : well_maintained {{ capacity = 750 kW }}
type small : well_maintained {{ capacity = 400 kW }}
param stored = 4 MWh
type battery : lithium_battery {{ capacity = 1 MW, energy = stored }}
type array {{ capacity = 2 MW * profile("{(MODELS / "synthetic_sun.csv").as_posix()}"), mtbf = 4 yr }}
"""

CASES = [
    ("15 sets, 336 h", "supply(15 * edg, load = 10_000 * shape)", 336, 0.5),
    ("two sizes of 10 sets, 336 h", "supply(10 * edg, 10 * small, load = 10_000 * shape)", 336, 5),
    ("4 sets and a battery, 336 h", "supply(4 * edg, battery, load = 2500 * shape)", 336, 1),
    ("the same with solar, 336 h", "supply(4 * edg, battery, array, load = 2500 * shape)", 336, 3),
]


def seconds(structure, metric, at):
    system = rbd.loads(f"{HEAD}system s = {structure}")["s"]
    start = time.process_time()
    system.evaluate(metric, at=at)
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", rbd.ApproximationWarning)
    print(f"{'CPU seconds':30}{'target':>8}{'R at end':>10}{'each hour':>11}{'mttf':>8}{'shed':>8}")
    for name, structure, hours, target in CASES:
        end, curve = (seconds(structure, "reliability", at) for at in (hours, np.arange(1.0, hours + 1)))
        mttf, shed = (seconds(structure, metric, hours) for metric in ("mttf", "shed"))
        print(f"{name:30}{target:8.1f}{end:10.2f}{curve:11.2f}{mttf:8.2f}{shed:8.2f}")
    model, start = rbd.loads(f"{HEAD}system s = {CASES[2][1]}"), time.process_time()
    model.solve("stored", require="s.reliability(14 d) >= 90 %")
    print(f"solve for the battery's energy: {time.process_time() - start:.1f} s")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB (target 1,024)")
