"""A basic event's probability as the fields of a unit."""

from __future__ import annotations

from rbd.formats.elements import Element
from rbd.formats.open_psa.definitions import Defined
from rbd.language.fault_trees.arithmetic import OPERATORS, Terms
from rbd.language.fault_trees.expressions import Expressions, Scope, Value
from rbd.language.fault_trees.names import LOCAL_NAMES
from rbd.language.syntax import Call, Keyword, Name, Part, Term
from rbd.model.errors import ModelError
from rbd.model.walk import run

# For each law, the power of time in each argument before the mission time.
_LAWS = {"exponential": (-1,), "GLM": (0, -1, -1), "Weibull": (1, 0, 1)}


def event_block(event: Defined, name: Name, label: str, expressions: Expressions) -> Part:
    """A law in the mission time becomes a life; anything else is a chance, fixed or in `t`."""
    fields, make = _fields(event, expressions), Terms(name.span)
    if not {"fts", "mttr"} <= fields.keys():
        return _unit(name, label, fields)
    # A GLM's failure on demand is repaired. Only a spare's is, so it stands in for something that is never there.
    demand, unit = map(make.name, LOCAL_NAMES)
    parts = _unit(demand, "", {"availability": make.number(0)}), _unit(unit, "", fields)
    return Part(name, label, "block", structure=make.call("standby", demand, unit), locals=parts)


def _unit(name: Name, label: str, fields: dict[str, Term]) -> Part:
    return Part(name, label, "block", fields=tuple(Keyword(Name(name.span, key), term) for key, term in fields.items()))


def _fields(event: Defined, expressions: Expressions) -> dict[str, Term]:
    try:
        if not event.element.content:
            mend = 'give it one, as in `<float value="0.01"/>`'
            raise ModelError(f"the basic event `{event.name}` has no probability", event.element.span, mend)
        element = event.element.operands(1, 1)[0]
        meant = expressions.meaning(element, event.scope)
        fields = _life(*meant, expressions) or _life_after_start(*meant, expressions)
        return fields or _chance(run(expressions.measured(element, event.scope, 0)))
    except ModelError as error:
        expressions.diagnostics += error.diagnostics
        return {}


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
        fields["fts"] = figure(0)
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
    return {**life, "oa": started} if life and "fts" not in life else {}
