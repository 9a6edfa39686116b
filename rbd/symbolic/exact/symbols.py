"""The expressions that the user wrote, as terms in the inputs."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Mapping
from fractions import Fraction

from rbd.model import expressions
from rbd.model.equipment import CERTAIN, Chance
from rbd.model.expressions import COMPARISONS, Expression
from rbd.model.inputs import Input
from rbd.model.structure import Node, Standby, Unit, descendants
from rbd.model.walk import post_order
from rbd.symbolic.algebra import terms
from rbd.symbolic.algebra.derivatives import square_root
from rbd.symbolic.algebra.rationals import Rational
from rbd.symbolic.algebra.terms import ONE, ZERO, Term, call, choice, named, number, symbol


def symbol_name(each: Input) -> str:
    """A param's own name, or field and then owner: `mtbf_inverter`, `life_shape_pump`, `mttr_bus_2`."""
    parts = [
        re.sub(r"\W+", "_", part).rstrip("_") if re.search(r"[\[(]", part) else part
        for part in re.split(r"\.(?![^()]*\))", each.name)
    ]
    cut = 0 if each.is_param else -2 if len(parts) > 2 and parts[-2] in ("life", "repair") else -1
    return "_".join(parts[cut:] + parts[:cut])


class Symbols:
    """Translates expressions. An input that is written in terms of others is a definition, and any other a symbol.

    An input in `cut` is a symbol however it is written. With `keep`, those outside it and `cut` are numbers.
    """

    def __init__(
        self, inputs: Mapping[str, Input], keep: Collection[str] | None = None, cut: Collection[str] = ()
    ) -> None:
        self.inputs = inputs
        self._keep, self._cut = keep, cut
        self._terms = {expressions.MISSION_TIME: terms.TIME, expressions.PI: terms.PI}
        self.values: dict[Term, Rational] = {}
        """Each symbol's value in the model."""

    def __call__(self, root: Expression) -> Term:
        known = self._terms
        if root not in known:
            for node in post_order([root], lambda node: (each for each in node.operands if each not in known)):
                operands = [known[operand] for operand in node.operands]
                known[node] = self._input(node, operands[0]) if node.name else _operation(node, operands)
        return known[root]

    def stand_in(self, placeholder: Expression) -> Term:
        """A symbol for a metric in a result."""
        return self._terms.setdefault(placeholder, symbol(f" {len(self._terms)}"))

    def _input(self, node: Expression, written: Term) -> Term:
        if node.name in self._cut:
            return self._symbol(node)
        if self._keep is None:
            is_symbol = not node.timed and not _is_derived(node)
        else:
            is_symbol = node.name in self._keep and all(each.kind != "symbol" for each in terms.subterms(written))
        if is_symbol:
            return self._symbol(node)
        each = self.inputs[node.name]
        return named(symbol_name(each), written, "subsystem") if each.is_param else written

    def _symbol(self, node: Expression) -> Term:
        self.values[symbol(node.name)] = Fraction(self.inputs[node.name].expression.value)
        return symbol(node.name)


class EveryInput(Symbols):
    """Gives each input a term of its own, even one that merely repeats a param, so that a gradient has them all."""

    def __init__(self, inputs: Mapping[str, Input]) -> None:
        super().__init__(inputs)
        self.terms: dict[str, Term] = {}

    def _input(self, node: Expression, written: Term) -> Term:
        if node.timed:
            return written
        own = terms.definition(node.name, written) if _is_derived(node) else self._symbol(node)
        self.terms[node.name] = own
        return own


def _is_derived(node: Expression) -> bool:
    return any(each.name for each in post_order(node.operands, lambda each: () if each.name else each.operands))


def _operation(node: Expression, operands: list[Term]) -> Term:
    match node.operator:
        case "number":
            return number(Fraction(node.value))
        case "complement":
            return ONE - operands[0]
        case "reciprocal":
            return ONE / operands[0]
        case "sqrt":
            return square_root(operands[0])
        case "min" | "max":
            return functools.reduce(functools.partial(call, node.operator), operands)
        case "if":
            test = operands[0]
            if test.kind == "if" and test.operands[2:] == (ONE, ZERO):
                return choice(test.name, *test.operands[:2], *operands[1:])
            return choice("!=", test, ZERO, *operands[1:])
        case name if name in COMPARISONS:
            return choice(name, operands[0], operands[1], ONE, ZERO)
        case name if name in expressions.ARITHMETIC:
            result: Term = expressions.ARITHMETIC[name](*operands)
            return result
    return call(node.operator, *operands)


class RareFailures:
    """Translates like `symbols`, but multiplies every chance of failing, and if `rates` every rate, by `scale`."""

    def __init__(self, symbols: Symbols, system: Node, scale: Term, *, rates: bool) -> None:
        self._symbols, self._scale = symbols, scale
        self._terms: dict[Expression, Term] = {}
        for node in descendants(system):
            if isinstance(node, Standby):
                self._scale_chance(node.switch)
            if isinstance(node, Unit):
                kind = node.equipment
                self._scale_chance(kind.fixed)
                self._scale_chance(kind.start)
                if kind.repair:  # It may be written in terms of the failure rate, but must not shrink with it.
                    self._terms |= {each: symbols(each) for each in (kind.repair.mean, kind.repair.rate)}
                for rate in [kind.idle_rate, *([kind.life.rate] if kind.life else [])] if rates else []:
                    self._terms[rate] = scale * symbols(rate)

    def _scale_chance(self, chance: Chance) -> None:
        if chance is not CERTAIN:
            self._terms[chance.down] = self._scale * self._symbols(chance.down)
            self._terms[chance.up] = ONE - self._terms[chance.down]

    def __call__(self, root: Expression) -> Term:
        known = self._terms
        for node in post_order([root], lambda node: () if node in known or node.name else node.operands):
            if node not in known:
                plain = node.name or not node.operands
                known[node] = self._symbols(node) if plain else _operation(node, [known[o] for o in node.operands])
        return known[root]
