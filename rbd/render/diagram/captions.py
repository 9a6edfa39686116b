"""The words on boxes, frames and stacks."""

import math
from collections.abc import Sequence

from rbd.model.dimensions import ENERGY, HOURS_PER_YEAR, POWER
from rbd.model.equipment import CERTAIN, Distribution
from rbd.model.errors import listing
from rbd.model.expressions import Expression
from rbd.model.loads import Process, Profile
from rbd.model.structure import Backup, Balance, Logic, Node, Standby, Supply, Unit, Vote, counted_members
from rbd.render.diagram.outline import Item, is_series
from rbd.render.text.numbers import duration, number, percent, quantity

_CHANCES = {
    "availability": "Availability",
    "unavailability": "Unavailability",
    "reliability": "Reliability",
    "oa": "In service",
    "fts": "Fails to start",
    "beta": "β =",
    "efficiency": "Efficiency",
    "charge": "Charged",
}
_SHOWN_FIELDS = ("capacity", "energy", "mtbf", "mttf", "rate", "life", "idle_rate", "mttr", "repair", *_CHANCES)


def name_of(item: Item) -> str:
    name = item.node.label.strip() or item.node.title
    return f"{name} #{item.number}" if name and item.number else name


def unit_lines(unit: Unit) -> list[str]:
    """Its figures in the terms that the model gives them in."""
    fields = unit.equipment.fields
    lines = []
    for name in filter(fields.__contains__, _SHOWN_FIELDS):
        value = fields[name]
        lines += _distribution(name, value) if isinstance(value, Distribution) else [_field(name, value)]
    return lines


def _field(name: str, value: Expression) -> str:
    if value.timed:
        return "Reliability given over time"
    if name in _CHANCES:
        return f"{_CHANCES[name]} {_chance(value)}"
    if name in ("capacity", "energy"):
        return quantity(float(value), POWER if name == "capacity" else ENERGY)
    if name in ("rate", "idle_rate"):
        return f"{'λ' if name == 'rate' else 'Idle λ'} = {_rate(float(value))}"
    return f"{name.upper()} {_time(value)}"


def _distribution(name: str, distribution: Distribution) -> list[str]:
    mean = f"{'Fixed' if distribution.kind == 'fixed' else 'Mean'} {name} {_time(distribution.mean)}"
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


def size_of(group: Node) -> int:
    return sum(count for _, count in counted_members(group))


def rule_of(group: Node) -> str:
    """When a group works, where the wires alone don't say."""
    words = []
    if isinstance(group, Vote) and group.kind == "kofn":
        words = [f"{group.need:,} of {size_of(group):,} needed"]
    elif isinstance(group, Standby):
        words = [f"standby, {group.need:,} of {size_of(group):,} needed"]
        words += [] if group.switch is CERTAIN else [f"switch {_chance(group.switch.up)}"]
    elif isinstance(group, Supply):
        words = [f"load {_load(group.load)}"]
        words += [f"fuel {quantity(float(group.fuel), ENERGY)}"] if group.fuel else []
    elif isinstance(group, Backup):
        words = [f"rides through {hold_of(group)}"]
    elif isinstance(group, Logic):
        words = ["works while this is down" if group.kind == "not" else "down while exactly one is"]
    if isinstance(group, Vote | Standby) and group.crews:
        words.append(f"{group.crews:,} repair crew{'s' if group.crews > 1 else ''}")
    return ", ".join(words)


def hold_of(backup: Backup) -> str:
    return _time(backup.hold)


def _load(load: Expression | Profile) -> str:
    if not isinstance(load, Profile):
        return quantity(float(load), POWER)
    peak, mean = (quantity(float(load.factor) * kw, POWER) for kw in (load.readings.max(), load.readings.mean()))
    return f"profile, peak {peak}, mean {mean}"


def stack_caption(item: Item, group: Node) -> str:
    return f"×{item.count:,} {_stack_remark(item, group)}".strip()


def _stack_remark(item: Item, group: Node) -> str:
    if is_series(group):
        return "in series"
    node = item.node
    if isinstance(node, Unit) and node.equipment.capacity:
        return f"({quantity(item.count * float(node.equipment.capacity), POWER)} in all)"
    if isinstance(group, Vote) and group.kind == "parallel":
        return "in parallel"
    return f"(need {group.need:,})" if isinstance(group, Vote | Standby) and len(group.members) == 1 else ""


def shared_line(shared: Sequence[Node]) -> str:
    if len(shared) > 2:
        return f"Shares {len(shared):,} blocks"
    return f"Shares {listing(node.label or node.title for node in shared)}"
