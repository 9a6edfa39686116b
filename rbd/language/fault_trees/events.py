"""A basic event's probability as the fields of a unit."""

from __future__ import annotations

from rbd.formats.open_psa.definitions import Defined
from rbd.formats.open_psa.elements import Element
from rbd.language.fault_trees.arithmetic import OPERATORS, Terms
from rbd.language.fault_trees.expressions import Expressions, Scope, Value
from rbd.language.syntax import Call, Keyword, Term
from rbd.model.errors import ModelError
from rbd.model.walk import run

# For each law, the power of time in each argument before the mission time.
_LAWS = {"exponential": (-1,), "GLM": (0, -1, -1), "Weibull": (1, 0, 1)}


def event_fields(event: Defined, expressions: Expressions) -> tuple[Keyword, ...]:
    """A law in the mission time becomes a life; anything else is a chance, fixed or in `t`."""
    try:
        if not event.element.content:
            mend = 'give it one, as in `<float value="0.01"/>`'
            raise ModelError(f"the basic event `{event.name}` has no probability", event.element.span, mend)
        element = event.element.operands(1, 1)[0]
        meant = expressions.meaning(element, event.scope)
        fields = _life(*meant, expressions) or _life_after_start(*meant, expressions)
        fields = fields or _chance(run(expressions.measured(element, event.scope, 0)))
    except ModelError as error:
        expressions.diagnostics += error.diagnostics
        return ()
    return tuple(Keyword(Terms(event.element.span).name(name), term) for name, term in fields.items())


def _chance(value: Value) -> dict[str, Term]:
    return (
        {"reliability": Terms(value.term.span).complement(value.term)}
        if value.timed
        else {"unavailability": value.term}
    )


def _life(law: Element, scope: Scope, expressions: Expressions) -> dict[str, Term]:
    """Empty unless it is a law in the mission time that the fields of a unit can state."""
    if law.tag not in _LAWS:
        return {}
    *arguments, time = law.operands(OPERATORS[law.tag].least, OPERATORS[law.tag].most)
    is_zero = [expressions.literal(argument, scope) == 0 for argument in arguments]
    if not expressions.is_mission_time(time, scope) or (law.tag == "Weibull" and not is_zero[2]):
        return {}

    def figure(place: int) -> Term:
        value = run(expressions.measured(arguments[place], scope, _LAWS[law.tag][place]))
        if value.timed:
            raise ModelError(f"only the last argument of `<{law.tag}>` may depend on time", arguments[place].span)
        return value.term

    make = Terms(law.span)
    if law.tag == "exponential":
        return {"rate": figure(0)}
    if law.tag == "Weibull":
        keywords = Keyword(make.name("shape"), figure(1)), Keyword(make.name("scale"), figure(0))
        return {"life": Call(law.span, make.name("weibull"), (), keywords)}
    fields = {"rate": figure(1)}
    if not is_zero[2]:
        fields["mttr"] = make.fold("/", make.number(1), figure(2))
    if not is_zero[0]:
        fields["fts" if is_zero[2] else "initially_failed"] = figure(0)
    return fields


def _life_after_start(element: Element, scope: Scope, expressions: Expressions) -> dict[str, Term]:
    """`q + (1 - q) * law`, which is how a fixed chance beside a life is exported."""
    if element.tag != "add" or [each.tag for each in element.content] != ["float", "mul"]:
        return {}
    chance, product = element.content
    if len(product.content) != 2 or product.content[0].tag != "sub":
        return {}
    complement, law = product.content
    numbers = [expressions.literal(each, scope) if each.tag == "float" else None for each in complement.content]
    if numbers != [1, expressions.literal(chance, scope)]:
        return {}
    life = _life(law, scope, expressions)
    started = Terms(chance.span).complement(run(expressions.measured(chance, scope, 0)).term)
    return life and {**life, "oa": started}
