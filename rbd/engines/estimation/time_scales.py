"""How long a system takes to forget how it started, and the state that it starts from for the long run."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from rbd.engines.estimation.lookahead import failure_rate
from rbd.engines.estimation.scope import check_long_run, trend_period
from rbd.engines.simulation.durations import Duration
from rbd.engines.simulation.events.repairs import Phase
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import State
from rbd.engines.simulation.streams import Purpose
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Serviced, units
from rbd.model.values import Array

_LEFT_OVER = 1e-3
"""The share of a repair's time that may still be unseen when the burn-in ends."""
_LIVES_TO_SETTLE = 3
_LONGEST_PERIOD, _LONGEST_WITH_NOISE = 10**7, 87_600
_HAZARDS = np.append(0, np.geomspace(1e-6, 60, 400))


def _equilibrium(duration: Duration, until: float = math.inf) -> tuple[Array, Array]:
    """Ages, and the share of all the time spent in the duration that is spent below each."""
    ages = np.append(0, np.minimum(duration.after_hazard(_HAZARDS), until))
    survival = np.append(1, np.exp(-_HAZARDS))
    areas = np.append(0, np.cumsum(np.diff(ages) * np.sqrt(survival[1:] * survival[:-1])))
    return ages, areas / (areas[-1] or 1)


def _memory(duration: Duration) -> float:
    ages, shares = _equilibrium(duration)
    return float(np.interp(1 - _LEFT_OVER, shares, ages))


class TimeScales:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._plant, self._units = simulator, simulator.plant, simulator.units
        own = self._units
        self._replaced_at = [float(r.age) if (r := u.equipment.replacement) else math.inf for u in own.nodes]
        rates = [failure_rate(law, math.inf, age) for law, age in zip(own.laws, self._replaced_at, strict=True)]
        self._rates = np.array(rates) + 1 / own.idle_lives.means
        self._down_times = np.where(own.repairs.ends, own.repairs.means, 0) + own.test_interval / 2
        self._in_step = own.lives.ends & own.lives.is_fixed & own.repairs.ends & own.repairs.is_fixed & ~own.is_tested
        self._in_step &= own.lives.means <= self._replaced_at
        self._services = [node for node in self._plant.nodes if isinstance(node, Serviced)] if simulator.jobs else []
        self.is_mended = own.repairs.ends | own.hides_running_failures
        self.slow = (own.lives.ends | own.idle_lives.ends | (own.fails_to_start > 0)) & ~self.is_mended
        """The units that can fail for good."""

    @cached_property
    def grace(self) -> float:
        """How long a supply in steps takes to show a change, and its stores to recover."""
        stocked = [fleet for fleet in self._plant.fleets.values() if fleet.has_stocks]
        return max((2 * f.steps.hours + 4 * float(f.energy.sum()) / (f.peak or math.inf) for f in stocked), default=0.0)

    @cached_property
    def memory(self) -> float:
        """After so long, no outage, queue or stock shows that all was up at the start."""
        own, crews = self._units, self._units.crews
        repair = max((_memory(each) for each in set(own.repairs.each) if each.mean < math.inf), default=0.0)
        if len(crews.units):
            busy = float(((self._rates * self._down_times)[crews.units] @ crews.needs / crews.sizes).max())
            repair *= min(1 / (1 - min(busy, 0.9)) ** 2, len(crews.units))
        waits = [
            float(own.test_interval.max(initial=0)),
            max((_memory(shelf.lead_time) for shelf in own.stocks.shelves), default=0),
            max((float(node.hold) for node in self._plant.nodes if isinstance(node, Backup)), default=0),
            max((delays.longest() for delays, _ in self._simulator.delays), default=0),
            2 * max((float(node.takes) for node in self._services), default=0) * len(self._services),
            max((float(r.takes) for unit in own.nodes if (r := unit.equipment.replacement)), default=0),
            max((float(node.every) for node in self._services), default=0),
            10 * self.grace,
            20 * max((self._plant.noises.steps(balance).hours for balance in self._plant.balances), default=0),
        ]
        return repair + sum(waits) or 1.0

    @cached_property
    def _cycles(self) -> list[Fraction]:
        own = self._units
        hours = [
            *own.test_interval[own.is_tested],
            *(own.lives.means + own.repairs.means)[self._in_step],
            *(float(node.every) for node in self._services),
            *(trend_period(balance) or 0 for balance in self._plant.balances),
        ]
        return [Fraction(each).limit_denominator(3600) for each in set(hours) if each]

    @property
    def longest_cycle(self) -> float:
        return float(max(self._cycles, default=0))

    @cached_property
    def period(self) -> float:
        """After which tests, services and fixed cycles all repeat together, or else a time that is long beside each."""
        if not self._cycles:
            return 0.0
        common: Fraction = math.lcm(*(each.numerator for each in self._cycles)) / Fraction(
            math.gcd(*(each.denominator for each in self._cycles))
        )
        return float(
            min(
                float(common), max(_LONGEST_WITH_NOISE if self._plant.balances else _LONGEST_PERIOD, self.longest_cycle)
            )
        )

    @cached_property
    def _duty(self) -> Array:
        """Roughly the share of time that each unit is under load."""
        own, duty = self._units, np.ones(self._units.count)
        down = self._rates * self._down_times + own.dead + self.slow
        for group in dict.fromkeys(group for group, _ in self._simulator.slots.pairs):
            inside = [[own.number[unit] for unit in units(member)] for member in group.members]
            shares = np.minimum([down[each].sum() for each in inside], 1)
            for place in range(group.need, len(inside)):
                spares = [unit for unit in inside[place] if own.nodes[unit] in self._plant.spares]
                duty[spares] *= min(1, shares[: group.need].sum()) * shares[group.need : place].prod()
        return duty

    @cached_property
    def event_rate(self) -> float:
        """Roughly the events of one run in an hour."""
        cycling = self._duty * self._rates * self.is_mended / (1 + self._rates * self._down_times)
        replaced = self._duty / self._replaced_at if self._simulator.jobs else np.zeros(1)
        fleets = [fleet for fleet in self._plant.fleets.values() if fleet.is_stepped]
        steps = sum((1 if fleet.has_stocks and len(fleet.loads) > 1 else 0.1) / fleet.steps.hours for fleet in fleets)
        steps += sum(0.1 / self._plant.noises.steps(balance).hours for balance in self._plant.balances)
        return float(
            2 * cycling.sum() + 3 * replaced.sum() + sum(3 / float(each.every) for each in self._services) + steps
        )

    @cached_property
    def settling(self) -> float:
        """After so long from new, the ages of the units are as in the long run, and what can fail for good has."""
        own, times = self._units, [0.0]
        for unit in np.flatnonzero((own.lives.ages & ~self._in_step) | self.slow).tolist():
            life, until = own.lives.each[unit], self._replaced_at[unit]
            early, middle, late = np.minimum(life.after_hazard(np.array([0.17, 0.7, 7.0])), until).tolist()
            # Lives that hardly scatter stay in step for many cycles.
            cycles = (
                _LIVES_TO_SETTLE + min(0.1 / max(1 - early / middle, 1e-3) ** 2, 1000) if 0 < middle < math.inf else 0
            )
            hours = late if self.slow[unit] else max(late, cycles * middle)
            times.append(hours / self._duty[unit] if self._duty[unit] and own.lives.ends[unit] else math.inf)
        return self.memory + max(times)

    @property
    def is_steady(self) -> bool:
        """Whether, past its memory, the system fails at one rate in every run."""
        has_fuel = any(fleet.stock < math.inf for fleet in self._plant.fleets.values())
        return self.settling == self.memory and not self._cycles and not has_fuel

    @cached_property
    def has_a_long_run(self) -> bool:
        try:
            check_long_run(self._plant.root)
        except MetricError:
            return False
        return True

    def age(self, state: State) -> None:
        """Give each unit that ages the age that it has at a random moment of the long run."""
        own, tables = self._units, {}
        for unit in np.flatnonzero(own.lives.ages).tolist():
            columns = np.flatnonzero(state.phase[unit] == Phase.WORKING)
            numbers, life = np.full(len(columns), unit), own.lives.each[unit]
            if self._in_step[unit]:
                ages = state.now[columns] % (cycle := life.mean + own.repairs.means[unit])
                own.set_ages(state, numbers, columns, np.minimum(ages, life.mean))
                late = ages >= life.mean
                own.fail(state, numbers[late], columns[late])
                own.set_repair_work(state, numbers[late], columns[late], cycle - ages[late])
                continue
            if (key := (life, self._replaced_at[unit])) not in tables:
                tables[key] = _equilibrium(*key)[::-1]
            chances = state.uniforms(columns, own.keys[numbers], Purpose.CHANCE, 1)
            own.set_ages(state, numbers, columns, np.interp(chances, *tables[key]))
