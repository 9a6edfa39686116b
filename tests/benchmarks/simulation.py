"""The speed and memory of simulation: python -m tests.benchmarks.simulation --peers PYTHON

PYTHON has `pip install RePyability`; without the option the comparison is left out. Each case runs in a process of its
own, and the times are processor times.
"""

import argparse
import json
import os
import subprocess
import sys

from tests.support import ROOT

MICROGRID = """
param load = process(
  trend = 150 kW + 100 kW * sin(2 * pi * t / 24 h), sigma = 50 kW, ma = [0.3448, 0.2586, 0.2069, 0.1552, 0.0345]
)
system s = balance(load = load, supply = load + 20 kW, correlation = 0.9, price = 0.10 / kWh)
"""
PUMP = "type pump { life = weibull(shape = 1.5, scale = 1000 h), mttr = 100 h }\n"
TWO_OF_THREE = PUMP + "system s = kofn(2, 3 * pump)"
STANDBY = PUMP + "system s = standby(3 * pump, need = 2, crews = 1)"

OURS = """
import rbd
system = rbd.loads({text!r})["s"]
simulate = lambda runs: runs * system.simulate(horizon={hours}, runs=runs, exact=False)["failures"]["mean"]
"""
# Its plain simulation, with the same estimate of the failures: no exact parts, and no curve over time to keep.
REPYABILITY = """
from repyability import RepairableRBD
from surpyval import Exponential, Weibull
pumps = {{
    name: {{"reliability": Weibull.from_params([1000, 1.5]), "repairability": Exponential.from_params([1 / 100])}}
    for name in "abc"
}}
system = RepairableRBD([edge for name in pumps for edge in [("in", name), (name, "out")]], pumps, k={{"out": 2}})
simulate = lambda runs: float(system.availability(
    {hours}, mc_samples=runs, seed=1, curve_points=1, control_variate=False, conditional=False
).system_failures)
"""
MEASURE = """
import json, resource, time
simulate(2)
start = time.process_time()
failures = simulate({runs})
end = time.process_time()
print(json.dumps([failures, end - start, end, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
"""


def measure(name, python, setup, years, runs, text=""):
    """Prints a row, and returns the failures in a run and in a second."""
    script = (setup + MEASURE).format(text=text, hours=8760 * years, runs=runs)
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.run([python, "-c", script], cwd=ROOT, env=environment, check=True, stdout=subprocess.PIPE)
    failures, seconds, whole, megabytes = json.loads(output.stdout)
    print(
        f"{name:24}{years:7,}{runs:8,}{failures / runs:12,.1f}{seconds:9.2f}{whole:9.2f}"
        f"{failures / seconds:13,.0f}{megabytes:6.0f}"
    )
    return failures / runs, failures / seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON")
    peers = parser.parse_args().peers
    print(f"{'':24}{'years':>7}{'runs':>8}{'failures':>12}{'seconds':>9}{'process':>9}{'failures/s':>13}{'MB':>6}")
    for years, runs in [(1, 1000), (1, 10_000), (1000, 10)]:
        measure("microgrid", sys.executable, OURS, years, runs, MICROGRID)
    measure("standby with one crew", sys.executable, OURS, 10, 200, STANDBY)
    for years, runs in [(1000, 1000), (10, 2000)]:
        count, speed = measure("2 of 3 Weibull", sys.executable, OURS, years, runs, TWO_OF_THREE)
    if peers:
        their_count, their_speed = measure("  by RePyability", peers, REPYABILITY, years, runs)
        assert abs(count / their_count - 1) < 0.02, "the answers differ"
        print(f"rbd simulates {speed / their_speed:.1f} times as many failures a second")
