"""The estimator's speed, coverage and reach: python -m tests.benchmarks.estimates [speed] [coverage] [reach]

The times are processor times, without start-up. `coverage` and `reach` use every core.
"""

import collections
import itertools
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import rbd
from tests.support import ROOT
from tests.support.forced import FAMILIES, forced_estimate, trial, unanswered
from tests.support.mixtures import mixture

HALL = """
    block utility{n} {{ rate = 2 / yr, repair = {outage} }}
    type genset{n} {{ mttf = {better} * 1662 h, mttr = 37 h, fts = 0.13 % / {better} }}
    type feeder{n} {{ mtbf = {better} * 730_000 h, mttr = 60 h }}
    type battery{n} {{ mtbf = 120_000 h, mttr = 12 h }}
    type ups{n} {{ mtbf = {better} * 250_000 h, mttr = 8 h }}
    block source{n} = standby(utility{n}, kofn(3, 4 * genset{n}), switch = 1 - {switch} / {better}^2)
    type side{n} = series(backup(series(source{n}, feeder{n}), {store} hold = 15 min), ups{n})
    block hall{n} = parallel(2 * side{n})
"""
CAMPUS = ROOT.parent / "shared/cases/files/campus.rbd"


def halls(count=1, better=1, switch=0.001, outage="exponential(mean = 1.5 h)", store="battery{n},"):
    text = HALL.replace("{store}", store)
    parts = [text.format(n=n, better=better, switch=switch, outage=outage) for n in range(count)]
    return rbd.loads("".join(parts) + f"system s = series({', '.join(f'hall{n}' for n in range(count))})")["s"]


def timed(name, work):
    start = time.process_time()
    figure = work()
    print(f"{name:44}{time.process_time() - start:6.1f} s", end="")
    print(
        f"  {figure[0]:.3g} ±{(figure[2] - figure[1]) / 2 / figure[0]:.1%}" if isinstance(figure, list) else "",
        flush=True,
    )


def speed():
    """Each long-run estimate works on both the downtime and the frequency."""
    cases = {
        "hall": {},
        "with a perfect switch": {"switch": 0},
        "with Weibull outages and no store": {"switch": 0, "outage": "weibull(mean = 1.5 h, shape = 0.5)", "store": ""},
        "hall, a thousand times more reliable": {"better": 32},
        "ten halls in series": {"count": 10},
    }
    forced_estimate(halls(), "unavailability", precision=0.5)
    for name, options in cases.items():
        timed(name, lambda options=options: forced_estimate(halls(**options), "unavailability"))
    if CAMPUS.exists():
        model = rbd.load(CAMPUS)
        timed("campus: eval of four systems", lambda: tuple(model[name].evaluate() for name in model))
        for name in ("evaluate", "importance", "sensitivity", "contingency"):
            timed(f"campus: {name} of hall1", getattr(rbd.load(CAMPUS)["hall1"], name))


def _trial(seed):
    return trial(seed, list(FAMILIES)[seed % len(FAMILIES)], 0.05)


def coverage(seeds=900):
    with ProcessPoolExecutor() as pool:
        trials = list(filter(None, pool.map(_trial, range(seeds))))
    hits = sum(each.miss <= 1 for each in trials)
    print(f"{hits} of {len(trials)} intervals hold the truth; the worst misses by {max(t.miss for t in trials):.2f}")
    print(dict(collections.Counter(each.metric for each in trials)))


def reach(models=1000):
    with ProcessPoolExecutor() as pool:
        reasons = list(pool.map(unanswered, map(mixture, range(models)), itertools.repeat("50%")))
    print(f"{reasons.count({})} of {models} models get every metric that they define")
    print(*(f"{seed}: {each}" for seed, each in enumerate(reasons) if each), sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rbd.ApproximationWarning)
    for part in sys.argv[1:] or ["speed", "coverage", "reach"]:
        {"speed": speed, "coverage": coverage, "reach": reach}[part]()
