"""The solver for a dependent group that holds standby groups or crews."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rbd.engines.core.chances import UNDERFLOW, Chances, EvaluationContext, LongRun
from rbd.engines.core.evaluation import Timed
from rbd.engines.core.units import check_long_run, check_repaired
from rbd.engines.markov.bounds import WORST, note_error, recovery, refine, relative_error
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain, Numbers, Search
from rbd.engines.markov.conditioning import conditioning_of
from rbd.engines.markov.elimination import long_run_shares
from rbd.engines.markov.events import Events, TermValues
from rbd.engines.markov.transients import DENSE_STATES, Transient, transient_of
from rbd.model.errors import listing
from rbd.model.limits import LimitError
from rbd.model.structure import Node, units
from rbd.model.values import Array, Values


def stationary(numbers: Numbers, budget: Budget) -> Array:
    """The long-run chance of each state. What leaves the explored states is sent straight home."""
    transitions, homes = numbers.transitions, numbers.transitions.homes
    closed = transitions.plus(np.arange(len(homes)), homes, numbers.unexplored_rates)
    return long_run_shares(closed, budget) * transitions.totals(homes, numbers.start)[homes]


def check_recovers(events: Events, node: Node, values: Values) -> None:
    """Refuse, naming the units at fault, unless every failure is repaired."""
    space = events.space
    check_long_run(units(node), values)
    idling = (
        number for number, pool in space.pools.items() if pool.idle_rate is not None and number in space.in_standby
    )
    check_repaired([space.pools[number].unit for number in (*idling, *events.change_overs.on_demand)])


class MarkovSolver:
    """Solves a dependent group as one continuous-time Markov chain."""

    def __init__(self, group: Node) -> None:
        self._group = group
        self._conditioning = conditioning_of(group)
        self._chains: dict[str, tuple[Chain, Values]] = {}
        """One for each regime. A complete chain serves every design that has the same zeros."""
        self._transients: dict[str, tuple[object, Transient]] = {}
        self._refusals: dict[tuple[str, bool], tuple[Values, LimitError]] = {}

    def long_run(self, context: EvaluationContext) -> LongRun:
        with self._budget("long_run", context.values) as budget:
            if chain := self._known_chain("long_run", context.values):
                return self._long_run_of(chain, context, budget)[0]
            result, error = self._explore_long_run(context, budget)
            if not error <= WORST:
                raise budget.refusal()
        note_error(context, "long_run", f"The long run of `{self._group.name}` comes", "each figure may be off", error)
        return result

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        chances = self._over_time("mission", times, context, frugal=False)
        if not self._chains["mission"][0].space.lumping.is_monotone:
            context.note(f"With nothing repaired, `{self._group.name}` counts as failed once it has fallen short.")
        return chances

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        return self._over_time("from_new", times, context, frugal=context.frugal)

    @contextmanager
    def _budget(self, regime: str, values: Values, *, frugal: bool = False) -> Iterator[Budget]:
        """Several metrics ask the same thing in turn, and only the first should wait for a refusal."""
        refused, error = self._refusals.get((regime, frugal), (None, None))
        if error and refused is values:
            raise error
        try:
            yield Budget(self._group, frugal=frugal)
        except LimitError as refusal:
            self._refusals[regime, frugal] = values, refusal
            raise

    def _known_chain(self, regime: str, values: Values) -> Chain | None:
        chain, explored_for = self._chains.get(regime, (None, None))
        serves = chain and (explored_for is values or (chain.is_complete and chain.space.lumping.figures.suit(values)))
        return chain if serves else None

    def _explore_long_run(self, context: EvaluationContext, budget: Budget) -> tuple[LongRun, float]:
        core, values = self._conditioning.core, context.values
        check_long_run(units(self._group), values)
        search = Search(core, budget, values, repairs=True, until_failure=False)
        check_recovers(search.events, core, values)

        def solve(chain: Chain) -> tuple[LongRun, float]:
            if chain.is_complete:
                self._chains["long_run"] = self._chains["from_new"] = chain, values
            return self._long_run_of(chain, context, budget)

        return refine(search, solve)

    def _over_time(self, regime: Timed, times: Array, context: EvaluationContext, *, frugal: bool) -> Chances:
        values, repairs = context.values, regime == "from_new"
        with self._budget(regime, values, frugal=frugal) as budget:
            if not (chain := self._known_chain(regime, values)):
                search = Search(self._conditioning.core, budget, values, repairs=repairs, until_failure=not repairs)
                if frugal:
                    search.extend(DENSE_STATES, budget.left / 2)
                else:
                    any(search.rounds(budget.left / 2))  # Stops early where the chain is out of reach.
                if not (chain := search.chain()).is_complete and frugal:
                    raise budget.refusal()
                self._chains[regime] = chain, values
        key = chain, frugal, TermValues(chain.space, values).figures
        known, transient = self._transients.pop(regime, (None, None))
        if known != key or not transient:
            transient = transient_of(*chain.numbers(values).with_a_sink(), Budget(self._group, frugal=frugal))
        cases, outside = self._conditioning.cases(chain), self._conditioning.over_time(chain, regime, times, context)
        # The last state is the sink, and has a reading of its own.
        chances = transient.at(times, np.append(cases, outside.up.shape[1]))[0]
        self._transients[regime] = key, transient
        up, down = (np.minimum((chances[:, :-1] * side).sum(axis=1), 1) for side in outside)
        if not (error := relative_error(chances[:, -1], np.minimum(up, down))) <= WORST:
            raise budget.refusal()
        subject = f"The {'point availability' if repairs else 'reliability'} of `{self._group.name}` comes"
        note_error(context, "from_new" if repairs else "mission", subject, "each chance may be off", error)
        return Chances(up, down)

    def _long_run_of(self, chain: Chain, context: EvaluationContext, budget: Budget) -> tuple[LongRun, float]:
        """With a bound on its relative error."""
        numbers = chain.numbers(context.values)
        chances, (sources, targets, rates, _, _) = stationary(numbers, budget), numbers.transitions
        cases = self._conditioning.cases(chain)
        up, down, frequency = (side[cases] for side in self._conditioning.long_run(chain, context))
        # Each difference is taken on the side where both chances are small.
        falls = np.where(down[targets] < up[sources], down[targets] - down[sources], up[sources] - up[targets]).clip(0)
        result = np.array([chances @ up, chances @ down, chances @ frequency + chances[sources] @ (rates * falls)])
        if not result[1] and (falls.any() or not chain.is_complete):
            result[1] = UNDERFLOW
        if names := listing(dict.fromkeys(f"`{unit.equipment.name}`" for unit in chain.events.drawn_once())):
            context.note(
                f"In `{self._group.name}`, fixed chances (in {names}) are drawn once and never repaired: "
                "they count as downtime, but cause no failures themselves."
            )
        if chain.is_complete:
            return LongRun(*result[:, None]), 0
        away, leak = recovery(chain.events, context.values), float(chances @ numbers.unexplored_rates)
        unknown = numbers.unexplored_start + (leak and leak * away.time)
        errors = [unknown, unknown, leak + unknown * (away.failure_rate + self._conditioning.failure_rate(context))]
        return LongRun(*result[:, None]), relative_error(errors, result)
