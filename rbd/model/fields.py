"""The fields of a unit. Checks, defaults, captions, help and proofs of monotonicity all read this one table."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Literal

from rbd.model.dimensions import ENERGY, NUMBER, POWER, RATE, TIME, Dimension
from rbd.model.expressions import ONE, ZERO, Expression
from rbd.model.inputs import CHANCE, NOT_NEGATIVE, POSITIVE, SOME_CHANCE, Range

Role = Literal["failure", "repair", "chance"]


@dataclass(frozen=True)
class Field:
    name: str
    help: str
    caption: str
    """For a box in a diagram, with `{}` for the value. Empty where it isn't shown."""
    dimension: Dimension = NUMBER
    range: Range = NOT_NEGATIVE
    better: Literal[1, -1, 0] = 0
    """1 where more never makes an independent unit worse, -1 where less never does, and 0 where that depends."""
    takes: Literal["number", "count", "distribution", "duration", "text"] = "number"
    """A `duration` is a distribution, or a plain time that is fixed."""
    default: Expression | None = None
    role: Role | None = None
    """The fields of one role are alternatives: a unit has at most one, and a derived type's replaces its base's."""
    requires: str = ""
    """The field without which this one means nothing."""
    is_failure_data: bool = False
    only_on_a_type: bool = False
    is_structural: bool = False
    """A change of it means building the model anew."""
    may_vary: bool = False
    """It also takes a profile."""
    is_maintenance: bool = False
    """It has no bearing where nothing is repaired. A parts table gives it only where the import asks for it."""

    @property
    def is_numeric(self) -> bool:
        return self.takes not in ("distribution", "text")


def _failure(
    name: str, words: str, caption: str, dimension: Dimension, allowed: Range, better: Literal[1, -1]
) -> Field:
    return Field(name, words, caption, dimension, allowed, better, role="failure", is_failure_data=True)


def _chance(name: str, words: str, caption: str, better: Literal[1, -1], role: Role | None = None) -> Field:
    return Field(name, words, caption, NUMBER, CHANCE, better, role=role, is_failure_data=True)


FIELDS = {
    field.name: field
    for field in (
        Field(
            "capacity",
            "the power that it gives or passes in a `supply`; a profile where it varies",
            "{}",
            POWER,
            is_structural=True,
            may_vary=True,
        ),
        Field("energy", "the usable energy of storage", "{}", ENERGY, is_structural=True),
        _failure("mtbf", "the mean up time, exponential", "MTBF {}", TIME, POSITIVE, 1),
        _failure("mttf", "the same as `mtbf`", "MTTF {}", TIME, POSITIVE, 1),
        _failure("rate", "the failure rate while it runs", "λ = {}", RATE, NOT_NEGATIVE, -1),
        Field(
            "life",
            "the distribution of its up time",
            "life {}",
            TIME,
            better=1,
            takes="distribution",
            role="failure",
            is_failure_data=True,
        ),
        Field(
            "idle_rate",
            "the failure rate while it waits in a `standby`",
            "Idle λ = {}",
            RATE,
            better=-1,
            default=ZERO,
            is_failure_data=True,
        ),
        Field("mttr", "the mean repair time, exponential", "MTTR {}", TIME, better=-1, role="repair"),
        Field(
            "repair",
            "the distribution of its repair time",
            "repair {}",
            TIME,
            better=-1,
            takes="distribution",
            role="repair",
        ),
        _chance(
            "availability", "a fixed chance of being up; with a time, gives the other", "Availability {}", 1, "chance"
        ),
        _chance("unavailability", "one minus `availability`", "Unavailability {}", -1, "chance"),
        _chance(
            "reliability", "a fixed chance, or an expression in the mission time `t`", "Reliability {}", 1, "chance"
        ),
        _chance("oa", "the chance of being in service when called on", "In service {}", 1),
        _chance("fts", "the chance of failing to start", "Fails to start {}", -1),
        Field(
            "beta", "the share of its failures that is one common cause", "β = {}", range=CHANCE, only_on_a_type=True
        ),
        Field("efficiency", "the one-way efficiency of storage", "Efficiency {}", range=SOME_CHANCE, default=ONE),
        Field(
            "charge",
            "the share of `energy` that storage starts with; or a profile of that",
            "Charged {}",
            range=CHANCE,
            default=ONE,
            may_vary=True,
        ),
        Field(
            "test_interval",
            "the time between tests; failures stay hidden until the next",
            "Tested every {}",
            TIME,
            POSITIVE,
            is_maintenance=True,
        ),
        Field(
            "test_offset",
            "the time of the first test",
            "Test offset {}",
            TIME,
            default=ZERO,
            requires="test_interval",
            is_maintenance=True,
        ),
        Field(
            "replace_at",
            "the age at which it is replaced by a new one",
            "Replaced at {}",
            TIME,
            POSITIVE,
            is_maintenance=True,
        ),
        Field(
            "replace_time",
            "how long it is down for a replacement",
            "Replacing takes {}",
            TIME,
            default=ZERO,
            requires="replace_at",
            is_maintenance=True,
        ),
        Field(
            "spares",
            "the parts in stock for all the type's units; each repair needs one",
            "Spares {}",
            takes="count",
            default=ZERO,
            requires="lead_time",
            only_on_a_type=True,
            is_maintenance=True,
        ),
        Field(
            "lead_time",
            "the time until a part that a failure orders arrives",
            "lead time {}",
            TIME,
            takes="duration",
            only_on_a_type=True,
            is_maintenance=True,
        ),
        Field("cost", "to buy", ""),
        Field("repair_cost", "for each repair", ""),
        Field("test_cost", "for each test", "", default=ZERO, requires="test_interval", is_maintenance=True),
        Field("replace_cost", "for each replacement", "", default=ZERO, requires="replace_at", is_maintenance=True),
        Field("source", "where the figures come from; shown in reports", "", takes="text"),
    )
}
"""In the order of a box's lines."""


@functools.cache
def fields_for(role: Role | None) -> tuple[str, ...]:
    return tuple(name for name, field in FIELDS.items() if role and field.role == role)
