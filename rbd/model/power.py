"""The kW that a supply's members give, through its tree of capacities, in given states of their own."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rbd.model.capacity import Flow, flows_under, supply_flow
from rbd.model.errors import MetricError, UndefinedError
from rbd.model.loads import Profile
from rbd.model.structure import (
    Node,
    Supply,
    Unit,
    descendants,
)
from rbd.model.supplies import is_store, output_of

Works: TypeAlias = Callable[[Node], Any]
"""Whether a unit (with its common cause) or a group works: a truth value, or an array of them."""
Loaded: TypeAlias = Callable[[Node, Node], Any]
"""Whether a standby has this member under load."""
Output: TypeAlias = Callable[[Profile], Any]
"""The kW of a varying output in the steps at hand."""


class Generation(NamedTuple):
    """kW from all that isn't storage."""

    total: Any
    free: Any
    """The part that serves first and burns no fuel."""


def passed(
    root: Flow, works: Works, loaded: Loaded | None = None, output: Output | None = None, *, stores: bool = True
) -> dict[Flow, Any]:
    """The kW that each part of a flow can pass. Without `stores`, storage gives nothing."""
    power: dict[Flow, Any] = {}
    for flow in flows_under(root):
        if flow.node is None:
            power[flow] = functools.reduce(np.add if flow.kind == "sum" else np.minimum, [power[p] for p in flow.parts])
        elif flow.standby:
            assert loaded
            power[flow] = loaded(flow.standby, flow.node) * float(flow.rating)
        elif output and (profile := output_of(flow.node)):
            power[flow] = works(flow.node) * output(profile)
        else:
            power[flow] = works(flow.node) * (float(flow.rating) if stores or not is_store(flow.node) else 0.0)
    return power


def generation(root: Flow, works: Works, loaded: Loaded | None = None) -> Any:
    """The kW that a supply's members other than storage can give, with any varying output at its peak."""
    return passed(root, works, loaded, stores=False)[root]


def generation_in_steps(root: Flow, works: Works, loaded: Loaded | None, output: Output) -> Generation:
    """Where varying output and generators feed through one capacity, the output has the first claim on it."""
    power = passed(root, works, loaded, output, stores=False)
    free: dict[Flow, Any] = {}
    for flow in power:
        if flow.kind == "works" and output_of(flow.node):
            free[flow] = power[flow]
        elif flow.kind == "sum" and not free.keys().isdisjoint(flow.parts):
            free[flow] = sum(free.get(part, 0) for part in flow.parts)
        elif not free.keys().isdisjoint(flow.parts):
            free[flow] = functools.reduce(np.minimum, [free.get(part, power[part]) for part in flow.parts])
    return Generation(power[root], free.get(root, 0.0))


def store_powers(root: Flow, works: Works, loaded: Loaded | None = None) -> dict[Unit, Any]:
    """Each storage unit's limit in kW, in or out. A limit that stores share is divided in proportion to their own."""
    power, holders = passed(root, works, loaded), _store_holders(root)
    allowed = {root: power[root]}
    for flow in reversed(holders):
        for part in flow.parts:
            if flow.kind == "sum":
                allowed[part] = power[part] * (allowed[flow] / np.where(power[flow] > 0, power[flow], 1))
            else:
                allowed[part] = allowed[flow]
    return {flow.node: allowed[flow] for flow in holders if isinstance(flow.node, Unit)}


def _store_holders(root: Flow) -> list[Flow]:
    """The flows that hold storage, parts first."""
    holders: dict[Flow, Node] = {}
    mixed: set[Flow] = set()
    varying: set[Flow] = set()
    for flow in flows_under(root):
        if output_of(flow.node) or not varying.isdisjoint(flow.parts):
            varying.add(flow)
        held = [part for part in flow.parts if part in holders]
        if flow.kind == "works" and flow.node and is_store(flow.node):
            holders[flow] = flow.node
        elif held:
            store = holders[flow] = holders[held[0]]
            if not mixed.isdisjoint(held) or (flow.kind == "sum" and len(held) < len(flow.parts)):
                mixed.add(flow)
            if flow.kind == "least" and len(held) > 1:
                raise MetricError(f"`{store.name}` is in series with other storage", store.span, "make them one unit")
            if flow.kind == "least" and not varying.isdisjoint(set(flow.parts) - set(held)):
                mend = "make each a member of the `supply`: surplus output charges the stores"
                raise MetricError(f"`{store.name}` is in series with a unit whose output varies", store.span, mend)
            if flow.kind == "least" and flow in mixed and sum(part.is_rated for part in flow.parts) > 1:
                raise MetricError(
                    f"`{store.name}` and generators feed through one block with a capacity, which no method covers",
                    store.span,
                    "if that block can carry the peak, take its `capacity` away or put it in series with the `supply`",
                )
    return list(holders)


def refuse_unrecharged(supply: Supply) -> None:
    """Stores alone are empty in the long run, whatever they are like."""
    has_surplus = isinstance(supply.load, Profile) and supply.load.values.min() < 0
    if has_surplus or not any(map(is_store, descendants(supply))):
        return
    if not generation(supply_flow(supply), lambda _: 1, lambda *_: 1):
        raise UndefinedError(
            f"nothing recharges the storage of the supply in `{supply.name}`, so it has no long run",
            supply.span,
            "ask for `reliability` or `mttf`, or add what charges it; `backup` covers a store behind a source",
        )
