"""Large chains beside the model checker Storm: python -m tests.benchmarks.storm --peers PYTHON

PYTHON has `pip install stormpy`. Checks that the answers agree, and prints the least CPU time of three runs, from the
model's text to the figure.
"""

import argparse
import math
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import rbd

RUNNER = Path(__file__).with_name("storm_runner.py")


class Plant(NamedTuple):
    """Unlike units with two crews."""

    units: list
    need: int
    metric: str

    @property
    def text(self):
        blocks = "".join(
            f"block u{n} {{ mtbf = {up} h, mttr = {down} h }}\n" for n, (up, down) in enumerate(self.units)
        )
        return f"{blocks}system s = kofn({self.need}, {', '.join(f'u{n}' for n in range(len(self.units)))}, crews = 2)"

    @property
    def prism(self):
        down = [f"d{n}" for n in range(len(self.units))]
        lines = ["ctmc", "module plant", *(f"{each} : [0..1] init 0;" for each in down)]
        for n, (life, repair) in enumerate(self.units):
            lines.append(f"[] d{n}=0 -> 1/{life} : (d{n}'=1);")
            lines.append(f"[] d{n}=1 & {'+'.join(['0', *down[:n]])}<2 -> 1/{repair} : (d{n}'=0);")
        return "\n".join([*lines, "endmodule", f'label "down" = {"+".join(down)}>{len(down) - self.need};'])


PLANTS = [
    Plant([(2000 + 74 * n, 10 + 7 * n % 11) for n in range(96)], 94, "mttff"),
    Plant([(1000 + 37 * n, 30 + 7 * n % 11) for n in range(16)], 12, "unavailability"),
]
PROPERTIES = {"mttff": 'T=? [F "down"]', "unavailability": 'LRA=? ["down"]'}


def ours(plant):
    start = time.process_time()
    return getattr(rbd.loads(plant.text)["s"], plant.metric), time.process_time() - start


def storms(plant, python):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "plant.sm")).write_text(plant.prism)
        done = subprocess.run([python, RUNNER, file, PROPERTIES[plant.metric]], capture_output=True, check=True)
    return tuple(map(float, done.stdout.split()[-2:]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", required=True, metavar="PYTHON")
    python = parser.parse_args().peers
    for plant in PLANTS:
        runs = [(*ours(plant), *storms(plant, python)) for _ in range(3)]
        figure, seconds, their_figure, their_seconds = map(min, zip(*runs, strict=True))
        assert math.isclose(figure, their_figure, rel_tol=1e-5)
        print(f"{plant.need} of {len(plant.units)}, {plant.metric}: {figure:.10g} in {seconds:.2f} s;", end=" ")
        print(f"Storm {their_figure:.10g} in {their_seconds:.2f} s")
