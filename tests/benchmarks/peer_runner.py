"""Runs one tool on one case, in a process of its own: python peer_runner.py TOOL FILE HOURS [WARM_UP]

Prints the reliability, the seconds to read the model, and the seconds to compute. Only the named tool is imported.
Another case may be run first, untimed, so that the timings leave out what a tool imports on first use.
"""

import json
import sys
import time
from pathlib import Path


def ours():
    import rbd

    return rbd.load, lambda model, hours: model["s"].reliability(hours)


def repyability():
    from repyability import NonRepairableRBD, PerfectReliability
    from surpyval import Exponential

    def read(path):
        case = json.loads(Path(path).read_text())
        models = {name: Exponential.from_params([1 / mtbf]) for name, mtbf in case["mtbf"].items()}
        return case, models | case["repeated"] | dict.fromkeys(case["junctions"], PerfectReliability)

    def compute(model, hours):
        case, models = model
        return NonRepairableRBD([tuple(edge) for edge in case["edges"]], models, k=case["need"] or None).sf(hours)

    return read, compute


def fiabilipym():
    from fiabilipym import Component, System

    def read(path):
        case = json.loads(Path(path).read_text())
        nodes = {"in": "E", "out": "S"} | {name: Component(name, 1 / mtbf) for name, mtbf in case["mtbf"].items()}
        after = {}
        for tail, head in case["edges"]:
            after.setdefault(tail, []).append(head)
        system = System()
        for tail, heads in after.items():
            if tail not in case["junctions"]:
                heads = [each for head in heads for each in (after[head] if head in case["junctions"] else [head])]
                system[nodes[tail]] = [nodes[head] for head in heads]
        return system

    return read, lambda system, hours: system.reliability(hours)


if __name__ == "__main__":
    read, compute = {"rbd": ours, "RePyability": repyability, "fiabilipym": fiabilipym}[sys.argv[1]]()
    for warm_up in sys.argv[4:]:
        compute(read(warm_up), 1.0)
    start = time.perf_counter()
    model = read(sys.argv[2])
    loaded = time.perf_counter()
    answer = compute(model, float(sys.argv[3]))
    done = time.perf_counter()
    print(json.dumps([float(answer.item() if hasattr(answer, "item") else answer), loaded - start, done - loaded]))
