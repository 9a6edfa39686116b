"""Times the whole command for 100,000 designs of the 2N data hall: python -m tests.benchmarks.sweep"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rbd
from tests.support import MODELS, close

HALL = MODELS / "data_hall.rbd"
GRIDS = {
    "250 x 400": ["--vary", "repair=0.1h:25h:0.1h", "--vary", "ups_repair=0.1h:40h:0.1h"],
    "100,000 of one": ["--vary", "repair=0.00025h:25h:0.00025h", "--set", "ups_repair=40h"],
}
TARGET_SECONDS = 3


def availabilities(path):
    if path.suffix == ".json":
        return [row["availability"] for row in json.loads(path.read_text())["systems"]["hall"]["rows"]]
    return [float(row["availability"]) for row in csv.DictReader(path.read_text().splitlines())]


def measure(grid, path):
    """Elapsed and processor seconds."""
    command = [sys.executable, "-m", "rbd", "sweep", HALL, *grid, "--metric", "availability", "-o", path]
    start, before = time.perf_counter(), os.times()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


if __name__ == "__main__":
    last = rbd.load(HALL).with_values({"repair": "25 h", "ups_repair": "40 h"})["hall"].availability
    with tempfile.TemporaryDirectory() as folder:
        for name, grid in GRIDS.items():
            for path in (Path(folder, "rows.csv"), Path(folder, "rows.json")):
                elapsed, processor = measure(grid, path)
                found = availabilities(path)
                assert (len(found), found[-1]) == (100_000, close(last, 14))
                print(f"{name:16}{path.suffix:6}{elapsed:6.2f} s, {processor:.2f} s of CPU (target {TARGET_SECONDS} s)")
