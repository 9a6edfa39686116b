"""Start-up time, and growth with the size of a model: python -m tests.benchmarks.scaling"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks import structures
from tests.support import MODELS, ROOT


def cost(*arguments, repeats):
    """The least seconds and megabytes of a Python process."""
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        runs.append((time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(seconds for seconds, _ in runs), min(memory for _, memory in runs)


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "rbd", quiet=1)  # As pip does when it installs.
    commands = {
        "import numpy, networkx, lark": ["-c", "import numpy, networkx, lark"],
        "rbd --help": ["-m", "rbd", "--help"],
    }
    for name in ("bridge", "ups_lines", "data_hall"):
        commands[f"rbd eval {name}.rbd"] = ["-m", "rbd", "eval", MODELS / f"{name}.rbd"]
    # In turn, so that a busy moment slows them all alike.
    rounds = [[cost(*command, repeats=1)[0] for command in commands.values()] for _ in range(15)]
    least = list(map(min, zip(*rounds, strict=True)))
    for name, seconds in zip(commands, least, strict=True):
        print(f"{name:32}{seconds:6.3f} s {seconds / least[0]:5.2f}x")
    with tempfile.TemporaryDirectory() as folder:
        sizes = {}
        for lines in (2000, 20_000):
            path = Path(folder, f"{lines}.rbd")
            path.write_text(structures.pairs(lines // 2))
            seconds, memory = sizes[lines] = cost("-m", "rbd", "eval", path, repeats=3)
            print(f"{f'rbd eval, {lines:,} lines':32}{seconds:6.3f} s {memory:5.0f} MB")
        time_ratio, memory_ratio = (large / small for small, large in zip(*sizes.values(), strict=True))
        print(f"ten times the model: {time_ratio:.1f}x the time, {memory_ratio:.1f}x the memory")
