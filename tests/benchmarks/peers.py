"""R(t) by rbd, RePyability and fiabilipym in turn: python -m tests.benchmarks.peers --peers PYTHON

PYTHON has `pip install RePyability fiabilipym`. Checks that the answers agree, and prints how many times longer each
peer takes: for the whole process, from the model's file to the answer, and from the read model to the answer.
"""

import argparse
import compileall
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

RUNNER = Path(__file__).with_name("peer_runner.py")


@dataclass
class Case:
    """A structure in our language, and as the acyclic graph that the peers take."""

    hours: float
    structure: str = ""
    mtbf: dict = field(default_factory=dict)
    edges: list = field(default_factory=list)
    junctions: list = field(default_factory=list)
    repeated: dict = field(default_factory=dict)
    need: dict = field(default_factory=dict)

    def units(self, count):
        names = [f"u{len(self.mtbf) + number}" for number in range(count)]
        self.mtbf.update((name, 1000 + 7 * int(name[1:])) for name in names)
        return names

    def stages(self, count):
        """The two ends of each of `count` stages in series."""
        self.junctions = [f"j{number}" for number in range(1, count)]
        return zip(["in", *self.junctions], [*self.junctions, "out"], strict=True)

    @property
    def text(self):
        units = "".join(f"block {name} {{ mtbf = {mtbf} h }}\n" for name, mtbf in self.mtbf.items())
        return f"{units}system s = {self.structure}\n"

    def as_network(self, links):
        self.structure = "network {\n" + "\n".join(links) + "\n}"
        return self


def pairs(count):
    case, groups = Case(100), []
    for start, end in case.stages(count):
        pair = case.units(2)
        groups.append(f"parallel({', '.join(pair)})")
        case.edges += [edge for unit in pair for edge in [(start, unit), (unit, end)]]
    case.structure = f"series({', '.join(groups)})"
    return case


def vote(need, count):
    case = Case(900, need={"out": need})
    units = case.units(count)
    case.edges = [edge for unit in units for edge in [("in", unit), (unit, "out")]]
    case.structure = f"kofn({need}, {', '.join(units)})"
    return case


def bridges(count):
    case, links = Case(100), []
    for start, end in case.stages(count):
        a, b, c, d, tie = case.units(5)
        back = f"{tie}_back"
        case.repeated[back] = tie
        case.edges += [(start, a), (start, b), (a, c), (b, d), (c, end), (d, end)]
        case.edges += [(a, tie), (tie, d), (b, back), (back, c)]
        links += [f"{start} -> {a} -> {c} -> {end}", f"{start} -> {b} -> {d} -> {end}"]
        links += [f"{a} -> {tie} -> {d}", f"{b} -> {tie} -> {c}"]
    return case.as_network([f"junction {', '.join(case.junctions)}", *links])


def grid(side):
    """From the left column to the right one, by steps right and down: RePyability's diagrams have no loops."""
    case = Case(300)
    rows = [case.units(side) for _ in range(side)]
    case.edges = [edge for row in rows for edge in zip(["in", *row], [*row, "out"], strict=True)]
    case.edges += [edge for number in range(1, side) for edge in zip(rows[number - 1], rows[number], strict=True)]
    return case.as_network(f"{tail} -> {head}" for tail, head in case.edges)


CASES = {
    "5 pairs": pairs(5),
    "1,000 pairs": pairs(1000),
    "50 of 100 unlike": vote(50, 100),
    "20 bridges": bridges(20),
    "6 x 6 grid": grid(6),
    "8 x 8 grid": grid(8),
}


def best_of(repeats, command, timeout=None):
    """The least wall time of a command, and what each run printed."""
    seconds, outputs = [], []
    environment = {**os.environ, "PYTHONPATH": str(RUNNER.parents[2])}
    for _ in range(repeats):
        start = time.perf_counter()
        outputs.append(subprocess.check_output(command, timeout=timeout, text=True, env=environment))
        seconds.append(time.perf_counter() - start)
    return min(seconds), outputs


def save(case, stem):
    """The case's file for each tool."""
    stem.with_suffix(".rbd").write_text(case.text)
    stem.with_suffix(".json").write_text(json.dumps(asdict(case)))
    return {"rbd": stem.with_suffix(".rbd"), "peer": stem.with_suffix(".json")}


def our_process(path, hours, repeats):
    command = [sys.executable, "-m", "rbd", "eval", path, "--metric", "reliability", "--at", f"{hours}h", "--json"]
    seconds, outputs = best_of(repeats, command)
    return json.loads(outputs[0])["systems"]["s"]["reliability"][0], seconds


def peer_process(python, tool, path, hours, repeats, timeout=None):
    seconds, outputs = best_of(repeats, [python, RUNNER, tool, path, str(hours)], timeout)
    return json.loads(outputs[0])[0], seconds


def warm_seconds(python, tool, path, warm_up, hours, repeats):
    """Of reading and computing, and of computing alone."""
    runs = [json.loads(output) for output in best_of(repeats, [python, RUNNER, tool, path, str(hours), warm_up])[1]]
    return min(run[1] + run[2] for run in runs), min(run[2] for run in runs)


def compare(name, case, folder, options):
    files, warm_up = save(case, folder / "case"), save(bridges(2), folder / "warm_up")
    run = (case.hours, options.repeats)
    our_answer, our_whole = our_process(files["rbd"], *run)
    their_answer, their_whole = peer_process(options.peers, "RePyability", files["peer"], *run)
    assert math.isclose(our_answer, their_answer, rel_tol=1e-9), (name, our_answer, their_answer)
    ours = [our_whole, *warm_seconds(sys.executable, "rbd", files["rbd"], warm_up["rbd"], *run)]
    theirs = [their_whole, *warm_seconds(options.peers, "RePyability", files["peer"], warm_up["peer"], *run)]
    cells = "".join(f"{a:8.4f} {b:8.4f} {b / a:5.1f}x  " for a, b in zip(ours, theirs, strict=True))
    print(f"{name:18}{cells}", flush=True)
    return their_whole / our_whole


def compare_fiabilipym(folder, options):
    """It expands over all paths symbolically, so only a few pairs finish."""
    for count in range(2, 6):
        case = pairs(count)
        files = save(case, folder / "case")
        our_answer, ours = our_process(files["rbd"], case.hours, options.repeats)
        try:
            their_answer, theirs = peer_process(options.peers, "fiabilipym", files["peer"], case.hours, 1, 30)
        except subprocess.TimeoutExpired:
            print(f"fiabilipym, {count} pairs: not finished in 30 s; rbd {ours:.2f} s")
            return
        assert math.isclose(our_answer, their_answer, rel_tol=1e-9), (count, our_answer, their_answer)
        print(f"fiabilipym, {count} pairs: {theirs:.2f} s, {theirs / ours:.1f}x rbd's whole process")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    compileall.compile_dir(RUNNER.parents[2] / "rbd", quiet=1)  # As pip has done for the peers.
    print(f"{'seconds':18}{'whole process':26}{'reading and computing':26}computing")
    print(" " * 18 + f"{'rbd':>8} {'RePyab.':>8} {'ratio':>6}  " * 3)
    with tempfile.TemporaryDirectory() as folder:
        ratios = [compare(name, case, Path(folder), options) for name, case in CASES.items()]
        print(f"geometric mean of the whole-process ratios: {statistics.geometric_mean(ratios):.1f}x")
        compare_fiabilipym(Path(folder), options)


if __name__ == "__main__":
    main()
