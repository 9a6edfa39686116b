"""The units to blame: for each, a system's figure with it perfect and with it out, and the share of each cut set."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.compiler import compile_plan
from rbd.engines.cuts.rewrites import as_if_independent
from rbd.engines.estimation import scope
from rbd.engines.estimation.attribution import Attribution
from rbd.engines.estimation.errors import Estimate
from rbd.engines.estimation.forced import COARSER
from rbd.engines.estimation.parts import SampledPart
from rbd.engines.estimation.refinement import Effort, Goal
from rbd.engines.estimation.sampling import Sampler
from rbd.engines.estimation.scores import Scores
from rbd.engines.estimation.starts import Case
from rbd.engines.simulation.histories import sum_by_lane
from rbd.model.equipment import CERTAIN, Equipment
from rbd.model.estimation import Estimation
from rbd.model.forcing import made_perfect
from rbd.model.metrics import Metric
from rbd.model.rewrites import replaced
from rbd.model.structure import Node, Standby, Unit, Vote
from rbd.model.values import Array

_MOST_EXPOSURE = 2.5
"""In a mission, a unit with more cumulative hazard so seldom lasts that its ratio would show nothing."""


class SeenCut(NamedTuple):
    units: frozenset[Unit]
    change_overs: frozenset[Standby] = frozenset()
    """Those that had failed, or were still under way."""
    others: frozenset[Node] = frozenset()
    """Parts whose state is more than that of their units, such as a supply with storage."""


class Blame:
    """Of a chance of being down, or of the load not served. Units are those of `part.system`, which are written out."""

    def __init__(self, system: Node, metric: Metric, time: float, context: EvaluationContext) -> None:
        scope.check(system, metric)
        assert metric.regime
        self._system, self._metric, self._regime, self._time, self._context = (
            system,
            metric,
            metric.regime,
            time,
            context,
        )
        self._estimation = estimation = context.estimation or Estimation()
        self.part = SampledPart(system, estimation.seed)
        self._effort = effort = Effort.of(system, context)
        self._sampler = self._start(self.part, attributed=True)
        assert isinstance(self._sampler.scores, Attribution)
        self._scores, self._number = self._sampler.scores, self._sampler.plant.simulator.units.number
        effort.refine(
            lambda: [Goal.relative(self.total, 1.5 * estimation.precision, is_chance=not metric.needs_supply)]
        )
        self._named = {unit.name: unit for unit in self._number}
        context.note_estimates()

    def unit(self, name: str) -> Unit:
        return self._named[name]

    def _start(self, part: SampledPart, cases: Sequence[Case] = (Case(),), *, attributed: bool = False) -> Sampler:
        plant, supply = part.new_plant(self._regime, self._metric.needs_supply)
        make = functools.partial(Attribution, weights=None) if attributed else Scores
        scores = make(plant.simulator, plant.branches, self._regime, supply=supply)
        window = part.window(self._regime, self._time, supply)
        return self._effort.start(Sampler(plant, self._regime, window, self._estimation.seed, scores, cases))

    def _mean(self, sampler: Sampler, values: Array, case: int = 0) -> Estimate:
        """Per hour in the long run."""
        hours = sampler.window if self._regime == "long_run" else 1.0
        return sampler.mean(values, min(hours, sampler.plant.scales.memory) * sampler.can_fail, case) / hours

    def _figure(self, sampler: Sampler, case: int = 0) -> Estimate:
        return self._mean(sampler, np.sum([sampler.scores[name] for name in self._scores.figure_names], axis=0), case)

    @property
    def total(self) -> Estimate:
        return self._figure(self._sampler)

    def perfect(self, alike: Sequence[Unit]) -> Estimate:
        """With one of these units never failing."""
        scores, sampler, numbers = self._scores, self._sampler, [self._number[unit] for unit in alike]
        life = sampler.plant.simulator.units.lives.each[numbers[0]]
        if self._regime == "mission" and life.hazard(self._time) > _MOST_EXPOSURE:
            again = self._start(
                SampledPart(made_perfect(self.part.system.root, [alike[0].name]), self._estimation.seed)
            )
            replace(self._effort, allowed=self._effort.allowed / 20, spent=0).refine(
                lambda: [Goal(self._figure(again), 1.5 * self._estimation.precision * self.total.value)]
            )
            return self._figure(again)
        products = np.sum([scores.product(name)[:, numbers] for name in scores.figure_names], axis=0).mean(axis=1)
        figure = self._mean(sampler, products)
        if not figure.value:  # No outage was seen without it, so there are at most as many as a few trunks have.
            return Estimate(0.0, above=self.unseen)
        figure = figure.widened(self.unseen, 0)  # The ratio counts on outages with the unit down, seen or not.
        if self._regime == "mission":
            return figure
        usual = sampler.mean(scores.product(scores.TIME)[:, numbers].mean(axis=1), 0) / sampler.mean(
            scores[scores.TIME], 0
        )
        return figure / usual if usual.value else self.total.widened(self.total.value, 0)

    @property
    def unseen(self) -> float:
        """The most that a kind of outage which no run has shown is likely to add."""
        amounts = self._scores.in_outages[2]
        return (
            3.7 * self.total.value * float(amounts @ amounts / amounts.sum() ** 2)
            if amounts.any()
            else self.total.above
        )

    def out(self, units: Sequence[Unit]) -> list[Estimate]:
        """With each of these out for good."""
        if not units:
            return []
        self._effort = effort = Effort.of(self._system, self._context, 0.5)
        sampler = self._start(self.part, [Case(frozenset([unit])) for unit in units])
        precision = COARSER * self._estimation.precision
        effort.refine(lambda: [Goal.relative(self._figure(sampler, case), precision) for case in range(len(units))])
        return [self._figure(sampler, case) for case in range(len(units))]

    def share(self, in_states: Array) -> Estimate:
        """The part of the figure that each state of `states` counts for so much."""
        trunks, states, amounts = self._scores.in_outages
        figure = self._mean(self._sampler, sum_by_lane(trunks, amounts * in_states[states], self._scores.trunks))
        return Estimate(figure.value, figure.influences, above=0.0 if figure.value else self.unseen)

    def all_down(self, cut: SeenCut) -> Estimate:
        """The part of the figure in which all of a cut set is down."""
        down, astray = self._states
        rows = [*(down[self._number[unit]] for unit in cut.units), *(astray[group] for group in cut.change_overs)]
        return self.share(np.all([np.ones(down.shape[1]), *rows], axis=0).astype(float))

    def in_a_cut_set(self, alike: Sequence[Unit]) -> Estimate:
        """The part of the figure in which a minimal cut set with one given unit of these is down."""
        return self.share(np.array([len(units.intersection(alike)) / len(alike) for units in self._blamed]))

    @functools.cached_property
    def _states(self) -> tuple[Array, dict[Standby, Array]]:
        up, slots = self._scores.outage_states()
        astray: dict[Standby, Array] = {}
        for (group, _), flags in zip(self._sampler.plant.simulator.slots.pairs, slots, strict=True):
            if group.switch is not CERTAIN or group.delay:
                astray[group] = np.maximum(astray.get(group, 0.0), flags)
        return (~up).astype(float), astray

    @functools.cached_property
    def _blamed(self) -> list[frozenset[Unit]]:
        return [frozenset().union(*(cut.units for cut in cuts)) for cuts in self._minimal]

    def cut_sets(self) -> list[SeenCut]:
        """The minimal ones that were seen, the largest share first."""
        _, states, amounts = self._scores.in_outages
        shares: dict[SeenCut, float] = {}
        for cuts, amount in zip(self._minimal, np.bincount(states, amounts, len(self._minimal)), strict=True):
            shares.update((cut, shares.get(cut, 0.0) + amount) for cut in cuts)
        return sorted((cut for cut in shares if cut.units and not cut.others), key=lambda cut: -shares[cut])

    @functools.cached_property
    def _minimal(self) -> list[dict[SeenCut, None]]:
        """For each state: what is left when all that isn't needed is mended, in each of two orders."""
        (down, astray), simulator = self._states, self._sampler.plant.simulator
        events = {Unit(equipment=Equipment("change-over")): group for group in astray}
        of_group = {group: event for event, group in events.items()}

        def with_its_change_over(old: Node, new: Node) -> Node:
            if not isinstance(old, Standby) or old not in of_group:
                return new
            first = Vote(kind="series", need=old.need, members=new.members[: old.need])
            return Vote(
                kind="series", need=2, members=(new, Vote(kind="parallel", need=1, members=(first, of_group[old])))
            )

        plan = compile_plan(as_if_independent(replaced(simulator.plant.root, with_its_change_over)))
        named = {(node.name, node.span, type(node)): node for node in simulator.plant.nodes}
        leaves = [SeenCut(frozenset())] * len(plan.leaves)
        rows = np.zeros((len(plan.leaves), down.shape[1]))
        for row, node in enumerate(leaf.node for leaf in plan.leaves):
            own = node and named.get((node.name, node.span, type(node)))
            if isinstance(node, Unit) and node in events:
                leaves[row], rows[row] = SeenCut(frozenset(), frozenset([events[node]])), astray[events[node]]
            elif isinstance(own, Unit):
                leaves[row], rows[row] = SeenCut(frozenset([own])), down[self._number[own]]
            elif own:
                leaves[row], rows[row] = SeenCut(frozenset(), others=frozenset([own])), down[simulator.row[own]]
        found: list[dict[SeenCut, None]] = [{} for _ in range(down.shape[1])]
        for order in (range(len(rows)), reversed(range(len(rows)))):
            kept = rows * (plan.forward(1 - rows, rows).down[-1] > 0.5)
            for row in order:
                trial = kept[:, (columns := np.flatnonzero(kept[row]))]
                trial[row] = 0
                kept[row, columns] = plan.forward(1 - trial, trial).down[-1] < 0.5 if len(columns) else 0
            for cuts, column in zip(found, kept.T, strict=True):
                pieces = zip(SeenCut(frozenset()), *(leaves[row] for row in np.flatnonzero(column)), strict=True)
                cuts[SeenCut._make(frozenset().union(*each) for each in pieces)] = None
        return found
