"""Times the whole `optimize` command on two redundancy allocations: python -m tests.benchmarks.allocation"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FOUR = """
param n = [1, 1, 1, 1]
param r = [0.8, 0.7, 0.75, 0.85]
param price = [1.2, 2.3, 3.4, 4.5]
type part[i] { availability = r[i], cost = price[i] } for i in 1..4
system s = series(parallel(n[i] * part[i]) for i in 1..4)
"""
FOURTEEN = """
param n[i] = 1 for i in 1..14
type part(i) { unavailability = 0.05 + 0.015 * (i - 1), cost = 1 + mod(i - 1, 4) }
system s = series(parallel(n[i] * part(i)) for i in 1..14)
"""
CASES = {
    "4 stages, a budget": (FOUR, ["--vary", "n[1..4]=1:10", "--require", "s.cost <= 47"], 0.991690789380),
    "14 stages, a budget": (FOURTEEN, ["--vary", "n[1..14]=1:6", "--require", "s.cost <= 100"], 0.953647346566),
    "14 stages, the front": (FOURTEEN, ["--vary", "n[1..14]=1:6", "--minimize", "cost"], 0.953647346566),
}
TARGET_SECONDS = 2

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, (text, options, best) in CASES.items():
            (path := Path(folder, "model.rbd")).write_text(text)
            command = ["optimize", path, *options, "--maximize", "availability", "--metric", "cost", "--json"]
            before = sum(os.times()[2:4])
            output = subprocess.run([sys.executable, "-m", "rbd", *command], check=True, capture_output=True).stdout
            seconds = sum(os.times()[2:4]) - before
            assert any(abs(row["availability"] - best) < 1e-12 for row in json.loads(output)["systems"]["s"]["rows"])
            print(f"{name:24}{seconds:5.2f} s of CPU (target {TARGET_SECONDS} s)")
