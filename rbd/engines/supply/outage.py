"""One supply through an outage, by the best method that its stocks and size allow.

Each result is a pair, pessimistic and then optimistic. The two are equal where the method is exact.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.supply.dispatch import is_enough, loads_of, on_steps_of
from rbd.engines.supply.effort import OUTAGE_WORK, STEP_OVERHEAD, allow, allowance, refusal
from rbd.engines.supply.fleet import Fleet
from rbd.engines.supply.fuel import Fuel
from rbd.engines.supply.generators import GeneratorOutage
from rbd.engines.supply.stock_chain import StockChain, TooManyMoves, possible_moves
from rbd.engines.supply.stock_outage import StockOutage, work_of_a_move
from rbd.engines.supply.stocks import BinnedStocks, ExactStocks, StockedSupply
from rbd.model.errors import listing
from rbd.model.limits import Limit
from rbd.model.structure import Supply
from rbd.model.supplies import step_of
from rbd.model.values import Array

STOCK_MOVES = Limit("RBD_MAX_STOCK_MOVES", 12_000_000, "moves between levels of charge or fuel")
STOCK_BINS = Limit("RBD_MAX_STOCK_BINS", 256, "bins of charge or fuel")

# The effort that goes into accuracy follows the limit on moves.
_EXACT_SHARE, _BINNED_SHARE = 0.02, 0.16
_WORK_PER_ALLOWED_MOVE = 150
_SHARE_FOR_DAILY_CYCLES, _SHARE_FOR_SHEDDING = 0.4, 0.6
_LEVELS_PER_MOVE = 4

_WORK_TO_FIND_A_MOVE = 400
_TRIAL_BINS = 4
_USEFUL_FUEL_BINS = 32
_FUEL_IS_BOUNDED = "the fuel burnt is only bounded"

FOR_EVER = 1e290
"""Hours."""


class Outage:
    def __init__(self, supply: Supply, fleet: Fleet, context: EvaluationContext) -> None:
        self._supply, self._context, self.fleet = supply, context, fleet
        kinds, value = [store.equipment for store in fleet.stores], context.values.scalar
        energy = np.array([value(kind.energy) for kind in kinds if kind.energy])
        efficiency, loads = np.array([value(kind.efficiency) for kind in kinds]), loads_of(supply)
        charge = np.array([on_steps_of(supply, kind.charge_profile or value(kind.charge)) for kind in kinds])
        fuel = np.inf if supply.fuel is None else float(supply.fuel)
        self._plant = StockedSupply(
            fleet, loads, float(step_of(supply)), energy, efficiency, charge.reshape(-1, len(loads)), fuel
        )
        self._fuel = Fuel(self._plant)
        self._built: dict[tuple[bool, bool], list[StockOutage]] = {}
        self.approximations: dict[str, str] = {}
        """Why the two bounds may differ, by cause."""

    @cached_property
    def _generators(self) -> GeneratorOutage:
        return GeneratorOutage(self.fleet, self._plant.loads, self._plant.hours)

    @cached_property
    def longest(self) -> float:
        """No start survives this many steps."""
        loads = self._plant.loads
        return min(
            self._fuel.longest_outage(), np.inf if is_enough(self.fleet.capacity[-1], loads).all() else len(loads)
        )

    def survival(self, steps: Array) -> Iterator[Array]:
        """For each count of steps, rising and whole or not: that all are met or one isn't, by bound, side and start."""
        certain = np.zeros((2, 2, len(self._plant.loads)))
        certain[:, 0] = 1
        for _ in steps[steps == 0]:
            yield certain
        if len(open_steps := steps[(steps > 0) & (steps < self.longest)]):
            yield from self._survival(open_steps)
        for _ in steps[steps >= self.longest]:
            yield certain[:, ::-1]

    def _survival(self, steps: Array) -> Iterator[Array]:
        fuel_counts = self._fuel.can_run_out(steps[-1])
        # On steady generators the load alone says when the fuel ends.
        is_plain = not self.fleet.stores and (self.fleet.free == self.fleet.free[-1]).all()
        chains = self._chains(steps[-1], with_fuel=True) if fuel_counts and not is_plain else []
        if (fuel_counts := fuel_counts and not chains) and not is_plain:
            self.approximations["fuel"] = _FUEL_IS_BOUNDED
        if chains or self.fleet.stores:
            chains = chains or self._chains(steps[-1], with_fuel=False)
            self._allow(sum(chain.work(steps) for chain in chains))
            runs = [chain.survival(steps) for chain in chains]
        else:
            self._allow(self._generators.work(steps))
            runs = [self._generators.survival(steps)]
        risks = self._fuel.risks(steps) if fuel_counts else None
        for count, *bounds in zip(steps, *runs, strict=True):
            chances = np.array([bounds[0], bounds[-1]])
            if risks:
                lost = self._fuel.lost(count, chances[:, 0], next(risks))
                chances[:, 0] -= lost
                chances[:, 1] += lost
            yield chances

    def ceiling(self, times: Array) -> Array:
        """No start's chance of surviving is more than this: that generation could lately still carry the mean load."""
        mean, generation = self._plant.loads.mean(), self.fleet.generation.mean(axis=1)
        able = is_enough(generation, mean)
        if able.all():
            return np.ones(len(times))
        earlier = times - (self._fuel.steps_to_drain(mean - generation[~able].max()) + 1) * self._plant.hours
        parts = np.array_split(earlier.clip(0), min(len(times), 1 + len(times) * len(self.fleet) // 1_000_000))
        return np.where(earlier < 0, 1, np.concatenate([able @ self.fleet.at(part) for part in parts]))

    @property
    def everlasting(self) -> float:
        """The chance that members which never fail carry every load, with no stock that runs out."""
        lasting = self.fleet.generation if self._plant.fuel == np.inf else self.fleet.free
        able = is_enough(lasting, self._plant.loads).all(axis=1)
        return float(able @ self.fleet.at(np.array([FOR_EVER]))[:, 0])

    def shed(self, steps: Array) -> Iterator[Array]:
        """For each whole count of steps, rising from 1: the share that the last one sheds, by bound and start."""
        fuel_counts = self._fuel.can_run_out(steps[-1])
        if fuel_counts and (chains := self._chains(steps[-1], with_fuel=True, shedding=True)):
            return self._shed(chains, steps)
        if fuel_counts or not self.fleet.stores:
            self._allow((steps[-1] + 20 * len(steps)) * (len(self.fleet) * len(self._plant.loads) + STEP_OVERHEAD))
        if self.fleet.stores:
            unlimited = self._shed(self._chains(steps[-1], with_fuel=False, shedding=True), steps)
        else:
            unlimited = (np.array([self._fuel.shed_within(count, np.inf)] * 2) for count in steps)
        if not fuel_counts:
            return unlimited
        self.approximations["fuel"] = _FUEL_IS_BOUNDED
        if self.fleet.stores or self.fleet.varies:
            return self._fuel.shed_from_unlimited(steps, unlimited)
        return self._fuel.shed(steps, (down for _, down in self._generators.survival(steps)))

    def _shed(self, chains: list[StockOutage], steps: Array) -> Iterator[Array]:
        self._allow(sum(chain.work(steps) for chain in chains))
        runs = zip(*(chain.survival(steps) for chain in chains), strict=True)
        return (np.array([bounds[0][1], bounds[-1][1]]) for bounds in runs)

    @property
    def settles(self) -> bool:
        """Whether `steps_survived` applies."""
        return self.fleet.is_ageless and self._plant.fuel == np.inf

    def steps_survived(self, discounts: Array) -> Array:
        """By bound and discount: the sum over n from 1 of exp(-discount n) times the chance of surviving n steps."""
        runs = self._chains(np.inf, with_fuel=False) if self.fleet.stores else [self._generators]
        self._allow(len(discounts) * sum(run.settling_work for run in runs))
        return np.array([[run.steps_survived(discount) for discount in discounts] for run in runs])[[0, -1]]

    def _allow(self, work: float) -> None:
        allow(OUTAGE_WORK, work, self._supply, self._context)

    def _chains(self, steps: float, *, with_fuel: bool, shedding: bool = False) -> list[StockOutage]:
        """One exact chain, or two binned ones. With fuel, none where the bins would be too coarse to be of use."""
        steps, built = np.ceil(steps), self._built.get((with_fuel, shedding))
        if built is None or any(run.chain.depth < steps for run in built):
            plant = replace(self._plant, fuel=self._plant.fuel if with_fuel else np.inf, shedding=shedding)
            try:
                built = list(map(StockOutage, self._build(plant, steps if built is None else 4 * steps)))
            except TooManyMoves:
                if not with_fuel:
                    raise refusal(STOCK_MOVES, self._supply) from None
                built = []
            self._built[with_fuel, shedding] = built
        return built

    def _build(self, plant: StockedSupply, steps: float) -> list[StockChain]:
        most = STOCK_MOVES.value
        if len(plant.fleet) * max(len(plant.fleet), len(plant.loads)) > most:
            raise TooManyMoves
        with contextlib.suppress(TooManyMoves):
            return [StockChain(plant, ExactStocks(plant), steps, _EXACT_SHARE * most)]
        bins, trial = self._affordable_bins(plant, steps)
        binned = ["charge"] * bool(self.fleet.stores) + ["fuel"] * (plant.fuel < np.inf)
        self.approximations["bins"] = f"{listing(binned)} {'is' if len(binned) == 1 else 'are'} kept in {bins} bins"
        lower = StockChain(plant, BinnedStocks(plant, bins, upward=False), steps, most)
        return [
            lower,
            trial if bins == _TRIAL_BINS else StockChain(plant, BinnedStocks(plant, bins, upward=True), steps, most),
        ]

    def _affordable_bins(self, plant: StockedSupply, steps: float) -> tuple[int, StockChain]:
        """From the moves that a few bins add to those that there would be with none; and the chain of that trial."""
        most, stocks = STOCK_MOVES.value, len(plant.stocks_at_start)
        fewest = _USEFUL_FUEL_BINS if plant.fuel < np.inf else _TRIAL_BINS
        levels = (_LEVELS_PER_MOVE * most / (len(plant.fleet) * len(plant.loads))) ** (1 / stocks)
        unbinned = len(plant.loads) * int(possible_moves(plant).sum())
        if levels < fewest + BinnedStocks.MORE_LEVELS or unbinned > most:
            raise TooManyMoves
        to_run = 2 * work_of_a_move(plant) * (steps if steps < np.inf else 1)
        each_move = to_run + _WORK_TO_FIND_A_MOVE * max(1, len(self.fleet.stores)) ** 2
        budget = min(_BINNED_SHARE * most, _WORK_PER_ALLOWED_MOVE * most / to_run)
        budget *= (_SHARE_FOR_DAILY_CYCLES if plant.cycles_daily and not plant.fleet.varies else 1) * (
            _SHARE_FOR_SHEDDING if plant.shedding else 1
        )
        room = unbinned + budget * (_TRIAL_BINS / fewest) ** stocks if fewest > _TRIAL_BINS else most
        affordable = allowance(OUTAGE_WORK, self._context) / each_move
        try:
            few = BinnedStocks(plant, _TRIAL_BINS, upward=True)
            trial = StockChain(plant, few, steps, min(room, affordable))
        except TooManyMoves:
            if plant.fuel == np.inf and affordable < room:
                self._allow((affordable + 1) * each_move)
            raise
        added = max(trial.size - unbinned, trial.size / 4)
        bins = max(_TRIAL_BINS, _TRIAL_BINS * (min(budget, (most - unbinned) / 2) / added) ** (1 / stocks))
        return max(1, int(min(bins, STOCK_BINS.value, levels - BinnedStocks.MORE_LEVELS))), trial
