"""The Aralia fault trees against their known answers and SCRAM: python -m tests.benchmarks.aralia [TREE ...]

Each run is a process of its own with 4 GB of address space. Times are CPU seconds of the whole process, less those
of the same program on the smallest tree, which is all start-up. It needs ../shared, and `scram` for the ratios.
"""

import csv
import json
import random
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from tests.support import ROOT

FOLDER = ROOT.parent / "shared" / "data" / "aralia"
SMALLEST, HARDEST_COUNT = "chinese", 7
BEYOND_SCRAM = ("das9701", "nus9601")
ADDRESS_SPACE, MOST_SECONDS, SCRAM_SECONDS = 4 << 30, 60, 15


def timed(most_seconds, *command):
    """The finished process and its CPU seconds."""

    def confine():
        resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
        resource.setrlimit(resource.RLIMIT_CPU, (most_seconds, most_seconds))

    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    process = subprocess.run(list(map(str, command)), capture_output=True, text=True, preexec_fn=confine, cwd=ROOT)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return process, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def ours(command, path):
    """The one system's JSON, or else the error, and the seconds."""
    process, seconds = timed(2 * MOST_SECONDS, sys.executable, "-m", "rbd", command, path, "--json")
    return next(iter(json.loads(process.stdout)["systems"].values())) if process.stdout else process.stderr, seconds


def scram(path):
    """Its probability, or None where it ran out of time or memory, and the seconds."""
    process, seconds = timed(SCRAM_SECONDS, "scram", "--bdd", "--probability", "true", "--limit-order", "1", path)
    if process.returncode:
        return None, seconds
    return float(ElementTree.fromstring(process.stdout).find(".//sum-of-products").get("probability")), seconds


def agrees(result, probability):
    return isinstance(result, dict) and f"{result['unavailability']:.5e}" == f"{probability:.5e}"


def check_tree(row):
    """Prints its line, and returns whether all is as it should be."""
    path = FOLDER / f"{row['tree']}.xml"
    result, seconds = ours("eval", path)
    if not row["probability"]:
        is_right = "RBD_MAX_DIAGRAM_NODES" in result
        print(f"{row['tree']:10}{'refused' if is_right else 'WRONG':>12}{seconds:8.2f} s", flush=True)
        return is_right
    is_right = agrees(result, float(row["probability"])) and seconds < MOST_SECONDS
    line = f"{row['tree']:10}{row['probability']:>12}{seconds:8.2f} s"
    if row["coherent"] == "yes":
        cuts, seconds = ours("cuts", path)
        count = cuts["count"] if isinstance(cuts, dict) else -1
        is_right &= count == int(row["minimal_cut_sets"] or abs(count)) and seconds < MOST_SECONDS
        line += f"{count:18,} cut sets{seconds:8.2f} s"
    print(line + ("" if is_right else "  WRONG"), flush=True)
    return is_right


def shuffled(path, folder, seed):
    tree, chooser = ElementTree.parse(path), random.Random(seed)
    for element in tree.iter():
        if element.tag in ("and", "or", "atleast"):
            element[:] = chooser.sample(list(element), len(element))
    tree.write(Path(folder, path.name))
    return Path(folder, path.name)


def compare_with_scram(answers):
    """Prints the totals on the trees that take SCRAM longest, and returns whether the answers agree."""
    smallest = FOLDER / f"{SMALLEST}.xml"
    our_start, its_start = min(ours("eval", smallest)[1] for _ in range(3)), min(scram(smallest)[1] for _ in range(3))
    paths = [FOLDER / f"{name}.xml" for name in answers]
    hardest = sorted(paths, key=lambda path: scram(path)[1], reverse=True)[:HARDEST_COUNT]
    print(f"\nstart-up: rbd {our_start:.2f} s, scram {its_start:.2f} s; on {', '.join(path.stem for path in hardest)}")
    all_agree = True
    for seed in range(3):
        with tempfile.TemporaryDirectory() as folder:
            files = [shuffled(path, folder, seed) if seed else path for path in hardest]
            runs = [(ours("eval", file), scram(file)) for file in files]
        for path, ((result, _), (probability, _)) in zip(hardest, runs, strict=True):
            all_agree &= agrees(result, answers[path.stem]) and probability in (None, answers[path.stem])
        our_total, its_total = sum(run[0][1] - our_start for run in runs), sum(run[1][1] - its_start for run in runs)
        stopped = [path.stem for path, run in zip(hardest, runs, strict=True) if run[1][0] is None]
        heading = f"shuffle {seed}" if seed else "as written"
        line = f"{heading:12}rbd {our_total:5.2f} s   scram {its_total:5.2f} s   ratio {our_total / its_total:.2f}"
        print(line + (f"   (scram was stopped on {', '.join(stopped)})" if stopped else ""), flush=True)
    return all_agree


if __name__ == "__main__":
    with (FOLDER / "answers.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["tree"] in (sys.argv[1:] or [row["tree"]])]
    verdicts = [check_tree(row) for row in rows]
    within_reach = {row["tree"]: float(row["probability"]) for row in rows if row["tree"] not in BEYOND_SCRAM}
    if shutil.which("scram") and within_reach:
        verdicts.append(compare_with_scram(within_reach))
    sys.exit(0 if all(verdicts) else "some answers are wrong or late")
