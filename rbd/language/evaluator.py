"""Terms in the position of a value, to values. A result of None means that an error is on record."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rbd.language import quantities, syntax
from rbd.language.arguments import Arguments, match_keywords
from rbd.language.context import Context
from rbd.language.functions import FUNCTIONS
from rbd.language.processes import operate_on_process
from rbd.language.profiles import operate_on_profile
from rbd.language.quantities import Items, Placed, Quantity, Value
from rbd.language.scopes import BUILT_IN_VALUES, Scope, Symbol
from rbd.language.syntax import Call, Name, Term
from rbd.model.dimensions import MEASURES, NUMBER, TIME
from rbd.model.errors import ModelError, Span, did_you_mean
from rbd.model.expressions import MISSION_TIME, PI, STEPS, named_input, number
from rbd.model.inputs import Input
from rbd.model.loads import Process, Profile
from rbd.model.walk import Recursion

_MATHEMATICS = {"if": 3, "min": None, "max": None} | dict.fromkeys(
    ("ceil", "floor", "exp", "log", "sqrt", "sin", "cos"), 1
)
"""Each function's number of arguments; None for any number."""


class Site(NamedTuple):
    """Where a term stands: the scope of its names, and the input that it is part of."""

    scope: Scope
    input: str


class Evaluator:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._params: dict[Symbol, Value | None] = {}

    def param(self, symbol: Symbol) -> Recursion[Value | None]:
        if symbol not in self._params:
            declaration = symbol.declaration
            assert isinstance(declaration, syntax.Param)
            self.context.resolving[symbol] = None
            placed = yield self.bind(declaration.value, Site(symbol.scope, symbol.key), declaration)
            del self.context.resolving[symbol]
            self._params[symbol] = placed and placed.value
        return self._params[symbol]

    def bind(self, term: Term, site: Site, param: syntax.Param | None = None) -> Recursion[Placed | None]:
        """Evaluate the input `site.input`: its own term, or what `--set` puts in its place."""
        context = self.context
        context.bound.add(site.input)
        setting = context.settings.get(site.input)
        if setting is not None:
            term = setting
        value = yield self._evaluate(term, site)
        if not isinstance(value, Quantity):
            return None if value is None else Placed(value, term.span)
        try:
            if value.fault:
                raise ModelError([value.fault])
            if setting and param and (earlier := context.earlier_inputs.get(site.input)):
                value = quantities.as_quantity(Placed(value, term.span), f"`{site.input}`", earlier.dimension)
        except ModelError as error:
            context.report(error)
            return None
        # A table's cell may have its unit in the heading, so its text alone would mislead.
        text = f"{float(term.value):.12g} {term.dimension.base_unit}".strip() if isinstance(term, syntax.Given) else ""
        return Placed(self._name_input(site.input, value, term.span, param, text), term.span)

    def place(self, term: Term, site: Site) -> Recursion[Placed | None]:
        """Evaluate a term that is no input of its own."""
        value = yield self._evaluate(term, site)
        if isinstance(value, Quantity) and value.interval:
            # An uncertain value needs a name, so that it can be drawn once wherever it is used.
            name = self.context.fresh_name(f"{site.input}.estimate")
            if name in self.context.settings:
                return (yield from self.bind(term, Site(site.scope, name)))
            value = self._name_input(name, value, term.span)
        return None if value is None else Placed(value, term.span)

    def arguments(
        self, call: Call, terms: dict[str, Term], settable: Iterable[str], site: Site
    ) -> Recursion[Arguments | None]:
        """Evaluate a call's arguments. The `settable` ones become inputs, named after the site's."""
        values = {}
        for name, term in terms.items():
            if name in settable:
                values[name] = yield self.bind(term, Site(site.scope, self.context.fresh_name(f"{site.input}.{name}")))
            else:
                values[name] = yield self.place(term, site)
        return None if None in values.values() else Arguments(call, values, self.context)

    def _name_input(
        self, name: str, value: Quantity, span: Span, param: syntax.Param | None = None, text: str = ""
    ) -> Quantity:
        expression = named_input(name, value.expression)
        self.context.inputs[name] = Input(
            name,
            expression,
            value.dimension,
            bool(param),
            text or span.text,
            span,
            param.label if param else "",
            value.interval,
        )
        return Quantity(expression, value.dimension)

    def _evaluate(self, term: Term, site: Site) -> Recursion[Value | None]:
        try:
            match term:
                case syntax.Number():
                    return quantities.literal(term)
                case syntax.Text():
                    return term
                case syntax.Given():
                    return Quantity(number(term.value), term.dimension)
                case Name():
                    return (yield from self._named(term, site.scope))
                case syntax.Operation():
                    operands = yield from self._place_all(term.operands, site)
                    return None if operands is None else self._operate(term.operator, operands, term.span)
                case syntax.Sequence():
                    items = yield from self._place_all(term.items, site)
                    return None if items is None else Items(tuple(items))
                case Call():
                    return (yield from self._call(term, site))
            raise ModelError("a value is due here, not a network", term.span, "declare it as a type, block or system")
        except ModelError as error:
            self.context.report(error)
            return None

    def _place_all(self, terms: Iterable[Term], site: Site) -> Recursion[list[Placed] | None]:
        placed = []
        for term in terms:
            placed.append((yield self.place(term, site)))
        return None if None in placed else placed

    def _named(self, name: Name, scope: Scope) -> Recursion[Value | None]:
        if name.text in MEASURES:
            size, dimension = MEASURES[name.text]
            return Quantity(number(size), dimension)
        if name.text in BUILT_IN_VALUES:
            return Quantity(MISSION_TIME, TIME) if name.text == "t" else Quantity(PI)
        symbol = self.context.find(name, scope, ("param",), MEASURES)
        value: Value | None = (yield self.param(symbol)) if symbol else None
        return value

    def _operate(self, operator: str, operands: Sequence[Placed], span: Span) -> Value:
        for operand in operands:
            if isinstance(operand.value, Profile):
                return operate_on_profile(operator, operands, span, self.context)
            if isinstance(operand.value, Process):
                return operate_on_process(operator, operands, span, self.context)
        result = quantities.operate(operator, operands, span)
        if operator in STEPS:
            self.context.structural.append(result.expression)
        elif operator == "^" and result.dimension != NUMBER:
            self.context.structural.append(result.expression.operands[1])
        return result

    def _call(self, call: Call, site: Site) -> Recursion[Value | None]:
        name = call.function.text
        if name in _MATHEMATICS:
            return (yield from self._mathematics(call, site))
        if name not in FUNCTIONS:
            known = [*_MATHEMATICS, *FUNCTIONS]
            mend = "did you mean `log`?" if name == "ln" else f"the functions for values are {', '.join(known)}"
            raise ModelError(f"`{name}` gives no value", call.function.span, did_you_mean(name, known, mend))
        function = FUNCTIONS[name]
        if len(call.arguments) > function.positional:
            named = function.parameters[function.positional :]
            span = call.arguments[function.positional].span
            mend = f"name it, as in `{named[0]} = ...`" if named else "remove it"
            raise ModelError(f"`{name}` takes no unnamed value here", span, mend)
        terms = match_keywords(call, function.parameters, function.positional, self.context)
        arguments = None if terms is None else (yield self.arguments(call, terms, function.settable, site))
        return None if arguments is None else function.build(arguments)

    def _mathematics(self, call: Call, site: Site) -> Recursion[Value | None]:
        name, wanted = call.function.text, _MATHEMATICS[call.function.text]
        if call.keywords or not call.arguments or len(call.arguments) != (wanted or len(call.arguments)):
            example = "if(test, a, b)" if name == "if" else f"{name}(x)" if wanted else f"{name}(a, b)"
            raise ModelError(f"`{name}` has the wrong arguments", call.span, f"write it like `{example}`")
        operands = yield from self._place_all(call.arguments, site)
        if operands is None:
            return None
        if name == "if" and not all(isinstance(operand.value, Quantity) for operand in operands[1:]):
            test = self.context.figure(operands[0], "the test of `if`", NUMBER)
            self.context.structural.append(test)
            return operands[1 if test.value else 2].value
        if wanted is None and len(operands) == 1:
            listed = operands[0].value
            operands = list(listed.values) if isinstance(listed, Items) and listed.values else operands
            operands *= 2 if len(operands) == 1 else 1
        return self._operate(name, operands, call.span)
