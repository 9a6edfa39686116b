"""Which inputs with an interval bear on a system, and the values that each may take."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from rbd.language import syntax
from rbd.language.design import Design
from rbd.model.expressions import Expression
from rbd.model.inputs import Estimate, Interval
from rbd.model.walk import post_order


@dataclass(frozen=True)
class Uncertain:
    name: str
    best: float
    interval: Interval
    floor: float
    ceiling: float
    """The range of the fields that take it as it is."""
    structural: bool
    whole: bool
    """It counts something."""

    @property
    def low(self) -> float:
        return min(self.best, math.ceil(self.interval.low) if self.whole else max(self.interval.low, self.floor))

    @property
    def high(self) -> float:
        return max(self.best, math.floor(self.interval.high) if self.whole else min(self.interval.high, self.ceiling))


def uncertain_inputs(design: Design, system: str) -> list[Uncertain]:
    definition = design.definition
    stated = {name: each for name, each in definition.inputs.items() if each.interval}
    bearing = {each.name for each in definition.inputs_of(system)}
    if not definition.structural.isdisjoint(stated):
        # One that feeds a count or picks a branch leaves no trace in the system's figures, and may bring in others.
        names = _names_under(design, system)
        mentioned = {name for name in stated if not names.isdisjoint(_words(name))}
        bearing |= set() if definition.structural.isdisjoint(mentioned) else mentioned
    floors: dict[str, float] = {}
    ceilings: dict[str, float] = {}
    for expression, allowed in definition.constraints:
        for name in _aliases(expression):
            floors[name] = max(allowed.low, floors.get(name, -math.inf))
            ceilings[name] = min(allowed.high, ceilings.get(name, math.inf))
    return [
        Uncertain(
            name,
            float(each.expression),
            each.interval,
            floors.get(name, -math.inf),
            ceilings.get(name, math.inf),
            name in definition.structural,
            name in definition.counting and each.expression.value % 1 == 0 and isinstance(each.interval, Estimate),
        )
        for name, each in stated.items()
        if name in bearing and each.interval and each.interval.low < each.interval.high
    ]


def _aliases(expression: Expression) -> Iterable[str]:
    while expression.operator == "input":
        yield expression.name
        expression = expression.operands[0]


def _words(name: str) -> list[str]:
    return re.split(r"[][(), .]", name)


def _names_under(design: Design, system: str) -> set[str]:
    """Every name that a system's text leads to. Scopes are ignored, which can only add names."""
    meanings: dict[str, list[object]] = {}
    declarations = [declaration for file in design.program.files for declaration in file.declarations]
    for declaration in declarations:
        meanings.setdefault(declaration.name.text, []).append(declaration)
        declarations += declaration.locals if isinstance(declaration, syntax.Part) else ()
    for name, term in design.settings.items():
        for part in _words(name):
            meanings.setdefault(part, []).append(term)
    roots: list[object] = [*_words(system)]
    reached = post_order(roots, lambda item: meanings.get(item, ()) if isinstance(item, str) else _inside(item))
    return {item for item in reached if isinstance(item, str)}


def _inside(item: object) -> Iterable[object]:
    match item:
        case syntax.Name():
            return [item.text]
        case syntax.Declaration():
            own = [*item.indices, *syntax.ends_of(item.loops)]
            if isinstance(item, syntax.Part):
                defaults = (parameter.default for parameter in item.parameters)
                return [*own, *defaults, item.base, item.structure, *(field.value for field in item.fields)]
            return [*own, item.value] if isinstance(item, syntax.Param | syntax.Result) else own
        case syntax.Term():
            return syntax.inside(item)
    return ()
