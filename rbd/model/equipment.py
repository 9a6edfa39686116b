"""What a kind of unit is like: how it fails, how it is restored, what it carries and costs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from rbd.model.expressions import ONE, ZERO, Expression, complement, reciprocal
from rbd.model.loads import Profile


@dataclass(frozen=True, eq=False, slots=True)
class Distribution:
    """A duration. `rate` is one over `mean`, whatever the kind; only a life's rate can be zero.

    `shape` and `scale` are a Weibull's, and `sigma` a lognormal's. Where `beta` splits a life that isn't
    exponential, its survival is raised to the power `hazard_share`, and `mean` stays that of the whole life.
    """

    kind: Literal["exponential", "weibull", "lognormal", "fixed"]
    mean: Expression
    rate: Expression
    shape: Expression = ONE
    scale: Expression = ONE
    sigma: Expression = ZERO
    hazard_share: Expression = ONE

    @staticmethod
    def exponential(rate: Expression) -> Distribution:
        return Distribution("exponential", reciprocal(rate), rate)

    @staticmethod
    def fixed(duration: Expression) -> Distribution:
        return Distribution("fixed", duration, reciprocal(duration))

    def share(self, share: Expression) -> Distribution:
        """The life that has this share of the failure rate at every age."""
        if self.kind == "exponential":
            return Distribution.exponential(share * self.rate)
        return replace(self, hazard_share=share)

    def expressions(self) -> tuple[Expression, ...]:
        return self.mean, self.rate, self.shape, self.scale, self.sigma, self.hazard_share


class Chance(NamedTuple):
    """The chances of a good and a bad outcome. Both are kept, so that the small one keeps its digits."""

    up: Expression
    down: Expression

    @staticmethod
    def of_success(up: Expression) -> Chance:
        return Chance(up, complement(up))

    @staticmethod
    def of_failure(down: Expression) -> Chance:
        return Chance(complement(down), down)

    def both(self, other: Chance) -> Chance:
        """That two independent draws are both good."""
        if self is CERTAIN or other is CERTAIN:
            return other if self is CERTAIN else self
        return Chance(self.up * other.up, self.down + self.up * other.down)


CERTAIN = Chance(ONE, ZERO)


class Testing(NamedTuple):
    """Periodic tests, at `offset` + k `interval`. Failures stay hidden until the next."""

    interval: Expression
    offset: Expression
    cost: Expression


class Replacement(NamedTuple):
    """Age replacement: a job that renews a unit which has reached `age` without failing."""

    age: Expression
    takes: Expression
    cost: Expression


@dataclass(frozen=True, eq=False)
class Stock:
    """The spare parts of the type `name`: one record for all its units. Each failure orders a part."""

    name: str
    spares: int
    lead_time: Distribution


@dataclass(frozen=True, eq=False, slots=True)
class Equipment:
    """The figures of a unit, shared by all the units of one declaration, which is called `name`.

    With `beta`, `life`, `fixed` and `start` are the unit's own share; the rest is `Unit.common_cause`.
    """

    name: str
    life: Distribution | None = None
    """None where it never fails while running."""
    repair: Distribution | None = None
    """None where it is never repaired."""
    fixed: Chance = CERTAIN
    """From `availability`, `unavailability` or a `reliability` without `t`."""
    start: Chance = CERTAIN
    """From `oa` and `fts`. A spare in a `standby` draws it at each demand."""
    mission_reliability: Expression | None = None
    """A `reliability` that depends on `t`."""
    idle_rate: Expression = ZERO
    capacity: Expression | None = None
    """The peak, where it varies."""
    output: Profile | None = None
    """The capacity in each step, where it varies."""
    energy: Expression | None = None
    """Stated for storage, and only for storage."""
    efficiency: Expression = ONE
    charge: Expression = ONE
    charge_profile: Profile | None = None
    """In place of `charge`, by the step at which an outage starts."""
    cost: Expression | None = None
    repair_cost: Expression | None = None
    testing: Testing | None = None
    replacement: Replacement | None = None
    stock: Stock | None = None
    source: str = ""
    fields: Mapping[str, Expression | Distribution] = field(default_factory=dict)
    """The fields as written or inherited, for showing."""
    whole: Equipment | None = None
    """For a common cause: its type, before `beta` splits it."""

    @property
    def has_a_fixed_cycle(self) -> bool:
        return bool(self.life and self.repair and self.life.kind == self.repair.kind == "fixed")

    @property
    def drawn_once(self) -> Chance:
        """All its fixed chances together, as they count for a unit that is no spare."""
        return self.fixed.both(self.start)

    def expressions(self) -> Iterator[Expression]:
        for distribution in (self.life, self.repair, self.stock and self.stock.lead_time):
            if distribution:
                yield from distribution.expressions()
        yield from (*self.fixed, *self.start, self.idle_rate, self.efficiency, self.charge)
        for profile in filter(None, (self.output, self.charge_profile)):
            yield from profile.expressions()
        yield from (*(self.testing or ()), *(self.replacement or ()))
        yield from filter(None, (self.mission_reliability, self.capacity, self.energy, self.cost, self.repair_cost))
