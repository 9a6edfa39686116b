"""The load that a supply leaves unserved.

In a system with other blocks, a kW of the load is served if the system would work with the supply carrying that kW.
So all is lost while a bus in series is down, and nothing while a feed in parallel works.
"""

from collections.abc import Iterator

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.supply.composition import Composition, Mission
from rbd.engines.supply.dispatch import loads_of
from rbd.engines.supply.fixed_loads import fixed_loads
from rbd.engines.supply.outage import Outage
from rbd.engines.supply.solver import EXACT, note_bounds, refuse_stocks
from rbd.engines.supply.timeline import whole_steps
from rbd.model.capacity import has_stocks, is_stepped, step_of
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Node, Standby, Supply, Vote, descendants
from rbd.model.values import Array
from rbd.model.walk import post_order


def shed(evaluation: Evaluation, times: Array) -> Array:
    """The expected share of the load not served at each time, whatever happened earlier, with nothing repaired."""
    system = evaluation.compiled.system
    supply = _the_supply(system)
    if is_stepped(supply):
        times = np.maximum(whole_steps(times, supply), 1) * float(step_of(supply))
    shares = np.zeros((len(times), evaluation.values.designs))
    if has_stocks(supply):
        composition = Composition(system)
        for designs, context in evaluation.distinct_contexts(system):
            shares[:, designs] = _shed_with_stocks(composition, times, context)[:, None]
        return shares
    loads = loads_of(supply)
    for power, fixed in fixed_loads(system, (supply,)).slices(evaluation.context):
        shares += (power / np.where(loads, loads, 1)).mean() * fixed.over_time("mission", times).down
    return np.minimum(shares, 1)


def unserved_energy(evaluation: Evaluation) -> Array:
    """The long-run kWh not served in a year."""
    system = evaluation.compiled.system
    supply = _the_supply(system)
    refuse_stocks([supply])
    energy = np.zeros(evaluation.values.designs)
    for power, fixed in fixed_loads(system, (supply,)).slices(evaluation.context):
        energy += power.mean() * HOURS_PER_YEAR * fixed.availability.down
    return energy


def _the_supply(system: Node) -> Supply:
    outermost = post_order([system], lambda node: () if isinstance(node, Supply) else node.members)
    supplies = [node for node in outermost if isinstance(node, Supply)]
    if not supplies:
        raise MetricError(
            f"`{system.name}` has no `supply`, and so no load", system.span, "use `supply(..., load = ...)`"
        )
    if sum(supply.multiplicity for supply in supplies) > 1:
        mend = "declare each as a `system`, and ask for it there"
        raise MetricError(f"`{system.name}` has several supplies, each with a load of its own", system.span, mend)
    around: set[Node] = {supplies[0]}
    for node in descendants(system):
        if not around.isdisjoint(node.members):
            around.add(node)
            has_crews = isinstance(node, Vote) and node.crews is not None
            if isinstance(node, Standby | Backup) or (has_crews and is_stepped(supplies[0])):
                raise MetricError(
                    f"the load left unserved isn't defined for the supply in `{supplies[0].name}`, inside a standby, "
                    "backup or crew group",
                    node.span,
                    "declare the supply as a `system`, and ask for it there",
                )
    return supplies[0]


def _shed_with_stocks(composition: Composition, times: Array, context: EvaluationContext) -> Array:
    """The system is linear in the supply, so the share served can stand in for the supply's chance of working."""
    loaded = float((loads_of(composition.supplies[0]) > 0).mean())

    def shares(supply: Supply, outage: Outage, times: Array) -> Iterator[Array]:
        lost = outage.shed(whole_steps(times, supply)).T / (loaded or 1)
        return iter(np.stack([1 - lost, lost], axis=-1)[..., None])

    distinct, places = np.unique(times, return_inverse=True)
    mission = Mission(composition, context, whole_load=False)
    high, low = mission.chances(distinct, shares)[:, 1] * loaded
    if (high - low > EXACT * high).any():
        note_bounds(
            f"the shed of `{composition.plan.system.name}`", distinct, low, high, mission.approximations, context
        )
    return np.asarray((high + low) / 2)[places]
