"""`result` and `require`. A result of None means that an error is on record."""

from __future__ import annotations

import re
from dataclasses import replace

from rbd.language import syntax
from rbd.language.context import Site
from rbd.language.evaluator import Evaluator
from rbd.language.quantities import Placed, Quantity, Value, as_quantity
from rbd.language.scopes import Scope, Symbol
from rbd.language.syntax import Call, Indexed, MetricOf, Name, Require
from rbd.model.definition import Requirement
from rbd.model.dimensions import HOURS_PER_YEAR, NUMBER, RATE, TIME
from rbd.model.errors import ModelError
from rbd.model.expressions import MISSION_TIME, UNKNOWN, Expression, input_names, number, subexpressions
from rbd.model.inputs import ANY, CHANCE, NOT_NEGATIVE
from rbd.model.metrics import METRICS, metric_named
from rbd.model.results import Operand, Result, placeholder
from rbd.model.walk import Recursion, post_order, run


class Results:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._context = evaluator, evaluator.context
        self.made: dict[Symbol, Result | None] = {}
        self._placeholders: dict[object, Expression] = {}
        self._operands: dict[Expression, Operand] = {}

    def result(self, symbol: Symbol) -> Recursion[Result | None]:
        if symbol not in self.made:
            declaration, evaluator = symbol.declaration, self._evaluator
            assert isinstance(declaration, syntax.Result)
            outside, before, evaluator.figure_of = self._context.enter(symbol), evaluator.figure_of, self._figure
            placed = yield evaluator.place(declaration.value, Site(symbol.inner, symbol.key))
            try:
                self.made[symbol] = placed and self._checked(symbol, placed)
            except ModelError as error:
                self._context.report(error)
                self.made[symbol] = None
            evaluator.figure_of = before
            self._context.leave(outside)
        return self.made[symbol]

    def _checked(self, symbol: Symbol, placed: Placed) -> Result:
        span = symbol.declaration.name.span
        if symbol.key in METRICS:
            raise ModelError(f"a result can't be named `{symbol.key}`, which is a metric", span, "choose another name")
        quantity = as_quantity(placed, "a result")
        if quantity.fault:
            raise ModelError([quantity.fault])
        expression = self._with_complements(quantity.expression)
        leaves = [each for each in subexpressions([expression]) if each.timed and not each.operands]
        if MISSION_TIME in leaves or UNKNOWN in leaves:
            mend = "give a metric its time, as in `hall.reliability(1 yr)`"
            raise ModelError("a result can't depend on the time `t`", placed.span, mend)
        operands = {leaf: self._operands[leaf] for leaf in leaves}
        text = _filled(placed.span.text, symbol.inner)
        return Result(symbol.key, symbol.label, expression, quantity.dimension, operands, text, span)

    def _figure(self, figure: MetricOf | Symbol, site: Site) -> Recursion[Value | None]:
        if isinstance(figure, Symbol):
            result = yield self.result(figure)
            return Quantity(result.expression, result.dimension) if result else None
        if (operand := (yield from self._operand(figure, site))) is None:
            return None
        return Quantity(self._placeholder(operand), operand.metric.dimension)

    def _placeholder(self, operand: Operand) -> Expression:
        time = operand.time if operand.time is None or input_names([operand.time]) else operand.time.value
        leaf = self._placeholders.setdefault((operand.system, operand.metric, time), placeholder())
        self._operands.setdefault(leaf, operand)
        return leaf

    def _with_complements(self, root: Expression) -> Expression:
        """`1 - hall.availability` as the unavailability, which keeps its digits."""
        made: dict[Expression, Expression] = {}
        for node in post_order([root], lambda node: node.operands if node.timed else ()):
            operands = tuple(made[operand] for operand in node.operands) if node.timed else node.operands
            made[node] = node if operands == node.operands else replace(node, operands=operands)
            if node.operator == "-" and operands[0].operator == "number" and operands[0].value == 1:
                chance = self._operands.get(operands[1])
                if chance and chance.metric.complement:
                    made[node] = self._placeholder(chance._replace(metric=METRICS[chance.metric.complement]))
        return made[root]

    def _operand(self, term: MetricOf, site: Site) -> Recursion[Operand | None]:
        context, written = self._context, term.metric
        system = yield from self._evaluator.loops.find(term.system, site, ("system",))
        name, times = (written.function, written.arguments) if isinstance(written, Call) else (written, ())
        placed = yield from self._evaluator.loops.spread(times, site, self._evaluator.place)
        try:
            metric = metric_named(name.text, name.span)
            if len(placed or times) != metric.timed or (isinstance(written, Call) and written.keywords):
                mend = f"write `{name.text}(14 d)`" if metric.timed else f"write just `{name.text}`"
                raise ModelError(f"`{name.text}` takes {'one' if metric.timed else 'no'} time", written.span, mend)
            time = context.figure(placed[0], "the time", TIME, NOT_NEGATIVE) if placed else None
        except ModelError as error:
            context.report(error)
            return None
        return (
            None
            if system is None or placed is None or (metric.timed and not time)
            else Operand(system.key, metric, time)
        )

    def requirements(self, statement: Require) -> list[Requirement] | None:
        """One for each turn of its loops."""
        site = Site(self._context.main, "require")
        return run(self._evaluator.loops.over(statement.loops, site, lambda turn: self._requirement(statement, turn)))

    def _requirement(self, statement: Require, site: Site) -> Recursion[Requirement | None]:
        context, comparison = self._context, statement.comparison
        subject = yield from self._subject(statement.subject, site)
        target = yield self._evaluator.place(statement.target, site)
        if comparison.text in ("==", "!="):
            context.error(f"a requirement can't use `{comparison.text}`", comparison.span, "use `>=`, `>`, `<=` or `<`")
            return None
        if subject is None or target is None:
            return None
        metric = subject.metric
        operands = subject.operands.values() if isinstance(subject, Result) else [subject]
        is_yearly = any(operand.metric.is_yearly for operand in operands)
        per_year = isinstance(target.value, Quantity) and target.value.dimension == NUMBER and "/" in target.span.text
        try:
            if is_yearly and metric.dimension == TIME and per_year:  # `5 min / yr`
                allowed = ANY if isinstance(subject, Result) else CHANCE
                goal = context.figure(target, "the target", NUMBER, allowed) * number(HOURS_PER_YEAR)
            elif is_yearly and metric.dimension == NUMBER and getattr(target.value, "dimension", None) == RATE:
                goal = context.figure(target, "the target", RATE) * number(HOURS_PER_YEAR)
            else:
                goal = context.figure(target, "the target", metric.dimension, CHANCE if metric.is_chance else ANY)
        except ModelError as error:
            context.report(error)
            return None
        text = _filled(statement.span.text, site.scope)
        if isinstance(subject, Result):
            return Requirement("", metric, None, comparison.text, goal, statement.span, text, statement.text, subject)
        return Requirement(
            subject.system, metric, subject.time, comparison.text, goal, statement.span, text, statement.text
        )

    def _subject(self, term: syntax.Term, site: Site) -> Recursion[Operand | Result | None]:
        if isinstance(term, MetricOf):
            return (yield from self._operand(term, site))
        name = term.base if isinstance(term, Indexed) else term
        if isinstance(name, Name) and isinstance(term, Name | Indexed):
            kinds = {symbol.kind for symbol in site.scope.meanings(name.text)}
            if "system" not in kinds and (kinds or name.text not in METRICS):
                symbol = yield from self._evaluator.loops.find(term, site, ("result",))
                return (yield from self.result(symbol)) if symbol else None
        mend = "write it like `hall.availability >= 99.9 %`, or declare a `result` and name that"
        self._context.error("a requirement is on a system's metric, or on a result", term.span, mend)
        return None


def _filled(text: str, scope: Scope) -> str:
    """On one line, with the loops' variables filled in."""

    def value(word: re.Match[str]) -> str:
        return next((str(symbol.scope.turn[1]) for symbol in scope.meanings(word[0]) if symbol.scope.turn), word[0])

    return " ".join(re.sub(r"(?<![\w.])[^\W\d]\w*", value, re.sub(r"#.*", "", text)).split())
