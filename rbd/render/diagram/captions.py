"""The words on boxes, frames and stacks."""

import math
from collections.abc import Sequence
from typing import assert_never

from rbd.model.dimensions import ENERGY, HOURS_PER_YEAR, POWER, RATE, TIME
from rbd.model.equipment import CERTAIN, Distribution
from rbd.model.errors import listing
from rbd.model.expressions import Expression, is_unknown
from rbd.model.fields import FIELDS, Field
from rbd.model.loads import Process, Profile
from rbd.model.structure import (
    FIRST_MEMBER,
    Backup,
    Balance,
    Copies,
    Isolated,
    Logic,
    Network,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    is_series,
    size_of,
)
from rbd.render.diagram.outline import Item
from rbd.render.text.descriptions import stated_fields
from rbd.render.text.numbers import duration, number, percent, quantity


def name_of(item: Item) -> str:
    node = item.node
    name = node.label.strip() or node.title
    if not name and isinstance(node, Network) and node.load_point:
        network, vertex = node.load_point
        names = [*(name_of(Item(member)) for member in network.members), *network.junctions]
        return f"{name_of(Item(network)) or 'Network'} at {names[vertex - FIRST_MEMBER]}"
    return f"{name} #{item.number}" if name and item.number else name


def unit_lines(unit: Unit) -> list[str]:
    """Its figures in the terms that the model gives them in."""
    fields = stated_fields(unit)
    lines = []
    for field in FIELDS.values():
        if field.caption and (value := fields.get(field.name)):
            if isinstance(value, Profile):
                lines += _varying(field, value)
            else:
                lines += _distribution(field, value) if isinstance(value, Distribution) else [_field(field, value)]
    return [line[0].upper() + line[1:] if line[0].isascii() else line for line in lines]


def _varying(field: Field, profile: Profile) -> list[str]:
    values = profile.values
    if field.dimension == POWER:
        return [f"Varies, peak {quantity(values.max(), POWER)}", f"mean {quantity(values.mean(), POWER)}"]
    return [field.caption.format(f"{percent(values.min())} to {percent(min(values.max(), 1))}")]


def _field(field: Field, value: Expression) -> str:
    if value.timed:
        return "No probability given" if is_unknown(value) else "Reliability given over time"
    if field.range.high == 1:
        return field.caption.format(_chance(value))
    if field.dimension == RATE:
        return field.caption.format(_rate(float(value)))
    return field.caption.format(_time(value) if field.dimension == TIME else quantity(float(value), field.dimension))


def _distribution(field: Field, distribution: Distribution) -> list[str]:
    mean = f"{'Fixed' if distribution.kind == 'fixed' else 'Mean'} {field.caption.format(_time(distribution.mean))}"
    if distribution.kind == "weibull":
        return [mean, f"Weibull, shape {number(float(distribution.shape))}"]
    if distribution.kind == "lognormal":
        return [mean, f"lognormal, σ {number(float(distribution.sigma))}"]
    return [mean]


def _chance(chance: Expression) -> str:
    return number(float(chance)) if 0 < chance.value < 1e-5 else percent(float(chance), float(1 - chance.value))


def _time(time: Expression) -> str:
    hours = float(time)
    return f"{number(hours / HOURS_PER_YEAR)} yr" if hours and hours % HOURS_PER_YEAR == 0 else duration(hours)


def _rate(per_hour: float) -> str:
    """Per year where that is a round number, since it was then written so."""
    yearly = per_hour * HOURS_PER_YEAR
    return f"{number(yearly)} / yr" if _is_round(yearly) and not _is_round(per_hour) else f"{number(per_hour)} / h"


def _is_round(value: float) -> bool:
    return math.isclose(value, float(f"{value:.3e}"), rel_tol=1e-12)


def balance_lines(balance: Balance) -> list[str]:
    lines = [f"Supply {_process(balance.supply)}", f"Load {_process(balance.load)}"]
    return [*lines, f"Correlation {number(float(balance.correlation))}"] if balance.correlation else lines


def _process(process: Process) -> str:
    level = "varies" if process.trend.timed else quantity(float(process.trend), POWER)
    return f"{level}, σ {quantity(float(process.sigma), POWER)}" if process.sigma.value else level


def rule_of(group: Node) -> str:
    """When a group works, where the wires alone don't say."""
    match group:
        case Vote(kind="kofn"):
            words = [f"{group.need:,} of {size_of(group):,} needed"]
        case Standby():
            words = [f"standby, {group.need:,} of {size_of(group):,} needed"]
            words += [] if group.switch is CERTAIN else [f"switch {_chance(group.switch.up)}"]
            words += [f"change-over {_time(group.delay.mean)}"] if group.delay else []
        case Reserve():
            words = [f"reserve for {group.loads:,} load{'s' if group.loads > 1 else ''} at once"]
        case Isolated():
            words = [f"isolated after {_time(group.after.mean)}"]
        case Serviced():
            words = [f"serviced for {_time(group.takes)} every {_time(group.every)}"]
        case Supply():
            words = [f"load {_load(group.load)}"]
            words += [f"fuel {quantity(float(group.fuel), ENERGY)}"] if group.fuel else []
        case Backup():
            words = [f"rides through {hold_of(group)}"]
        case Logic():
            words = ["works while this is down" if group.kind == "not" else "down while exactly one is"]
        case Vote() | Unit() | Copies() | Network() | Balance():
            words = []
        case _:
            assert_never(group)
    if isinstance(group, Vote | Standby) and group.crews:
        words.append(f"{group.crews:,} repair crew{'s' if group.crews > 1 else ''}")
    return ", ".join(words)


def hold_of(backup: Backup) -> str:
    return _time(backup.hold)


def _load(load: Expression | Profile) -> str:
    if not isinstance(load, Profile):
        return quantity(float(load), POWER)
    peak, mean = (quantity(kw, POWER) for kw in (load.values.max(), load.values.mean()))
    return f"profile, peak {peak}, mean {mean}"


def stack_caption(item: Item, group: Node) -> str:
    return f"×{item.count:,} {_stack_remark(item, group)}".strip()


def _stack_remark(item: Item, group: Node) -> str:
    if is_series(group):
        return "in series"
    node = item.node
    if isinstance(node, Unit) and node.equipment.capacity:
        total = quantity(item.count * float(node.equipment.capacity), POWER)
        return f"({total} {'at peak' if node.equipment.output else 'in all'})"
    if isinstance(group, Vote) and group.kind == "parallel":
        return "in parallel"
    return f"(need {group.need:,})" if isinstance(group, Vote | Standby) and len(group.members) == 1 else ""


def shared_line(shared: Sequence[Node]) -> str:
    if len(shared) > 2:
        return f"Shares {len(shared):,} blocks"
    return f"Shares {listing(node.label or node.title for node in shared)}"
