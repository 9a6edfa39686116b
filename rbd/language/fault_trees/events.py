"""A basic event's probability as the fields of a unit."""

from __future__ import annotations

from collections.abc import Mapping

from rbd.formats.elements import Element
from rbd.formats.open_psa.definitions import Defined, unsupported
from rbd.language.fault_trees.arithmetic import Terms
from rbd.language.fault_trees.expressions import Expressions, Site, Value
from rbd.language.fault_trees.names import LOCAL_NAMES, Names
from rbd.language.syntax import Call, Keyword, Name, Part, Term
from rbd.model.errors import ModelError
from rbd.model.walk import run

# For each law, the power of time in each argument before the mission time.
_LAWS = {"exponential": (-1,), "GLM": (0, -1, -1), "Weibull": (1, 0, 1)}
_TESTS = {4: (-1, 1, 1), 5: (-1, -1, 1, 1), 11: (-1, -1, -1, 1, 1, 0, 1, 0, 0, 0)}
"""The same for `periodic-test`, by its number of arguments."""
_PERFECT_TEST = {5: 0, 6: 0, 8: 1, 9: 0}
"""In the longest form: it causes no failure, takes no time, finds every failure, and every restart works."""
_SHARE = "share"
"""Among the fields: the event has this share of the probability that the others give."""


def event_block(event: Defined, names: Names, expressions: Expressions) -> Part:
    """A law in the mission time becomes a life; anything else is a chance, fixed or in `t`."""
    site, fields = Site(event.scope, event.name), {"reliability": Terms(event.element.span).call("unknown")}
    try:
        for element in event.element.operands(0, 1):
            meant = expressions.meaning(element, site)
            fields = _life(*meant, expressions) or _life_after_start(*meant, expressions)
            fields = (
                fields or _share_of_a_test(*meant, expressions) or _chance(run(expressions.measured(element, site, 0)))
            )
    except ModelError as error:
        expressions.diagnostics += error.diagnostics
    return block_of(*names.heading(event), fields)


def block_of(name: Name, label: str, fields: Mapping[str, Term]) -> Part:
    """A unit, or where none has that probability, two that cut sets count as one."""
    make = Terms(name.span)
    if _SHARE in fields:
        group, first = "parallel", {"unavailability": fields[_SHARE]}
    elif {"fts", "mttr"} <= fields.keys():
        # A GLM's failure on demand is repaired. Only a spare's is, so it stands in for something that is never there.
        group, first = "standby", {"availability": make.number(0)}
    else:
        return _unit(name, label, fields)
    demand, unit = map(make.name, LOCAL_NAMES)
    parts = _unit(demand, "", first), _unit(unit, "", {key: term for key, term in fields.items() if key != _SHARE})
    return Part(name, label, "block", structure=make.call(group, demand, unit), locals=parts)


class SharedLaw:
    """A probability of which several events each have a share, at every time."""

    def __init__(self, element: Element, site: Site, expressions: Expressions) -> None:
        self._make, self._params = Terms(element.span), expressions.params
        life = _life(*expressions.meaning(element, site), expressions)
        if "mttr" not in life and "test_interval" not in life:
            value = run(expressions.measured(element, site, 0))
            life, self._timed = {"q": value.term}, value.timed
            if (chance := self._params.constant(value.term)) < 0 or chance > 1:
                raise ModelError(f"a probability must be from 0 to 1, but is {float(chance):g}", element.span)
        self._figures = {key: self._params.shared(term, f"{site.owner}_{key}") for key, term in life.items()}

    def share(self, share: Term, name: str) -> dict[str, Term]:
        """The fields of an event with this share. Any params that they need are named after `name`."""
        make, figures, shared = self._make, self._figures, self._params.shared
        if "q" in figures:
            chance = _chance(Value(make.fold("*", share, figures["q"]), timed=self._timed))
            return {key: shared(term, f"{name}_{key}") for key, term in chance.items()}
        share = shared(share, f"{name}_share")
        if "test_interval" in figures:
            return {**figures, _SHARE: share}
        # A share of a GLM is a GLM with that share of its failures, and the same sum of the two rates.
        fields = {key: make.fold("*", share, term) for key, term in figures.items() if key != "mttr"}
        others = make.fold("*", make.complement(share), figures["rate"])
        mttr = make.reciprocal(make.fold("+", make.reciprocal(figures["mttr"]), others))
        return {**fields, "mttr": shared(mttr, f"{name}_mttr")}


def _unit(name: Name, label: str, fields: Mapping[str, Term]) -> Part:
    return Part(name, label, "block", fields=tuple(Keyword(Name(name.span, key), term) for key, term in fields.items()))


def _chance(value: Value) -> dict[str, Term]:
    return (
        {"reliability": Terms(value.term.span).complement(value.term)}
        if value.timed
        else {"unavailability": value.term}
    )


def _life(law: Element, site: Site, expressions: Expressions) -> dict[str, Term]:
    """Empty unless it is a law in the mission time that the fields of a unit can state."""
    is_test, make = law.tag == "periodic-test", Terms(law.span)
    if is_test and len(law.content) not in _TESTS:
        raise ModelError(f"`<periodic-test>` holds {len(law.content)} elements, but takes 4, 5 or 11", law.span)
    if not is_test and law.tag not in _LAWS:
        return {}
    powers = _TESTS[len(law.content)] if is_test else _LAWS[law.tag]
    *arguments, time = law.operands(len(powers) + 1, len(powers) + 1)
    if not expressions.is_mission_time(time, site):
        return {}
    values = [run(expressions.measured(each, site, power)) for each, power in zip(arguments, powers, strict=True)]
    figures = [value.term for value in values]
    is_zero = [expressions.params.constant(figure) == 0 for figure in figures]
    if law.tag == "Weibull" and not is_zero[2]:
        return {}
    for argument, value in zip(arguments, values, strict=True):
        if value.timed:
            raise ModelError(f"only the last argument of `<{law.tag}>` may depend on time", argument.span)
    if is_test:
        return _tested(law, figures, expressions)
    if law.tag == "exponential":
        return {"rate": figures[0]}
    if law.tag == "Weibull":
        keywords = Keyword(make.name("shape"), figures[1]), Keyword(make.name("scale"), figures[0])
        return {"life": Call(law.span, make.name("weibull"), (), keywords)}
    fields = {"rate": figures[1]}
    if not is_zero[2]:
        fields["mttr"] = make.reciprocal(figures[2])
    if not is_zero[0]:
        fields["fts"] = figures[0]
    return fields


def _tested(law: Element, figures: list[Term], expressions: Expressions) -> dict[str, Term]:
    constant = expressions.params.constant
    if len(figures) > 4:
        if any(constant(figures[place]) != perfect for place, perfect in _PERFECT_TEST.items()):
            mend = "a test must take no time, cause no failure and find every one; use the form with 4 or 5 arguments"
            raise unsupported(law, mend)
        figures = [figures[0], *figures[2:5]]
    rate, *repair_rate, interval, offset = figures
    if repair_rate and constant(repair_rate[0]) == 0:
        return {"rate": rate}
    repair = {"mttr": Terms(law.span).reciprocal(repair_rate[0])} if repair_rate else {}
    return {"rate": rate, **repair, "test_interval": interval, "test_offset": offset}


def _share_of_a_test(element: Element, site: Site, expressions: Expressions) -> dict[str, Term]:
    """A `periodic-test` times constants, as in a common cause that is written out."""
    factors = element.content if element.tag == "mul" else []
    tests = [each for each in factors if expressions.meaning(each, site)[0].tag == "periodic-test"]
    if len(tests) != 1 or not (life := _life(*expressions.meaning(tests[0], site), expressions)):
        return {}
    others = [run(expressions.measured(each, site, 0)) for each in factors if each is not tests[0]]
    if "test_interval" not in life or any(each.timed for each in others):
        return {}
    return {**life, _SHARE: Terms(element.span).fold("*", *(each.term for each in others))} if others else life


def _life_after_start(element: Element, site: Site, expressions: Expressions) -> dict[str, Term]:
    """`q + (1 - q) * law`, which is how a fixed chance beside a life is exported."""
    if element.tag != "add" or len(element.content) != 2 or element.content[1].tag != "mul":
        return {}
    chance, product = element.content
    if len(product.content) != 2 or product.content[0].tag != "sub" or len(product.content[0].content) != 2:
        return {}
    complement, law = product.content
    one, again = complement.content
    if not expressions.are_same(chance, again, site) or expressions.literal(one) != 1:
        return {}
    life, value = _life(law, site, expressions), run(expressions.measured(chance, site, 0))
    started = Terms(chance.span).complement(value.term)
    return {**life, "oa": started} if life and "fts" not in life and not value.timed else {}
