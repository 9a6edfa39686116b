"""From text to a checked model: python -m tests.benchmarks.reading [FOLDER OF ANOTHER CHECKOUT]"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import structures
from tests.support import ROOT

# The first threshold is Python's own, and the second the command line's.
TIMED = """
import gc, sys, time, rbd
rbd.loads("param p = 1")
gc.set_threshold(int(sys.argv[2]))
start = time.process_time()
model = rbd.load(sys.argv[1])
print(time.process_time() - start)
"""
THRESHOLDS = {"from Python": 700, "in a command": 200_000}


def seconds(checkout, path, threshold):
    return float(subprocess.check_output([sys.executable, "-c", TIMED, path, str(threshold)], cwd=checkout))


if __name__ == "__main__":
    checkouts = [ROOT, *sys.argv[1:2]]
    with tempfile.TemporaryDirectory() as folder:
        for lines in (500, 20_000):
            path = Path(folder, f"{lines}.rbd")
            path.write_text(structures.pairs(lines // 2))
            for use, threshold in THRESHOLDS.items():
                rounds = [[seconds(checkout, path, threshold) for checkout in checkouts] for _ in range(3)]
                ours, *other = map(min, zip(*rounds, strict=True))
                ratio = f", {ours / other[0]:.2f} of the other's {other[0]:.3f} s" if other else ""
                print(f"{lines:,} lines, {use}: {ours:.3f} s{ratio}")
