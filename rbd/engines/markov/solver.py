"""The solver for a whole that holds standby groups or crews."""

from __future__ import annotations

import numpy as np

from rbd.engines.chances import Chances, LongRun, Setting
from rbd.engines.markov.bounds import WORST, note_error, recovery, refine
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain, Numbers, Search, chain_of
from rbd.engines.markov.elimination import long_run_shares
from rbd.engines.markov.events import Events, TermValues
from rbd.engines.markov.transients import Transient, transient_of
from rbd.engines.units import check_long_run, check_repaired
from rbd.model.structure import Node, units
from rbd.model.values import Array, Values


def stationary(numbers: Numbers, budget: Budget) -> Array:
    """The long-run chance of each state. What leaves the explored states is sent straight home."""
    transitions, homes = numbers.transitions, numbers.transitions.homes
    closed = transitions.plus(np.arange(len(homes)), homes, numbers.unexplored_rates)
    return long_run_shares(closed, budget) * transitions.totals(homes, numbers.start)[homes]


def check_recovers(events: Events, node: Node, values: Values) -> None:
    """Refuse, naming the units at fault, unless every failure is repaired."""
    plant = events.plant
    check_long_run(units(node), values)
    waiting = set(plant.under(member for group in plant.standbys.values() for member in group.members))
    idling = (number for number, pool in plant.pools.items() if pool.idle_rate is not None and number in waiting)
    check_repaired([plant.pools[number].unit for number in (*idling, *events.change_overs.on_demand)])


class MarkovSolver:
    """Solves a whole as one continuous-time Markov chain."""

    def __init__(self, whole: Node) -> None:
        self._whole = whole
        self._chains: dict[str, Chain] = {}
        """One for each regime. A complete chain serves every design that has the same zeros."""
        self._transients: dict[str, tuple[object, Transient]] = {}

    def long_run(self, setting: Setting) -> LongRun:
        values, budget = setting.values, Budget(self._whole)
        if chain := self._known_chain("long_run", values):
            return long_run_of(chain, values, budget)[0]
        search = Search(self._whole, budget, values, repairs=True, until_failure=False)
        check_recovers(search.events, self._whole, values)
        away = recovery(search.events, values)

        def solve(chain: Chain) -> tuple[LongRun, float]:
            result, leak, left_out = long_run_of(chain, values, budget)
            if chain.is_complete:
                self._chains["long_run"] = self._chains["from_new"] = chain
                return result, 0
            unknown = left_out + (leak and leak * away.time)
            errors = np.array([unknown, unknown, leak + unknown * away.failure_rate])
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                return result, float(np.where(errors, errors / np.concatenate(result), 0).max())

        result, error = refine(search, solve)
        if not error <= WORST:
            raise budget.refusal()
        note_error(setting, f"The long run of `{self._whole.name}` comes", "each figure may be off", error)
        return result

    def mission(self, times: Array, setting: Setting) -> Chances:
        chances = self._over_time("mission", times, setting.values, Budget(self._whole))
        if not self._chains["mission"].plant.layout.is_monotone:
            setting.note(f"With nothing repaired, `{self._whole.name}` counts as failed once it has fallen short.")
        return chances

    def from_new(self, times: Array, setting: Setting) -> Chances:
        return self._over_time("from_new", times, setting.values, Budget(self._whole, frugal=setting.frugal))

    def _known_chain(self, regime: str, values: Values) -> Chain | None:
        chain = self._chains.get(regime)
        return chain if chain and chain.plant.layout.figures.suit(values) else None

    def _over_time(self, regime: str, times: Array, values: Values, budget: Budget) -> Chances:
        repairs = regime == "from_new"
        chain = self._chains[regime] = self._known_chain(regime, values) or chain_of(
            self._whole, budget, values, repairs=repairs, until_failure=not repairs
        )
        key = chain, budget.frugal, TermValues(chain.plant, values).figures
        known, transient = self._transients.pop(regime, (None, None))
        if known != key or not transient:
            numbers = chain.numbers(values)
            transient = transient_of(numbers.transitions, numbers.start, budget)
        chances = transient.at(times, np.stack([chain.up, ~chain.up], axis=1).astype(float))[0]
        self._transients[regime] = key, transient
        return Chances(*np.minimum(chances.T, 1))


def long_run_of(chain: Chain, values: Values, budget: Budget) -> tuple[LongRun, float, float]:
    """Also the rate at which the explored states are left, and the chance of starting outside them."""
    numbers = chain.numbers(values)
    chances, transitions = stationary(numbers, budget), numbers.transitions
    failing = chain.up[transitions.sources] & ~chain.up[transitions.targets]
    frequency = chances[transitions.sources[failing]] @ transitions.rates[failing]
    result = LongRun(*np.array([[chances[chain.up].sum()], [chances[~chain.up].sum()], [frequency]]))
    return result, float(chances @ numbers.unexplored_rates), numbers.unexplored_start
