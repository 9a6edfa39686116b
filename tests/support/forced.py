"""Estimates forced on plants that have exact answers, and random plants asked for every metric."""

import random
import warnings
from typing import NamedTuple

import numpy as np

import rbd
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.estimation.estimator import Estimator
from rbd.engines.measures.figures import exact_figure
from rbd.engines.methods import new_context
from rbd.model.estimation import Estimation
from rbd.model.metrics import METRICS
from tests.support.mixtures import CHAINS, GATES, mixture

FAMILIES = {
    "independent, any distributions": {"groups": GATES, "laws": 0.7, "extras": ("beta",)},
    "standby, crews and spares": {"groups": CHAINS, "laws": 0, "extras": ("fts", "idle_rate", "beta", "spares")},
    "ride-through": {"groups": (*GATES, "backup", "backup", "standby"), "laws": 0, "extras": ("fts",)},
    "tests": {"groups": GATES, "laws": 0, "extras": ("test",)},
    "supplies": {"groups": ("series", "parallel", "supply", "profile"), "laws": 0, "extras": ()},
    "large": {"groups": GATES, "laws": 0.4, "extras": (), "depth": 5},
}
_OTHER_QUESTIONS = [
    ("mttff", 0),
    ("outage_risk", 8760),
    ("outage_risk", 30),
    ("unreliability", 300),
    ("point_unavailability", 20),
]
_UNDEFINED = (
    "no `supply`",
    "more than one `supply`",
    "several supplies",
    "isn't defined",
    "fixed chances",
    "nothing recharges",
)


class Trial(NamedTuple):
    metric: str
    truth: float
    value: float
    low: float
    high: float

    @property
    def miss(self):
        """In half-widths on the side of the truth: up to 1 is a hit."""
        reach = self.high - self.value if self.truth > self.value else self.value - self.low
        off = abs(self.truth - self.value)
        return 0.0 if off <= 1e-9 * self.truth else off / reach if reach else np.inf


def _refuse(*_):
    raise rbd.MetricError("forced")


def forced_estimate(system, metric, time=0.0, *, precision=0.02, seed=0):
    estimator = Estimator(system._evaluation().compiled.system, seed, _refuse)
    context = new_context(estimation=Estimation(precision=precision, seed=seed))
    return [side.item() for side in estimator.figure(METRICS[metric], np.array([float(time)]), context)[:3]]


def trial(seed, family, precision):
    """None where the plant has no exact answer, or one outside 1e-12 to 1e-2."""
    choice = random.Random(seed).choice
    text = mixture(seed, **FAMILIES[family], life=choice([1e3, 1e4, 1e5, 1e6]))
    metric, time = choice([("unavailability", 0)] * 5 + [("failure_frequency", 0)] * 3 + _OTHER_QUESTIONS)
    try:
        system = rbd.loads(text)["s"]
        evaluation = Evaluation(system._evaluation().compiled, new_context(frugal=True))
        down, truth = (
            exact_figure(evaluation, METRICS[each], np.array([float(time)])) for each in ("unavailability", metric)
        )
    except rbd.ModelError:
        return None
    if not 1e-12 <= down.value.item() <= 1e-2 or (truth.high - truth.low).item() > 2e-3 * truth.value.item():
        return None
    return Trial(metric, truth.value.item(), *forced_estimate(system, metric, time, precision=precision, seed=seed))


def unanswered(text, precision):
    """Why each metric that gets no figure has none, unless the model doesn't define it."""
    system, reasons = rbd.loads(text).with_estimation(precision=precision)["s"], {}
    for metric in METRICS.values():
        if not (metric.simulated or (metric.higher_is_better and metric.complement)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rbd.ApproximationWarning)
                try:
                    system.evaluate(metrics=[metric.name], at=[48] * metric.timed)
                except rbd.ModelError as error:
                    if not any(words in error.reason for words in _UNDEFINED):
                        reasons[metric.name] = error.reason
    return reasons
