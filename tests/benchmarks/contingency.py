"""`System.contingency` on 1,000 independent units, in CPU seconds: python -m tests.benchmarks.contingency [FILE]"""

import sys
import time

import rbd
from tests.benchmarks import structures

CASES = {
    "500 unlike pairs in series": structures.pairs(500),
    "997 of 1,000 unlike units": structures.unlike_vote(997, 1000),
    "998 of 1,000 like units": "type x { mtbf = 50_000 h, mttr = 8 h }\nsystem s = kofn(998, 1000 * x)",
}

if __name__ == "__main__":
    models = {path: rbd.load(path) for path in sys.argv[1:]} or {name: rbd.loads(text) for name, text in CASES.items()}
    for name, model in models.items():
        start = time.process_time()
        cases = sum(len(system.contingency()["cases"]) for system in model.select())
        print(f"{name}: {cases:,} cases in {time.process_time() - start:.2f} s")
