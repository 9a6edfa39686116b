"""Importance of 2,000 units against one evaluation: python -m tests.benchmarks.importance

`importance` gives all five measures of every unit by name; the Birnbaum pass is the part that gives that measure.
"""

import itertools
import time

import rbd
from tests.benchmarks import structures

CASES = {
    "1,000 unlike pairs in series": structures.pairs(1000),
    "1,900 of 2,000 unlike units": structures.unlike_vote(1900, 2000),
    "2,000 units, most of them shared": structures.shared_plant(2000, 750),
}
# A diagram remembers its last case, so each evaluation is at another time.
NEW_TIMES = itertools.count(1)


def least_seconds(work, argument):
    spans = []
    for _ in range(3):
        start = time.process_time()
        work(argument)
        spans.append(time.process_time() - start)
    return min(spans)


def birnbaum_pass(system):
    evaluation = system._evaluation()
    return evaluation.plan.birnbaum(evaluation.long_run_table)


def report(heading, seconds, one):
    print(f"  {heading:44}{1000 * seconds:9.1f} ms{seconds / one:7.1f} times")


if __name__ == "__main__":
    for name, text in CASES.items():
        system = rbd.loads(text)["s"]
        print(name)
        one = least_seconds(lambda system: system.reliability(next(NEW_TIMES)), system)
        report("reliability at one time, compiled", one, one)
        report("every Birnbaum importance, compiled", least_seconds(birnbaum_pass, system), one)
        report("importance(), compiled", least_seconds(lambda system: system.importance(), system), one)
        one = least_seconds(lambda text: rbd.loads(text)["s"].availability, text)
        report("availability, from the text", one, one)
        report("importance(), from the text", least_seconds(lambda text: rbd.loads(text)["s"].importance(), text), one)
