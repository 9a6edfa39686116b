"""One step of a supply: what serves the load, and what that does to the charge and the fuel."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rbd.model.loads import Profile
from rbd.model.power import Generation
from rbd.model.structure import Supply
from rbd.model.supplies import period_of
from rbd.model.values import Array

ROUNDING = 1e-12
"""A shortfall below this share of the load is a float's rounding: 3 x 0.1 kW carries 0.3 kW."""
STOCK_ROUNDING = 1e-10
"""The same for a stock of charge or fuel, as a share of it when full: its rounding adds up over the steps."""


def on_steps_of(supply: Supply, figure: Profile | float) -> Array:
    """A figure in each step of the supply's period."""
    step, count = period_of(supply)
    return figure.on_steps(step, count) if isinstance(figure, Profile) else np.full(count, figure)


def loads_of(supply: Supply) -> Array:
    """The kW called for in each step, or the one constant load."""
    return np.maximum(_net_loads(supply), 0)


def surplus_of(supply: Supply) -> Array:
    """The kW by which each step's load is below zero."""
    return np.maximum(-_net_loads(supply), 0)


def _net_loads(supply: Supply) -> Array:
    return on_steps_of(supply, supply.load if isinstance(supply.load, Profile) else float(supply.load))


def is_enough(capacity: Any, load: Any) -> Any:
    """Capacity equal to the load is enough."""
    return capacity >= load * (1 - ROUNDING)


def shortfall(capacity: Any, load: Any) -> Array:
    return np.where(is_enough(capacity, load), 0.0, load - capacity)


class Stores(NamedTuple):
    """Arrays with a row for each store, which broadcast against the cases."""

    power: Array
    """kW in or out, at the terminals. Zero for a store that is down."""
    energy: Array
    efficiency: Array


class Step(NamedTuple):
    unserved: Array
    """kW. Exactly zero where the load is met."""
    charge: Array
    fuel: Array


def dispatch(
    load: Any, generation: Generation, stores: Stores, charge: Array, fuel: Any, stock: float, hours: Any
) -> Step:
    """Free power serves first, then generators as far as the fuel goes, then stores. Spare power recharges those.

    `charge` has a row for each store, in kWh. `fuel` is what is left of `stock`; both are infinite where there is no
    limit. A step whose load isn't met still takes all that generators and stores can give.
    """
    available = np.minimum(generation.total, generation.free + fuel / hours)
    generated = np.minimum(available, load)
    power, efficiency = stores.power, stores.efficiency
    lasting = charge * efficiency / np.where(power > 0, power, 1)
    can_give = np.minimum(power, charge * efficiency / hours)
    can_take = np.minimum(power, (stores.energy - charge) / (efficiency * hours))
    given = _level_out(load - generated, can_give, -lasting, power / hours)
    taken = _level_out(available - generated, can_take, lasting, power / (hours * efficiency**2))
    unserved = load - generated - given.sum(axis=0)
    nearly_empty = (stores.energy * (can_give < power)).sum(axis=0) + np.where(available < generation.total, stock, 0)
    return Step(
        np.where(
            unserved > ROUNDING * load + STOCK_ROUNDING * np.minimum(nearly_empty / hours, 1e3 * load), unserved, 0
        ),
        np.clip(charge + (taken * efficiency - given / efficiency) * hours, 0, stores.energy),
        np.maximum(fuel - np.maximum(generated + taken.sum(axis=0) - generation.free, 0) * hours, 0),
    )


def _level_out(amount: Array, limits: Array, starts: Array, slopes: Array) -> Array:
    """Shares `clip(slopes * (level - starts), 0, limits)`, at the level where they add up to `amount` or run out.

    So the stores that would last longest at full power give first, and those that would last least take first. That
    keeps the most power for later, shares evenly between like stores, and doesn't depend on their written order.
    """
    if len(limits) <= 1:
        return np.minimum(limits, amount)
    ends = starts + limits / np.where(slopes > 0, slopes, 1)
    below = np.zeros(np.broadcast_shapes(limits.shape, np.shape(amount)))
    above = below + limits
    for level in (*starts, *ends):
        shares = np.clip(slopes * (level - starts), 0, limits)
        too_little = shares.sum(axis=0) <= amount
        below = np.where(too_little, np.maximum(below, shares), below)
        above = np.where(too_little, above, np.minimum(above, shares))
    gap = (above - below).sum(axis=0)
    return below + (above - below) * np.clip((amount - below.sum(axis=0)) / np.where(gap > 0, gap, 1), 0, 1)  # type: ignore[no-any-return]
