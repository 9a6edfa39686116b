"""Times every usual metric of large models, from the text: python -m tests.benchmarks.large_models"""

import time

import rbd
from tests.benchmarks import structures

CASES = {
    "100,000 parts in series": structures.long_series(),
    "500 of 1,000 unlike units": structures.unlike_vote(),
    "1,000 unlike pairs in series": structures.pairs(1000),
    "30 units in a 5 x 6 mesh": structures.grid(5, 6),
    "30 buses and 60 ties, meshed at random": structures.mesh(link="--"),
    "30 buses and 45 cables, meshed at random": structures.mesh(ties=45),
    "30 buses and 60 cables, meshed at random": structures.mesh(),
    "8 x 8 grid": structures.grid(8, 8),
    "80 units, most of them shared": structures.shared_plant(),
}

if __name__ == "__main__":
    rbd.loads(structures.grid(2, 3))["s"].evaluate()
    for name, text in CASES.items():
        start = time.perf_counter()
        rbd.loads(text)["s"].evaluate()
        print(f"{name:44}{time.perf_counter() - start:6.2f} s")
