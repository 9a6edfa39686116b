"""The closed form of each metric."""

from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.coverage import FORMULA
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError
from rbd.model.metrics import METRICS
from rbd.model.rewrites import without_maintenance
from rbd.model.structure import descendants, units
from rbd.symbolic.algebra.terms import INFINITY, ONE, ZERO, Term, number, weighted_sum
from rbd.symbolic.exact.forms import Forms
from rbd.symbolic.exact.mean_times import mttf, mttff
from rbd.symbolic.exact.units import Regime

CHANCES: dict[str, tuple[Regime, bool, int]] = {
    metric.name: (metric.regime, metric.higher_is_better, HOURS_PER_YEAR if metric.is_yearly else 1)
    for metric in METRICS.values()
    if (metric.is_chance or metric.name == "downtime")
    and not metric.needs_supply
    and metric.regime is not None
    and metric.regime != "first_failure"
}
"""The metrics that are a multiple of a chance: its regime, whether it is that of being up, and the multiple."""
FREQUENCIES = tuple(name for name, metric in METRICS.items() if metric.needs_frequency)


def metric_term(compiled: CompiledSystem, forms: Forms, name: str) -> Term:
    if regime_of_metric := METRICS[name].regime:
        FORMULA.require(descendants(compiled.system), regime_of_metric)
    if name == "mttf" and (plain := without_maintenance(compiled.system)) is not compiled.system:
        compiled = CompiledSystem(plain)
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
        costs = ((unit.equipment.cost, unit.multiplicity) for unit in units(compiled.own.intact or compiled.own))
        return weighted_sum((forms.translate(cost), count) for cost, count in costs if cost)
    raise MetricError("it has no closed form", mend="`rbd eval` gives its value")
