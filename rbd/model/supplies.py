"""What a supply draws on, and the steps in which its time then moves."""

from __future__ import annotations

import functools
from fractions import Fraction

from rbd.model.loads import Profile, common_period
from rbd.model.structure import (
    Node,
    Supply,
    Unit,
    descendants,
)


def is_store(node: Node | None) -> bool:
    return isinstance(node, Unit) and node.equipment.energy is not None


def has_stocks(supply: Supply) -> bool:
    """Whether it draws on storage or a finite stock of fuel."""
    return supply.fuel is not None or any(map(is_store, descendants(supply)))


def output_of(node: Node | None) -> Profile | None:
    """The capacity of a unit whose output varies."""
    return node.equipment.output if isinstance(node, Unit) else None


def profiles_of(supply: Supply) -> list[Profile]:
    """Its load, its members' outputs and their starting charges, as far as those are profiles."""
    kinds = (node.equipment for node in descendants(supply) if isinstance(node, Unit))
    figures = (supply.load, *(each for kind in kinds for each in (kind.output, kind.charge_profile)))
    return list(dict.fromkeys(figure for figure in figures if isinstance(figure, Profile)))


def is_stepped(node: Node) -> bool:
    """Whether it is a supply whose time moves in steps."""
    return isinstance(node, Supply) and (isinstance(node.load, Profile) or has_stocks(node) or bool(profiles_of(node)))


@functools.lru_cache(maxsize=16)
def period_of(supply: Supply) -> tuple[Fraction, int]:
    """The hours in its step, and the steps before all its profiles repeat."""
    return common_period(profiles, supply.span) if (profiles := profiles_of(supply)) else (Fraction(1), 1)


def step_of(supply: Supply) -> Fraction:
    return period_of(supply)[0]
