"""The load that a supply leaves unserved.

In a system with other blocks, a kW of the load is served if the system would work with the supply carrying that kW.
So all is lost while a bus in series is down, and nothing while a feed in parallel works.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.supply.adequacy import adequacy
from rbd.engines.supply.bounds import differ, note_bounds, note_relative_bound, rounding
from rbd.engines.supply.composition import Composition, Mission
from rbd.engines.supply.dispatch import loads_of
from rbd.engines.supply.moments import Moment
from rbd.engines.supply.outage import Outage
from rbd.engines.supply.solver import refuse_stocks
from rbd.engines.supply.timeline import steps_in, whole_steps
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import UndefinedError
from rbd.model.structure import Backup, Node, Standby, Supply, Vote, descendants
from rbd.model.supplies import has_stocks, is_stepped, step_of
from rbd.model.values import Array
from rbd.model.walk import post_order

_TIMES_OF_A_CURVE = 100


def shed(evaluation: Evaluation, times: Array) -> Array:
    """The expected share of the load not served at each time, whatever happened earlier, with nothing repaired."""
    system = evaluation.compiled.system
    if not has_stocks(the_supply(system)):
        return np.asarray(shed_bounds(system, times, evaluation.context).mean(axis=0))
    shares = np.zeros((len(times), evaluation.values.designs))
    for designs, context in evaluation.distinct_contexts(system):
        shares[:, designs] = shed_bounds(system, times, context).mean(axis=0)
    return shares


def shed_bounds(system: Node, times: Array, context: EvaluationContext, *, by_start: bool = False) -> Array:
    """By bound, time and design; or for one design, by bound, time and the step at which the outage starts."""
    supply = the_supply(system)
    loads, ends, counts = loads_of(supply), times, np.ones(len(times))
    if is_stepped(supply):
        counts, hours = np.maximum(whole_steps(times, supply), 1), float(step_of(supply))
        ends = counts * hours
        if len(times) < _TIMES_OF_A_CURVE and (steps_in(times, supply) % 1).any():
            context.note(f"The shed is that of the last whole step of {hours:.4g} h, or of the first.")
    if has_stocks(supply):
        bounds, reasons = _shed_with_stocks(Composition(system), ends, context, by_start)
    else:
        weights = 1 / np.where(loads, loads, np.inf)
        found = adequacy(system, "mission", supply).unserved(
            Moment("mission", context, ends), weights, by_step=by_start
        )
        bounds, reasons = found.figures.reshape(2, len(times), -1).clip(0, 1), rounding(found.bins)
    for row, count in enumerate(counts) if by_start else ():
        shift = 1 - int(count % len(loads))
        bounds[:, row] = (
            bounds[:, row] * np.roll(loads > 0, shift)
            if has_stocks(supply)
            else np.roll(bounds[:, row], shift, axis=-1)
        )
    if differ(bounds):
        note_bounds("shed", f"the shed of `{system.name}`", times, bounds, reasons, context)
    return bounds


def in_the_long_run(evaluation: Evaluation, name: Literal["unserved_energy", "served"]) -> Array:
    """The kWh not served in a year, or the share of those called for that are."""
    system, context = evaluation.compiled.system, evaluation.context
    supply = the_supply(system)
    refuse_stocks([supply], long_run=True)
    loads = loads_of(supply)
    bounds, bins = adequacy(system, "long_run", supply).unserved(Moment("long_run", context), np.ones(len(loads)))
    if name == "unserved_energy":
        note_relative_bound(name, f"the unserved energy of `{system.name}`", bounds, bins, context)
        return bounds.mean(axis=0)[:, 0] * HOURS_PER_YEAR  # type: ignore[no-any-return]
    lost = (bounds[..., 0] / (loads.mean() or 1)).clip(0, 1)
    subject = f"the smaller of the shares that `{system.name}` serves and doesn't"
    note_relative_bound(name, subject, np.where(lost.mean(axis=0) < 0.5, lost, 1 - lost), bins, context)
    return 1 - lost.mean(axis=0)  # type: ignore[no-any-return]


def energy_called_for(system: Node) -> float:
    """kWh in a year."""
    return float(loads_of(the_supply(system)).mean() * HOURS_PER_YEAR)


def the_supply(system: Node) -> Supply:
    outermost = post_order([system], lambda node: () if isinstance(node, Supply) else node.members)
    supplies = [node for node in outermost if isinstance(node, Supply)]
    if not supplies:
        raise UndefinedError(
            f"`{system.name}` has no `supply`, and so no load", system.span, "use `supply(..., load = ...)`"
        )
    if sum(supply.multiplicity for supply in supplies) > 1:
        mend = "declare each as a `system`, and ask for it there"
        raise UndefinedError(f"`{system.name}` has several supplies, each with a load of its own", system.span, mend)
    around: set[Node] = {supplies[0]}
    for node in descendants(system):
        if not around.isdisjoint(node.members):
            around.add(node)
            has_crews = isinstance(node, Vote) and node.crews is not None
            if isinstance(node, Standby | Backup) or (has_crews and is_stepped(supplies[0])):
                raise UndefinedError(
                    f"the load left unserved isn't defined for the supply in `{supplies[0].name}`, inside a standby, "
                    "backup or crew group",
                    node.span,
                    "declare the supply as a `system`, and ask for it there",
                )
    return supplies[0]


def _shed_with_stocks(
    composition: Composition, times: Array, context: EvaluationContext, by_start: bool
) -> tuple[Array, list[str]]:
    """The system is linear in the supply, so the share served can stand in for the supply's chance of working."""
    loaded = 1 if by_start else float((loads_of(composition.supplies[0]) > 0).mean())

    def shares(supply: Supply, outage: Outage, times: Array) -> Iterator[Array]:
        for lost in outage.shed(whole_steps(times, supply)):
            given_a_load = lost if by_start else lost.mean(axis=-1, keepdims=True) / (loaded or 1)
            yield np.stack([1 - given_a_load, given_a_load], axis=1)

    distinct, places = np.unique(times, return_inverse=True)
    mission = Mission(composition, context, whole_load=False)
    chances = mission.chances_by_start(distinct, shares) if by_start else mission.chances(distinct, shares)[..., None]
    mission.refuse_if_wide(chances.mean(axis=-1))
    return chances[:, 1, places] * loaded, mission.approximations
