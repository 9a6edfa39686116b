"""What is gathered while one model is built: its inputs, the checks on them, and the errors."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rbd.language.program import Program
from rbd.language.quantities import Placed, as_quantity
from rbd.language.scopes import Scope, Symbol
from rbd.language.syntax import Name, Part, Term, Unreadable
from rbd.language.traces import traced
from rbd.model.dimensions import MEASURES, NUMBER, Dimension
from rbd.model.errors import Diagnostic, ModelError, Span, did_you_mean
from rbd.model.expressions import Expression, subexpressions
from rbd.model.inputs import ANY, Constraint, Estimate, Input, Range
from rbd.model.limits import Limit

_MOST_SUGGESTIONS = 50


class Site(NamedTuple):
    """Where a term stands: the scope of its names, and the input that it is part of."""

    scope: Scope
    input: str


@dataclass(eq=False)
class Context:
    program: Program
    main: Scope
    diagnostics: list[Diagnostic]
    settings: Mapping[str, Term]
    """What `--set` puts in place of inputs, by their names."""
    earlier_inputs: Mapping[str, Input]
    """The inputs before the settings, whose dimensions the settings must keep."""
    symbols: list[Symbol] = field(default_factory=list)
    """All that is declared. It grows by the local declarations of each call and each turn."""
    inputs: dict[str, Input] = field(default_factory=dict)
    bound: set[str] = field(default_factory=set)
    """Every name that could have been set, whether or not its value is a number."""
    constraints: list[Constraint] = field(default_factory=list)
    structural: list[Expression] = field(default_factory=list)
    counts: list[Expression] = field(default_factory=list)
    counts_in: dict[Symbol, list[Expression]] = field(default_factory=dict)
    """The counts that depend on an input, by the declaration of a structure in whose text they stand."""
    shaping: dict[Span | None, list[Expression]] = field(default_factory=dict)
    """The same, by the innermost group."""
    groups: list[Span | None] = field(default_factory=lambda: [None])
    """The groups being worked out. None is a declaration or an input, which others may use too."""
    findings: list[str] = field(default_factory=list)
    resolving: dict[Symbol, None] = field(default_factory=dict)
    """The declarations being worked out, outermost first."""
    where: Scope | None = None
    """The scope being worked in. An error there shows the calls and the turns that led to it."""
    has_loops: bool = False
    applied: set[str] = field(default_factory=set)
    """The settings that have found their input."""
    _last_numbers: Counter[str] = field(default_factory=Counter)
    _is_past_a_limit: bool = False

    @property
    def has_errors(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self.diagnostics)

    def report(self, error: ModelError) -> None:
        for diagnostic in error.diagnostics:
            self._add(diagnostic)

    def error(self, message: str, span: Span | None, mend: str = "") -> None:
        self._add(Diagnostic(message, span, mend))

    def warn(self, message: str, span: Span | None, mend: str = "") -> None:
        self._add(Diagnostic(message, span, mend, "warning"))

    def _add(self, diagnostic: Diagnostic) -> None:
        self.diagnostics.append(traced(diagnostic, self.where))

    def is_within(self, limit: Limit, amount: int, subject: str, span: Span) -> bool:
        """Past any such limit nothing more is made, and only the first refusal is shown."""
        if not self._is_past_a_limit and amount > limit.value:
            self._is_past_a_limit = True
            self.report(limit.refusal(subject, span))
        return not self._is_past_a_limit

    def enter(self, symbol: Symbol) -> Scope | None:
        """Begin to work out a declaration. `leave` takes the result."""
        self.resolving[symbol] = None
        self.groups.append(None)
        outside, self.where = self.where, symbol.inner
        return outside

    def leave(self, outside: Scope | None) -> None:
        self.resolving.popitem()
        self.groups.pop()
        self.where = outside

    def find(self, name: Name, scope: Scope, kinds: tuple[str, ...]) -> Symbol | None:
        """The declaration of one of these kinds that a name means. Without one, an error is on record."""
        try:
            symbol = scope.find(name)
        except ModelError as error:
            self.report(error)
            return None
        if symbol is None:
            self.undeclared(name, scope, kinds)
        elif isinstance(symbol.declaration, Unreadable):
            pass
        elif symbol.kind not in kinds:
            given = "" if symbol.bound is None and symbol.name == name.text else "given "
            kind = "value" if given and symbol.kind == "param" else symbol.kind
            self.error(f"`{name.text}` is {given}a {kind}", name.span, f"a {' or '.join(kinds[:2])} is due here")
        elif not self.is_circular(symbol, name.span):
            return symbol
        return None

    def undeclared(self, name: Name, scope: Scope, kinds: tuple[str, ...]) -> None:
        if not self.program.incomplete:
            mend = f"declare it with `{'` or `'.join(kinds[:2])}`"
            if len(self.diagnostics) < _MOST_SUGGESTIONS:
                choices = [other.name for other in scope.visible() if other.kind in kinds]
                mend = did_you_mean(name.text, [*choices, *(MEASURES if "param" in kinds else ())], mend)
            self.error(f"`{name.text}` is not declared", name.span, mend)

    def is_circular(self, symbol: Symbol, mention: Span) -> bool:
        if symbol not in self.resolving:
            return False
        path = list(self.resolving)
        loop = " -> ".join(step.name for step in [*path[path.index(symbol) :], symbol])
        self.error(f"`{symbol.name}` is defined by itself: {loop}", mention, "break the loop")
        return True

    def setting(self, name: str) -> str | None:
        """The name under which an input is set: its own, or one that leaves out its arguments or indices."""
        found = [each for each in wider_names(name) if each in self.settings] if self.settings else []
        self.applied.update(found)
        return found[0] if found else None

    def fresh_name(self, name: str) -> str:
        """A name for an input that has none of its own: `ups.switch`, and then `ups.switch2`."""
        candidate = name
        while candidate in self.bound:
            self._last_numbers[name] += 1
            candidate = f"{name}{self._last_numbers[name] + 1}"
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
            if any(each.operator == "metric" for each in subexpressions([expression])):
                raise ModelError(f"{subject} can't depend on a metric", placed.span, "use params and numbers")
            mend = "only `reliability` and a process's `trend` can"
            raise ModelError(f"{subject} can't depend on the time `t`", placed.span, mend)
        # Comparing floats is far quicker, and settles it for all but a value at an end of the range.
        if not (allowed.low < float(expression) < allowed.high or allowed.holds(expression.value)):
            shown = f"{float(expression):.12g}"
            mend = f"for a percentage write `{shown} %`" if allowed.high == 1 and 1 < expression.value <= 100 else ""
            raise ModelError(
                f"{subject} must be {allowed.words}, but is {shown} {dimension.base_unit}".rstrip(),
                placed.span,
                mend or f"give a value that is {allowed.words}",
            )
        if expression.operator != "number":
            self._check_interval(expression, placed.span, subject, allowed)
            self.constraints.append(Constraint(expression, allowed))
        return expression

    def count(self, placed: Placed, subject: str, least: int | None = 1) -> int:
        """A value as a whole number that shapes the structure."""
        expression = self.figure(placed, subject, NUMBER, ANY if least is None else Range(f"{least} or more", least))
        if Fraction(expression.value).denominator != 1:
            raise ModelError(
                f"{subject} must be a whole number, but is {float(expression):.12g}",
                placed.span,
                "round it with `ceil(...)` or `floor(...)`",
            )
        self.counts.append(expression)
        if expression.operator != "number":
            self.shaping.setdefault(self.groups[-1], []).append(expression)
            owner = next(reversed(self.resolving), None)
            if owner and isinstance(owner.declaration, Part) and owner.declaration.structure:
                self.counts_in.setdefault(owner, []).append(expression)
            else:
                self.structural.append(expression)
        return int(expression.value)

    def _check_interval(self, expression: Expression, span: Span, subject: str, allowed: Range) -> None:
        while expression.operator == "input":
            interval = self.inputs[expression.name].interval
            if isinstance(interval, Estimate) and not (allowed.holds(interval.low) and allowed.holds(interval.high)):
                raise ModelError(f"{subject} must be {allowed.words} all through its interval", span, "narrow it")
            expression = expression.operands[0]


def without_arguments(name: str) -> str:
    """`cable(40).rate` as `cable.rate`."""
    while "(" in name and (shorter := re.sub(r"\([^()]*\)", "", name)) != name:
        name = shorter
    return name


def wider_names(name: str) -> list[str]:
    """A name, and then those that cover it: `rack(3).feed[2].mtbf`, `rack.feed[2].mtbf`, `rack.feed.mtbf`."""
    if "(" not in name and "[" not in name:
        return [name]
    general = without_arguments(name)
    return [name, general, re.sub(r"\[\d+\]", "", general)]
