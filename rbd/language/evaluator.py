"""Terms in the position of a value, to values. A result of None means that an error is on record."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence

from rbd.language import quantities, syntax
from rbd.language.arguments import Arguments, match_keywords
from rbd.language.context import Context, Site, without_arguments
from rbd.language.functions import FUNCTIONS
from rbd.language.loads.processes import operate_on_process
from rbd.language.loads.profile_arithmetic import operate_on_profile
from rbd.language.loops import Loops
from rbd.language.quantities import Items, Placed, Quantity, Value
from rbd.language.scopes import BUILT_IN_VALUES, Scope, Symbol
from rbd.language.syntax import Call, Indexed, Name, Term
from rbd.model.dimensions import MEASURES, NUMBER, TIME
from rbd.model.errors import ModelError, Span, count_of, did_you_mean
from rbd.model.expressions import MISSION_TIME, PI, STEPS, ZERO, named_input, number
from rbd.model.inputs import Input
from rbd.model.loads import Process, Profile
from rbd.model.walk import Recursion, post_order

MATHEMATICS = {"if": 3, "min": None, "max": None, "sum": None, "mod": 2} | dict.fromkeys(
    ("ceil", "floor", "exp", "log", "sqrt", "sin", "cos"), 1
)
"""Each function's number of arguments; None for any number."""


class Evaluator:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.loops = Loops(context, self.place)
        self.figure_of: Callable[[syntax.MetricOf | Symbol, Site], Recursion[Value | None]] | None = None
        """Gives the value of a metric or a result, where one may stand."""
        self._params: dict[Symbol, Value | None] = {}
        self._once: dict[tuple[str, Term], Placed | None] = {}
        """Inputs in a loop or a type with parameters that are the same in every turn and call."""
        self._shared: dict[str, Term] = {}

    def param(self, symbol: Symbol) -> Recursion[Value | None]:
        if symbol not in self._params:
            declaration = symbol.declaration
            assert isinstance(declaration, syntax.Param)
            outside, figure_of, self.figure_of = self.context.enter(symbol), self.figure_of, None
            placed = yield self.bind(declaration.value, Site(symbol.inner, symbol.key), symbol)
            self.context.leave(outside)
            self._params[symbol], self.figure_of = placed and placed.value, figure_of
        return self._params[symbol]

    def bind(self, term: Term, site: Site, param: Symbol | None = None) -> Recursion[Placed | None]:
        """Evaluate the input `site.input`: its own term, or what `--set` puts in its place.

        In a type with parameters, an input that uses none of them is one for all calls: `cable.mttr`. So is
        what is set for all members of an indexed name.
        """
        context, name = self.context, site.input
        context.bound.add(name)
        set_as = context.setting(name)
        term = context.settings[set_as] if set_as else term
        general = set_as or without_arguments(name)
        if general != name and _is_constant(term, site.scope) and self._shared.setdefault(general, term) is term:
            if (general, term) not in self._once:
                self._once[general, term] = yield self.bind(term, Site(site.scope, general), param)
            return self._once[general, term]
        context.groups.append(None)
        value = yield from self._evaluate(term, site)
        context.groups.pop()
        if isinstance(value, Items) and context.settings:
            value = yield from self._with_items_set(value, site)
        if not isinstance(value, Quantity):
            return None if value is None else Placed(value, term.span)
        try:
            if value.fault:
                raise ModelError([value.fault])
            if set_as and param and (earlier := context.earlier_inputs.get(name)):
                value = quantities.as_quantity(Placed(value, term.span), f"`{name}`", earlier.dimension)
        except ModelError as error:
            context.report(error)
            return None
        # A table's cell may have its unit in the heading, so its text alone would mislead.
        text = f"{float(term.value):.12g} {term.dimension.base_unit}".strip() if isinstance(term, syntax.Given) else ""
        return Placed(self._name_input(name, value, term.span, param, text), term.span)

    def _with_items_set(self, items: Items, site: Site) -> Recursion[Items | None]:
        """`--set users[2]=900`."""
        values = list(items.values)
        for place, (old, _) in enumerate(values):
            item = Site(site.scope, f"{site.input}[{place + 1}]")
            if item.input in self.context.settings:
                values[place] = yield self.bind(self.context.settings[item.input], item)
                if values[place] and isinstance(old, Quantity):
                    try:
                        quantities.as_quantity(values[place], f"`{item.input}`", old.dimension)
                    except ModelError as error:
                        self.context.report(error)
        return None if None in values else Items(tuple(values))

    def argument(self, term: Term, site: Site, name: str) -> Recursion[Placed | None]:
        """Evaluate a term as an input named after the site's: `ups.switch`. It is one for all turns, if it can be."""
        is_once = site.scope.is_repeated and _is_constant(term, site.scope)
        if is_once and (site.input, term) in self._once:
            return self._once[site.input, term]
        placed = yield from self.bind(term, Site(site.scope, self.context.fresh_name(f"{site.input}.{name}")))
        if is_once:
            self._once[site.input, term] = placed
        return placed

    def place(self, term: Term, site: Site) -> Recursion[Placed | None]:
        """Evaluate a term that is no input of its own."""
        value = yield from self._evaluate(term, site)
        if isinstance(value, Quantity) and value.interval:
            # An uncertain value needs a name, so that it can be drawn once wherever it is used.
            if site.scope.is_repeated:
                return (yield from self.argument(term, site, "estimate"))
            name = self.context.fresh_name(f"{site.input}.estimate")
            if self.context.setting(name):
                return (yield from self.bind(term, Site(site.scope, name)))
            value = self._name_input(name, value, term.span)
        return None if value is None else Placed(value, term.span)

    def arguments(
        self, call: Call, terms: dict[str, Term], settable: Iterable[str], site: Site
    ) -> Recursion[Arguments | None]:
        """Evaluate a call's arguments. The `settable` ones become inputs, named after the site's."""
        values = {}
        for name, term in terms.items():
            values[name] = yield self.argument(term, site, name) if name in settable else self.place(term, site)
        return None if None in values.values() else Arguments(call, values, self.context)

    def _name_input(
        self, name: str, value: Quantity, span: Span, param: Symbol | None = None, text: str = ""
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
                    return (yield from self._named(term, site))
                case Indexed():
                    return (yield from self._item(term, site))
                case syntax.MetricOf():
                    return (yield from self._figure(term, term.span, site))
                case syntax.Each():
                    mend = "a loop goes in a group, a list, `sum`, `min` or `max`"
                    raise ModelError("one value is due here, not a loop", term.span, mend)
                case syntax.Operation():
                    operands = yield from self.loops.spread(term.operands, site, self.place)
                    return None if operands is None else self._operate(term.operator, operands, term.span)
                case syntax.Sequence():
                    items = yield from self.loops.spread(term.items, site, self.place)
                    return None if items is None else Items(tuple(items))
                case Call():
                    return (yield from self._call(term, site))
            raise ModelError("a value is due here, not a network", term.span, "declare it as a type, block or system")
        except ModelError as error:
            self.context.report(error)
            return None

    def _named(self, name: Name, site: Site) -> Recursion[Value | None]:
        if name.text in MEASURES:
            size, dimension = MEASURES[name.text]
            return Quantity(number(size), dimension)
        if name.text in BUILT_IN_VALUES:
            return Quantity(MISSION_TIME, TIME) if name.text == "t" else Quantity(PI)
        symbol = yield from self.loops.find(name, site, self._kinds(name, site))
        return (yield from self._value_of(symbol, name.span, site)) if symbol else None

    def _kinds(self, name: Name, site: Site) -> tuple[str, ...]:
        is_result = any(symbol.kind == "result" for symbol in site.scope.meanings(name.text))
        return ("param", "result") if is_result or self.figure_of else ("param",)

    def _value_of(self, symbol: Symbol, span: Span, site: Site) -> Recursion[Value | None]:
        if symbol.kind == "result":
            return (yield from self._figure(symbol, span, site))
        value: Value | None = symbol.bound if symbol.bound is not None else (yield self.param(symbol))
        return value

    def _figure(self, figure: syntax.MetricOf | Symbol, span: Span, site: Site) -> Recursion[Value | None]:
        if self.figure_of is None:
            mend = "only a `result` can be made of metrics and results; a requirement can then be on that"
            raise ModelError(f"`{span.text}` is not known until the model is solved", span, mend)
        value: Value | None = yield self.figure_of(figure, site)
        return value

    def _item(self, term: Indexed, site: Site) -> Recursion[Value | None]:
        """One of an indexed name, an item of a list, or an item of one of those."""
        if (indices := (yield from self.loops.whole_numbers(term.indices, site, least=None))) is None:
            return None
        base = term.base
        if isinstance(base, Name) and any(each.is_indexed for each in site.scope.meanings(base.text)):
            family = self.context.find(base, site.scope, self._kinds(base, site))
            own = len(family.declaration.indices) if family else 0
            member = family and (yield from self.loops.member(family, indices[:own], term))
            value = (yield from self._value_of(member, term.span, site)) if member else None
            indices = indices[own:]
        else:
            value = yield self._evaluate(base, site)
        if value is None:
            return None
        for index in indices:
            if not isinstance(value, Items):
                raise ModelError(f"{quantities.describe(value)} has no items", term.span, "remove the index")
            if not 1 <= index <= len(value.values):
                mend = f"it has {count_of(len(value.values), 'item')}, counted from 1"
                raise ModelError(f"this list has no item {index}", term.span, mend)
            value = value.values[index - 1].value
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
        if site.scope.calling(name):
            raise ModelError(f"`{name}` is a type", call.function.span, "a value is due here")
        if name in MATHEMATICS:
            return (yield from self._mathematics(call, site))
        if name not in FUNCTIONS:
            known = [*MATHEMATICS, *FUNCTIONS]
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
        name, wanted = call.function.text, MATHEMATICS[call.function.text]
        has_loop = any(isinstance(argument, syntax.Each) for argument in call.arguments)
        if call.keywords or not call.arguments or (wanted and (has_loop or len(call.arguments) != wanted)):
            example = "if(test, a, b)" if name == "if" else f"{name}(x)" if wanted == 1 else f"{name}(a, b)"
            raise ModelError(f"`{name}` has the wrong arguments", call.span, f"write it like `{example}`")
        operands = yield from self.loops.spread(call.arguments, site, self.place)
        if operands is None:
            return None
        if name == "if" and not all(isinstance(operand.value, Quantity) for operand in operands[1:]):
            test = self.context.figure(operands[0], "the test of `if`", NUMBER)
            self.context.structural.append(test)
            return operands[1 if test.value else 2].value
        if name == "mod":
            return self._remainder(operands[0], operands[1], call.span)
        if wanted is None and (name == "sum" or len(operands) == 1):
            operands = [
                item for each in operands for item in (each.value.values if isinstance(each.value, Items) else [each])
            ]
        if name == "sum":
            add = functools.partial(self._placed, "+", call.span)
            return functools.reduce(add, operands).value if operands else Quantity(ZERO)
        if not operands:
            raise ModelError(f"`{name}` has nothing to choose from", call.span, f"add a value, as in `{name}(0, ...)`")
        return self._operate(name, operands * 2 if len(operands) == 1 and not wanted else operands, call.span)

    def _placed(self, operator: str, span: Span, *operands: Placed) -> Placed:
        return Placed(self._operate(operator, operands, span), span)

    def _remainder(self, dividend: Placed, divisor: Placed, span: Span) -> Value:
        """a - b floor(a / b), which has the sign of b."""
        dimension = quantities.as_quantity(dividend, "a value in `mod`").dimension
        quantities.as_quantity(divisor, "like the other value in `mod`, this", dimension)
        times = self._placed("floor", span, self._placed("/", span, dividend, divisor))
        return self._placed("-", span, dividend, self._placed("*", span, divisor, times)).value


def _is_constant(term: Term, scope: Scope) -> bool:
    """Whether it uses no parameter, no loop's variable and no local declaration of a call."""
    names = (each for each in post_order([term], syntax.inside) if isinstance(each, Name))
    return not any(symbol.scope.is_repeated for name in names for symbol in scope.meanings(name.text))
