"""Each metric as a term."""

from rbd.engines.core.evaluation import CompiledSystem
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError
from rbd.model.structure import units
from rbd.symbolic.forms import Forms
from rbd.symbolic.mean_times import mttf, mttff
from rbd.symbolic.terms import INFINITY, ONE, ZERO, Term, number, weighted_sum
from rbd.symbolic.units import Regime

CHANCES: dict[str, tuple[Regime, bool, int]] = {
    "availability": ("long_run", True, 1),
    "unavailability": ("long_run", False, 1),
    "downtime": ("long_run", False, HOURS_PER_YEAR),
    "reliability": ("mission", True, 1),
    "unreliability": ("mission", False, 1),
    "point_availability": ("from_new", True, 1),
    "point_unavailability": ("from_new", False, 1),
}
"""The metrics that are a multiple of a chance: its regime, whether it is that of being up, and the multiple."""
FREQUENCIES = ("failure_frequency", "mtbf", "mttr")


def metric_term(compiled: CompiledSystem, forms: Forms, name: str) -> Term:
    if name in CHANCES:
        regime, is_up, multiple = CHANCES[name]
        form = forms.of_module(compiled.plan.root, regime)
        return number(multiple) * (form.up if is_up else form.down)
    if name in FREQUENCIES:
        form = forms.of_module(compiled.plan.root, "long_run", frequency=True)
        if name == "mtbf":
            return INFINITY if form.frequency is ZERO else ONE / (form.rate or form.frequency / form.up)
        return form.down / form.frequency if name == "mttr" else form.frequency
    if name in ("mttf", "mttff"):
        return (mttf if name == "mttf" else mttff)(compiled.plan, forms)
    if name == "cost":
        costs = ((unit.equipment.cost, unit.multiplicity) for unit in units(compiled.system))
        return weighted_sum((forms.translate(cost), count) for cost, count in costs if cost)
    raise MetricError("it has no closed form", mend="`rbd eval` gives its value")
