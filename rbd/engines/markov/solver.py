"""The solver for a dependent group that holds standby groups or crews."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rbd.engines.core.chances import UNDERFLOW, Chances, EvaluationContext, LongRun
from rbd.engines.core.evaluation import Timed
from rbd.engines.core.units import check_long_run
from rbd.engines.markov.bounds import WORST, note_error, recovery, relative_error
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.conditioning import Conditioning, conditioning_of
from rbd.engines.markov.exploration import Exploration
from rbd.engines.markov.long_run import check_recovers, stationary, unknown_share
from rbd.engines.markov.numerics.transients import Transient, transient_of
from rbd.engines.markov.states.events import TermValues
from rbd.model.errors import listing
from rbd.model.limits import LimitError
from rbd.model.structure import Node, units
from rbd.model.values import Array, Values

_WORTH_A_TRANSIENT = 20_000
"""Over time, a smaller chain takes longer to solve than to explore further."""


class MarkovSolver:
    """Solves a dependent group as one continuous-time Markov chain."""

    def __init__(self, group: Node, conditioning: Conditioning | None = None) -> None:
        self._group = group
        self._conditioning = conditioning or conditioning_of(group)
        self._repaired = Exploration(self._conditioning.core, repairs=True, until_failure=False)
        self._unrepaired = Exploration(self._conditioning.core, repairs=False, until_failure=True)
        self._transients: dict[str, tuple[object, Transient]] = {}
        self._refusals: dict[tuple[str, bool], tuple[Values, LimitError]] = {}

    def long_run(self, context: EvaluationContext) -> LongRun:
        values = context.values
        check_long_run(units(self._group), values)
        with self._budget("long_run", values) as budget:
            result, error = self._repaired.refine(
                values,
                budget,
                lambda chain: self._long_run_of(chain, context, budget),
                check=lambda events: check_recovers(events, values),
            )
            if not error <= WORST:
                raise budget.refusal()
        note_error(context, "long_run", f"The long run of `{self._group.name}` comes", "each figure may be off", error)
        return result

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        return self._over_time("mission", times, context, frugal=False)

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

    def _over_time(self, regime: Timed, times: Array, context: EvaluationContext, *, frugal: bool) -> Chances:
        values, repairs = context.values, regime == "from_new"

        def solve(chain: Chain) -> tuple[Chances, float]:
            if frugal and not chain.is_complete:
                raise budget.refusal()
            if not repairs and not chain.space.lumping.is_monotone:
                context.note(f"With nothing repaired, `{self._group.name}` counts as failed once it has fallen short.")
            # The steps that a transient has taken serve later times too, and have a budget of their own.
            key = chain, frugal, TermValues(chain.space, values).figures, repairs and times.tobytes()
            known, transient = self._transients.pop(regime, (None, None))
            if known != key or not transient:
                own = Budget(self._group, frugal=frugal)
                transient = transient_of(*chain.numbers(values).with_a_sink(), own, times if repairs else None)
            cases, outside = (
                self._conditioning.cases(chain),
                self._conditioning.over_time(chain, regime, times, context),
            )
            # The last state is the sink, and has a reading of its own.
            chances = transient.at(times, np.append(cases, outside.up.shape[1]))[0]
            self._transients[regime] = key, transient
            up, down = (np.minimum((chances[:, :-1] * side).sum(axis=1), 1) for side in outside)
            return Chances(up, down), relative_error(chances[:, -1], np.minimum(up, down))

        budget, exploration = Budget(self._group, frugal=frugal), self._repaired if repairs else self._unrepaired
        result, error = exploration.refine(values, budget, solve, least=_WORTH_A_TRANSIENT)
        if not error <= WORST:
            raise budget.refusal()
        subject = f"The {'point availability' if repairs else 'reliability'} of `{self._group.name}` comes"
        note_error(context, regime, subject, "each chance may be off", error)
        return result

    def _long_run_of(self, chain: Chain, context: EvaluationContext, budget: Budget) -> tuple[LongRun, float]:
        """With a bound on its relative error."""
        numbers, conditioning = chain.numbers(context.values), self._conditioning
        chances = stationary(numbers, budget)
        result, can_fail = conditioning.long_run(chain, numbers.transitions, chances, context, budget)
        if not result[1] and (can_fail or not chain.is_complete):
            result[1] = UNDERFLOW
        if names := listing(dict.fromkeys(f"`{unit.equipment.name}`" for unit in chain.events.drawn_once())):
            context.note(
                f"In `{self._group.name}`, fixed chances (in {names}) are drawn once and never repaired: "
                "they count as downtime, but cause no failures themselves."
            )
        if chain.is_complete:
            return LongRun(*result[:, None]), 0
        unknown, leak = (
            unknown_share(chain, numbers, chances, context.values),
            float(chances @ numbers.unexplored_rates),
        )
        failures = recovery(chain, context.values).failure_rate + conditioning.failure_rate(context)
        errors = [unknown, unknown, (1 + conditioning.timers) * (leak + unknown * failures)]
        return LongRun(*result[:, None]), relative_error(errors, result)
