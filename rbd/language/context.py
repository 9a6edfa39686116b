"""What is gathered while one model is built: its inputs, the checks on them, and the errors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from rbd.language.program import Program
from rbd.language.quantities import Placed, as_quantity
from rbd.language.scopes import Scope, Symbol
from rbd.language.syntax import Name, Term, Unreadable
from rbd.model.dimensions import NUMBER, Dimension
from rbd.model.errors import Diagnostic, ModelError, Span, did_you_mean
from rbd.model.expressions import Expression
from rbd.model.inputs import ANY, Constraint, Estimate, Input, Range

_MOST_SUGGESTIONS = 50


@dataclass(eq=False)
class Context:
    program: Program
    main: Scope
    diagnostics: list[Diagnostic]
    settings: Mapping[str, Term]
    """What `--set` puts in place of inputs, by their names."""
    earlier_inputs: Mapping[str, Input]
    """The inputs before the settings, whose dimensions the settings must keep."""
    inputs: dict[str, Input] = field(default_factory=dict)
    bound: set[str] = field(default_factory=set)
    """Every name that could have been set, whether or not its value is a number."""
    constraints: list[Constraint] = field(default_factory=list)
    structural: list[Expression] = field(default_factory=list)
    counts: list[Expression] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    resolving: dict[Symbol, None] = field(default_factory=dict)
    """The declarations being worked out, outermost first."""

    def report(self, error: ModelError) -> None:
        self.diagnostics += error.diagnostics

    def error(self, message: str, span: Span | None, mend: str = "") -> None:
        self.diagnostics.append(Diagnostic(message, span, mend))

    def warn(self, message: str, span: Span | None, mend: str = "") -> None:
        self.diagnostics.append(Diagnostic(message, span, mend, "warning"))

    def find(self, name: Name, scope: Scope, kinds: tuple[str, ...], also: Iterable[str] = ()) -> Symbol | None:
        """The declaration of one of these kinds that a name means. Without one, an error is on record."""
        try:
            symbol = scope.find(name)
        except ModelError as error:
            self.report(error)
            return None
        if symbol is None:
            if not self.program.incomplete:
                mend = f"declare it with `{'` or `'.join(kinds[:2])}`"
                if len(self.diagnostics) < _MOST_SUGGESTIONS:
                    choices = [*(other.name for other in scope.visible() if other.kind in kinds), *also]
                    mend = did_you_mean(name.text, choices, mend)
                self.error(f"`{name.text}` is not declared", name.span, mend)
        elif isinstance(symbol.declaration, Unreadable):
            pass
        elif symbol.kind not in kinds:
            self.error(f"`{name.text}` is a {symbol.kind}", name.span, f"a {' or '.join(kinds[:2])} is due here")
        elif symbol in self.resolving:
            path = list(self.resolving)
            loop = " -> ".join(step.name for step in [*path[path.index(symbol) :], symbol])
            self.error(f"`{name.text}` is defined by itself: {loop}", name.span, "break the loop")
        else:
            return symbol
        return None

    def fresh_name(self, name: str) -> str:
        """A name for an input that has none of its own: `ups.switch`, and then `ups.switch2`."""
        candidate, number = name, 1
        while candidate in self.bound:
            number += 1
            candidate = f"{name}{number}"
        self.bound.add(candidate)
        return candidate

    def figure(
        self, placed: Placed, subject: str, dimension: Dimension, allowed: Range = ANY, *, timed: bool = False
    ) -> Expression:
        """A value as a checked figure. Raises an error that names `subject` where it doesn't fit."""
        quantity = as_quantity(placed, subject, dimension)
        expression = quantity.expression
        if quantity.fault:
            raise ModelError([quantity.fault])
        if expression.timed:
            if timed:
                return expression
            mend = "only `reliability` and a process's `trend` can"
            raise ModelError(f"{subject} can't depend on the time `t`", placed.span, mend)
        if not allowed.holds(expression.value):
            shown = f"{float(expression):.12g}"
            mend = f"for a percentage write `{shown} %`" if allowed.high == 1 and 1 < expression.value <= 100 else ""
            raise ModelError(
                f"{subject} must be {allowed.words}, but is {shown} {dimension.base_unit}".rstrip(),
                placed.span,
                mend or f"give a value that is {allowed.words}",
            )
        self._check_interval(expression, placed.span, subject, allowed)
        self.constraints.append(Constraint(expression, allowed))
        return expression

    def count(self, placed: Placed, subject: str, least: int = 1) -> int:
        """A value as a whole number that shapes the structure."""
        expression = self.figure(placed, subject, NUMBER, Range(f"{least} or more", least))
        if Fraction(expression.value).denominator != 1:
            raise ModelError(
                f"{subject} must be a whole number, but is {float(expression):.12g}",
                placed.span,
                "round it with `ceil(...)` or `floor(...)`",
            )
        self.counts.append(expression)
        return int(expression.value)

    def _check_interval(self, expression: Expression, span: Span, subject: str, allowed: Range) -> None:
        while expression.operator == "input":
            interval = self.inputs[expression.name].interval
            if isinstance(interval, Estimate) and not (allowed.holds(interval.low) and allowed.holds(interval.high)):
                raise ModelError(f"{subject} must be {allowed.words} all through its interval", span, "narrow it")
            expression = expression.operands[0]
