"""The structures that are written as calls: their options, and the checks on them."""

from collections.abc import Callable
from typing import NamedTuple

from rbd.language.arguments import Arguments
from rbd.language.loads.processes import report_correlation
from rbd.language.loads.profile_arithmetic import checked_profile
from rbd.language.quantities import Quantity
from rbd.model.dimensions import ENERGY, NUMBER, POWER, PRICE, TIME
from rbd.model.equipment import CERTAIN, Chance
from rbd.model.errors import ModelError
from rbd.model.expressions import ZERO
from rbd.model.inputs import CHANCE, NOT_NEGATIVE, POSITIVE, Range
from rbd.model.jobs import interval_constraint
from rbd.model.loads import Process, Profile
from rbd.model.structure import Backup, Balance, Isolated, Node, Reserve, Serviced, Standby, Supply, Vote

_CORRELATIONS = Range("from -1 to 1", -1, 1)


def _series(arguments: Arguments, size: int) -> Node:
    return Vote(kind="series", need=size)


def _parallel(arguments: Arguments, size: int) -> Node:
    return Vote(kind="parallel", need=1, crews=_crews(arguments))


def _kofn(arguments: Arguments, size: int) -> Node:
    return Vote(kind="kofn", need=_need(arguments, "k", size), crews=_crews(arguments))


def _standby(arguments: Arguments, size: int) -> Node:
    switch = Chance.of_success(arguments.figure("switch", NUMBER, CHANCE)) if "switch" in arguments else CERTAIN
    need = _need(arguments, "need", size) if "need" in arguments else 1
    delay = arguments.duration("delay") if "delay" in arguments else None
    if delay and not delay.mean.value:  # It is then the standby that the exact methods know.
        arguments.context.structural.append(delay.mean)
        delay = None
    return Standby(need=need, switch=switch, crews=_crews(arguments), delay=delay)


def _reserve(arguments: Arguments, size: int) -> Node:
    _one_member(arguments, size)
    return Reserve(loads=arguments.count("loads") if "loads" in arguments else 1)


def _isolated(arguments: Arguments, size: int) -> Node:
    _one_member(arguments, size)
    return Isolated(after=arguments.duration("after"))


def _serviced(arguments: Arguments, size: int) -> Node:
    _one_member(arguments, size)
    every, takes = arguments.figure("every", TIME, POSITIVE), arguments.figure("takes", TIME, NOT_NEGATIVE)
    arguments.context.constraints.append(interval_constraint(takes, every, ("takes", "every"), arguments["takes"].span))
    cost = arguments.figure("cost", NUMBER, NOT_NEGATIVE) if "cost" in arguments else ZERO
    return Serviced(every=every, takes=takes, cost=cost)


def _one_member(arguments: Arguments, size: int) -> None:
    if size > 1:
        call = arguments.call
        mend = "put them in a group such as `series(...)`, or give each its own"
        raise ModelError(f"`{call.function.text}` takes one member, but has {size:,}", call.span, mend)


def _supply(arguments: Arguments, size: int) -> Node:
    load, span = arguments["load"]
    supply = Supply(
        load=checked_profile(load, span, "`load`", POWER, arguments.context)
        if isinstance(load, Profile)
        else arguments.figure("load", POWER, NOT_NEGATIVE),
        fuel=arguments.figure("fuel", ENERGY, NOT_NEGATIVE) if "fuel" in arguments else None,
    )
    arguments.context.structural += supply.expressions()
    return supply


def _backup(arguments: Arguments, size: int) -> Node:
    if size > 2:
        mend = "put several sources, or several stores, in a group such as `parallel(...)`"
        raise ModelError("`backup` takes a source and at most one store", arguments.call.span, mend)
    return Backup(hold=arguments.figure("hold", TIME, NOT_NEGATIVE))


def _balance(arguments: Arguments, size: int) -> Node:
    load, supply = _process(arguments, "load"), _process(arguments, "supply")
    if "correlation" not in arguments:
        report_correlation(load, supply, arguments.context)
    return Balance(
        load=load,
        supply=supply,
        correlation=arguments.figure("correlation", NUMBER, _CORRELATIONS) if "correlation" in arguments else None,
        price=arguments.figure("price", PRICE, NOT_NEGATIVE) if "price" in arguments else ZERO,
    )


def _process(arguments: Arguments, name: str) -> Process:
    """A power, constant or in `t`, counts as a process with no noise."""
    value, span = arguments[name]
    if isinstance(value, Quantity):
        return Process(arguments.figure(name, POWER, timed=True), ZERO)
    if not isinstance(value, Process):
        raise ModelError(f"`{name}` must be a process or a power", span, "write `process(...)` or `learn(...)`")
    return value


def _crews(arguments: Arguments) -> int | None:
    return arguments.count("crews") if "crews" in arguments else None


def _need(arguments: Arguments, name: str, size: int) -> int:
    need = arguments.count(name)
    if need > size:
        raise ModelError(
            f"{need:,} working members are needed, but there are only {size:,}",
            arguments[name].span,
            f"`{name}` counts the members that must work: make it at most {size:,}, or add members",
        )
    return need


class GroupKind(NamedTuple):
    build: Callable[[Arguments, int], Node]
    parameters: tuple[str, ...] = ()
    positional: int = 0
    """How many values come before the members."""
    has_members: bool = True


GROUPS = {
    "series": GroupKind(_series),
    "parallel": GroupKind(_parallel, ("crews",)),
    "kofn": GroupKind(_kofn, ("k", "crews"), 1),
    "standby": GroupKind(_standby, ("need", "switch", "crews", "delay")),
    "reserve": GroupKind(_reserve, ("loads",)),
    "isolated": GroupKind(_isolated, ("after",)),
    "serviced": GroupKind(_serviced, ("every", "takes", "cost")),
    "supply": GroupKind(_supply, ("load", "fuel")),
    "backup": GroupKind(_backup, ("hold",)),
    "balance": GroupKind(_balance, ("load", "supply", "correlation", "price"), has_members=False),
}
