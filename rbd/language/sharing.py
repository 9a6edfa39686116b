"""What all the units of a type with parameters share, whatever their arguments: a common cause, and a stock."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from rbd.language.context import Context, without_arguments
from rbd.language.fields import UnitKind
from rbd.model.equipment import Chance, Distribution, Equipment, Stock
from rbd.model.expressions import Expression, input_names
from rbd.model.structure import Unit

_COMMON_CAUSE = " (common cause)"


class Sharing:
    """Each call of such a type has its own event and stock. This puts one in the place of them all."""

    def __init__(self, kinds: Iterable[UnitKind], context: Context) -> None:
        self._context = context
        events: dict[str, dict[Unit, None]] = {}
        self._stocks: dict[str, Stock] = {}
        for kind in kinds:
            if (event := kind.common_cause) and "(" in (name := event.title.removesuffix(_COMMON_CAUSE)):
                events.setdefault(without_arguments(name), {})[event] = None
            if (stock := kind.equipment.stock) and "(" in stock.name:
                self._add_stock(stock, kind)
        self._events: dict[Unit | None, Unit] = {}
        for name, alike in events.items():
            self._events |= dict.fromkeys(alike, self._one_event(name, list(alike)))
        self._equipment: dict[Equipment, Equipment] = {}

    def common_cause(self, kind: UnitKind) -> Unit | None:
        return self._events.get(kind.common_cause, kind.common_cause)

    def equipment(self, kind: UnitKind) -> Equipment:
        own = kind.equipment
        if own.stock is None or "(" not in own.stock.name:
            return own
        if own not in self._equipment:
            self._equipment[own] = replace(own, stock=self._stocks[without_arguments(own.stock.name)])
        return self._equipment[own]

    def _add_stock(self, stock: Stock, kind: UnitKind) -> None:
        name = without_arguments(stock.name)
        first = self._stocks.setdefault(name, replace(stock, name=name))
        if first.spares != stock.spares or self._differ([first.lead_time, stock.lead_time]):
            self._context.error(
                f"all units of `{name}` draw on one stock, but its `spares` or `lead_time` differs between calls",
                kind.fields["lead_time"].span,
                "give every call the same, or derive a type for each stock",
            )

    def _one_event(self, name: str, events: list[Unit]) -> Unit:
        """It has the worst of each figure, so that no unit's share of common failures is understated."""
        each = [event.equipment for event in events]
        lives, repairs = [e.life for e in each if e.life], [e.repair for e in each if e.repair]
        fixed, starts = [e.fixed for e in each], [e.start for e in each]
        if any([self._differ(lives), self._differ(repairs), self._differ(fixed), self._differ(starts)]):
            self._context.warn(
                f"the units of `{name}` differ in their figures, so their one common cause takes the worst of each",
                events[0].span,
                f"for separate events derive a type for each, as in `type small : {name}(...)`",
            )
        title = name + _COMMON_CAUSE
        equipment = replace(
            max(each, key=lambda one: one.testing.interval.value if one.testing else 0),
            name=title,
            life=max(lives, key=lambda life: life.rate.value * life.hazard_share.value, default=None),
            repair=max(repairs, key=lambda repair: repair.mean.value, default=None),
            fixed=max(fixed, key=lambda chance: chance.down.value),
            start=max(starts, key=lambda chance: chance.down.value),
        )
        return replace(events[0], equipment=equipment, title=title, path=(title,))

    def _differ(self, figures: list[Distribution] | list[Chance]) -> bool:
        """A choice among figures that come from different inputs must be made anew when one of those changes."""
        listed: list[tuple[Expression, ...]] = [f.expressions() if isinstance(f, Distribution) else f for f in figures]
        if len({tuple(input_names(expressions)) for expressions in listed}) > 1:
            self._context.structural += [expression for expressions in listed for expression in expressions]
        return len({tuple(expression.value for expression in expressions) for expressions in listed}) > 1
