"""CPU time of standby groups, crews and first failures, from the text: python -m tests.benchmarks.chains"""

import time

import rbd
from rbd.engines.measures.metrics import compute
from rbd.engines.measures.window import window_risks
from rbd.engines.methods import new_context
from rbd.model.metrics import METRICS
from rbd.model.structure import units
from tests.benchmarks import structures
from tests.support import MODELS

TYPES = """
import "std:ups"
import "std:generators"
type x { mtbf = 1000 h, mttr = 10 h }
type worn { life = weibull(shape = 2, mean = 1000 h) }
system s = """
SIDES = [[f"u{number}" for number in range(first, first + 30)] for first in (0, 30)]

EVERY_METRIC = [
    "standby(200 * x, need = 190)",
    "standby(200 * well_maintained, need = 190)",
    "standby(200 * x, need = 190, switch = 99 %)",
    "kofn(95, 100 * x, crews = 2)",
    "kofn(4, 6 * line, crews = 2)",
    "standby(5 * worn)",
]
FIRST_FAILURE = {
    "100,000 parts in series": structures.long_series(),
    "1,000 unlike pairs in series": structures.pairs(1000),
    "2N data hall": (MODELS / "data_hall.rbd").read_text() + "\nsystem s = hall",
    "two sides of 30 unlike units": structures.unlike_units([*SIDES[0], *SIDES[1]])
    + f"system s = parallel(series({', '.join(SIDES[0])}), series({', '.join(SIDES[1])}))",
    "30 units in a 5 x 6 mesh": structures.grid(5, 6),
    "80 units, most of them shared": structures.shared_plant(),
    "500 of 1,000 unlike units": structures.unlike_vote(),
}


def unlike_units(groups, size, need, top):
    names = [[f"u{size * group + number}" for number in range(size)] for group in range(groups)]
    members = ", ".join(f"kofn({need}, {', '.join(each)})" for each in names)
    return f"{structures.unlike_units([name for each in names for name in each])}system s = {top}({members})"


WINDOWS = {
    "500 pairs in series": unlike_units(500, 2, 1, "series"),
    "250 groups of 2 of 4 in series": unlike_units(250, 4, 2, "series"),
    "100 groups of 8 of 10 in series": unlike_units(100, 10, 8, "series"),
    "two sides of 500": unlike_units(2, 500, 500, "parallel"),
    "980 of 1,000": unlike_units(1, 1000, 980, "series"),
}


def time_windows(text):
    evaluation = rbd.loads(text)["s"]._evaluation()
    start = time.process_time()
    risks = window_risks(evaluation, 8, [[unit] for unit in units(evaluation.compiled.system)])
    return f"{time.process_time() - start:6.2f} s  within {max(risk.high / risk.value - 1 for risk in risks):.0e}"


def time_first_failure(text, frugal):
    system, context = rbd.loads(text)["s"], new_context(frugal=frugal)
    system.availability  # noqa: B018 - compiles the plan, which every metric needs
    start = time.process_time()
    try:
        outcome = f"{compute(system._evaluation(context), METRICS['mttff'])[0]:.10g} h"
    except rbd.MetricError:
        outcome = "refused"
    bounds = [note.rpartition(", and ")[2] for note in context.approximations]
    return f"{time.process_time() - start:6.2f} s  {' '.join([outcome, *bounds])}"


if __name__ == "__main__":
    rbd.loads(structures.grid(2, 3))["s"].evaluate()
    for structure in EVERY_METRIC:
        start = time.process_time()
        rbd.loads(TYPES + structure)["s"].evaluate()
        print(f"{structure:56}{time.process_time() - start:6.2f} s")
    for name, text in FIRST_FAILURE.items():
        for frugal in (True, False):
            print(
                f"{f'mttff, {name}, ' + ('by default' if frugal else 'asked for'):56}{time_first_failure(text, frugal)}"
            )
    for name, text in WINDOWS.items():
        print(f"{'each unit out, ' + name:56}{time_windows(text)}")
