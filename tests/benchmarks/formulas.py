"""CPU time of formulas and sensitivities, from the text: python -m tests.benchmarks.formulas"""

import time

import rbd
from tests.benchmarks import structures
from tests.support import MODELS

PAIRS = structures.pairs(200)
HALL = (MODELS / "data_hall.rbd").read_text(encoding="utf-8")

CASES = [
    *(
        (f"{method}, {metric}, {name}", text, method, metric)
        for name, text in [("200 unlike pairs", PAIRS), ("2N data hall", HALL)]
        for metric in ("availability", "mtbf")
        for method in ("formula", "closed_form")
    ),
    *(
        (f"sensitivity, {metric}, {name}", text, "sensitivity", metric)
        for name, text in [("2,000 units", structures.pairs(1000)), ("990 of 1,000", structures.unlike_vote(990))]
        for metric in ("availability", "mtbf", "mttf")
    ),
]

if __name__ == "__main__":
    start = time.process_time()
    rbd.loads(structures.grid(2, 3))["s"].formula()
    print(f"{'imports, once':50}{time.process_time() - start:6.2f} s")
    for name, text, method, metric in CASES:
        start = time.process_time()
        (system,) = rbd.loads(text).systems.values()
        getattr(system, method)(metric)
        print(f"{name:50}{time.process_time() - start:6.2f} s")
