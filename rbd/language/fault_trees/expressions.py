"""Open-PSA expressions and parameters as values of the language. A parameter's unit is converted, never ignored.

Arithmetic is on plain numbers, in the unit of the parameter that it defines, or else in hours.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from rbd.formats.elements import Element
from rbd.formats.open_psa.definitions import Defined, Definitions, Scope, unsupported
from rbd.language.fault_trees.arithmetic import ALIKE, OPERATORS, Terms, arguments_of
from rbd.language.fault_trees.names import Names
from rbd.language.fault_trees.params import Params
from rbd.language.syntax import Name, Number, Term
from rbd.model.errors import Diagnostic, ModelError
from rbd.model.walk import Recursion

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,9})?")
# Each unit: its measure in the language, and its power of time.
_UNITS = {"hours": ("h", 1), "years": ("yr", 1), "hours-1": ("h", -1), "years-1": ("yr", -1), "fit": ("FIT", -1)}
_PLAIN_UNITS = ("bool", "int", "float", "demands")
_POWER_WORDS = {1: "a time", -1: "a rate", 0: "a plain number"}


class Site(NamedTuple):
    """Where an expression stands."""

    scope: Scope
    owner: str
    """The name of what it defines."""
    measure: str = "h"


class Value(NamedTuple):
    term: Term
    power: int = 0
    """Of time, in the term's dimension."""
    timed: bool = False
    """It depends on the mission time."""
    implied: float = 0
    """The power of time in what it stands for, even where the term is a plain number."""
    measure: str = ""
    """That of the parameters that it comes from; empty if they have no unit."""


class Expressions:
    """Errors and warnings go to `diagnostics`, and each parameter that is met to `params`."""

    def __init__(self, definitions: Definitions, names: Names, diagnostics: list[Diagnostic]) -> None:
        self._definitions, self._names, self.diagnostics = definitions, names, diagnostics
        self._values: dict[Defined, Value | None] = {}
        self._warned: set[str] = set()
        self.params = Params(names)

    def measured(self, element: Element, site: Site, power: int) -> Recursion[Value]:
        """As a time (1), a rate (-1) or a plain number (0). With no unit of its own it is in hours."""
        value: Value = yield self._value(element, site)
        if value.power == power:
            return value
        if not value.power:
            return value._replace(term=_with_measure(value.term, "h", power), power=power)
        message = f"this is {_POWER_WORDS[value.power]} by its unit, but {_POWER_WORDS[power]} is due here"
        self.diagnostics.append(Diagnostic(message, element.span, "check the order of the arguments, and the unit"))
        return value

    def meaning(self, element: Element, site: Site) -> tuple[Element, Site]:
        """What an expression comes to once parameters that only pass another on are followed."""
        followed: set[Defined] = set()
        while element.tag == "parameter" and (parameter := self._definitions.find(element, site.scope)) not in followed:
            followed.add(parameter)
            element, site = parameter.element.operands(1, 1)[0], Site(parameter.scope, parameter.name)
        return element, site

    def is_mission_time(self, element: Element, site: Site) -> bool:
        meant, _ = self.meaning(element, site)
        return meant.tag == "system-mission-time" and _unit_of(meant) in (None, "hours")

    @staticmethod
    def literal(element: Element) -> Decimal | None:
        return Decimal(_digits(element)) if element.tag in ("int", "float") else None

    def are_same(self, first: Element, second: Element, site: Site) -> bool:
        """Whether both are one number, or one parameter."""
        if first.tag == second.tag == "parameter":
            return self._definitions.find(first, site.scope) is self._definitions.find(second, site.scope)
        return self.literal(first) is not None and self.literal(first) == self.literal(second)

    def _value(self, element: Element, site: Site) -> Recursion[Value]:
        make = Terms(element.span)
        try:
            if element.tag in ("int", "float"):
                digits = _digits(element)
                if _UNITS.get(element.attributes.get("unit", "").strip(), (site.measure,))[0] != site.measure:
                    raise ModelError("a number takes no unit", element.span, "define a parameter with that unit")
                unsigned = Number(element.span, re.sub(r"^[-+]?(0+(?=[0-9]))?", "", digits))
                return Value(make.negative(unsigned) if digits.startswith("-") else unsigned)
            if element.tag == "bool":
                return Value(make.number(int(element.truth())))
            if element.tag == "system-mission-time":
                if not self.is_mission_time(element, site):
                    raise ModelError("the mission time is in hours", element.span, 'write `unit="hours"`, or no unit')
                return Value(make.name("t"), 1, timed=True, implied=1, measure="h")
            if element.tag == "parameter":
                return (yield from self._reference(element, site))
            return (yield from self._operation(element, site))
        except ModelError as error:
            self.diagnostics += error.diagnostics
            return Value(make.number(1))

    def _operation(self, element: Element, site: Site) -> Recursion[Value]:
        tag, make = element.tag, Terms(element.span)
        values: list[Value] = []
        if tag not in OPERATORS:
            raise unsupported(element, "give a number, arithmetic, a deviate, or a law such as `<exponential>`")
        for operand in arguments_of(element):
            values.append((yield self._value(operand, site)))
        timed, measure = any(each.timed for each in values), next((each.measure for each in values if each.measure), "")
        if tag == "periodic-test" and (timed or len(values) > 4):
            raise unsupported(
                element, "make it a basic event's whole expression, or a factor of that, in the mission time"
            )
        if (tag, len(values)) in (("normal-deviate", 2), ("lognormal-deviate", 3)) and (mean := values[0]).power:
            # It keeps the unit of its mean, which is that of a sigma with none too.
            terms = [each.term for each in values]
            if tag == "normal-deviate" and not values[1].power:
                terms[1] = _with_measure(terms[1], site.measure if values[1].implied else mean.measure, mean.power)
            return mean._replace(term=OPERATORS[tag].build(make, *terms), timed=timed)
        if tag in ALIKE and site.measure == "h":
            self._warn_of_mixed_units(element, values[ALIKE[tag]])
        terms = [_plain(each, site.measure) for each in values]
        if OPERATORS[tag].repeats:
            terms = [self.params.shared(term, f"{site.owner}_{place}") for place, term in enumerate(terms, 1)]
        return Value(OPERATORS[tag].build(make, *terms), 0, timed, self._implied(tag, values), measure)

    def _implied(self, tag: str, values: Sequence[Value]) -> float:
        powers = [value.implied for value in values]
        if tag in ALIKE:
            return 0 if OPERATORS[tag].is_test else next(filter(None, powers[ALIKE[tag]]), 0)
        match tag:
            case "mul" | "gamma-deviate":
                return sum(powers)
            case "div":
                return powers[0] - sum(powers[1:])
            case "sqrt":
                return powers[0] / 2
            case "pow" if powers[0] and (exponent := self.params.constant(values[1].term)) == exponent:
                return powers[0] * float(exponent)
            case "lognormal-deviate" if len(values) == 3:
                return powers[0]
        return 0

    def _warn_of_mixed_units(self, element: Element, values: Sequence[Value]) -> None:
        converted = any(value.implied and value.measure != "h" for value in values)
        if converted and any(not value.implied and self.params.constant(value.term) != 0 for value in values):
            message = "a value with no unit is taken in hours here, though another beside it is in years or fit"
            mend = "make the whole a parameter, with the unit that is meant"
            self.diagnostics.append(Diagnostic(message, element.span, mend, "warning"))

    def _reference(self, element: Element, site: Site) -> Recursion[Value]:
        parameter = self._definitions.find(element, site.scope)
        stated, own = _unit_of(element), _unit_of(parameter.element)
        if stated not in (None, own):
            message = f"`{parameter.name}` is defined {f'in {own}' if own else 'with no unit'}, not in {stated}"
            raise ModelError(message, element.span, "give the unit where it is defined, and the same or none here")
        if parameter not in self._values:
            definition = parameter.element.operands(1, 1)[0]
            self._values[parameter] = None
            inner = Site(parameter.scope, parameter.name, _UNITS.get(own or "", ("h",))[0])
            self._values[parameter] = self._declare(parameter, (yield self._value(definition, inner)))
        if (value := self._values[parameter]) is None:
            raise ModelError(f"`{parameter.name}` is defined by itself", element.span, "break the loop")
        make = Terms(element.span)
        term: Term = Name(element.span, self._names[parameter])
        if value.implied and not value.power and site.measure != "h":
            hour = _plain(Value(make.name("h"), 1), site.measure)
            size = Number(element.span, repr(abs(value.implied)))
            term = make.fold("*" if value.implied > 0 else "/", term, make.fold("^", hour, size))
        return value._replace(term=term)

    def _declare(self, parameter: Defined, value: Value) -> Value:
        unit = _unit_of(parameter.element)
        if unit in _UNITS:
            measure, power = _UNITS[unit]
            if (found := value.power if measure == "h" else value.implied) not in (0, power):
                words = _POWER_WORDS[int(found)] if found in _POWER_WORDS else "of another dimension"
                message = f"`{parameter.name}` is in {unit}, but its value is {words}"
                self.diagnostics.append(Diagnostic(message, parameter.element.span, "check the units"))
            if measure != "h":
                self._warn_once(f"values in {unit} are converted to hours; some tools ignore units", parameter.element)
            term = value.term if value.power else _with_measure(value.term, measure, power)
            value = Value(term, power, value.timed, power, measure)
        self.params.add(*self._names.heading(parameter), value.term)
        return value

    def _warn_once(self, message: str, element: Element) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.diagnostics.append(Diagnostic(message, element.span, severity="warning"))


def _digits(element: Element) -> str:
    digits = element.required("value")
    if not _NUMBER.fullmatch(digits):
        raise ModelError(f"`{digits}` is not a number", element.span, "write it like `1.5e-4`")
    return digits


def _unit_of(element: Element) -> str | None:
    unit = element.attributes.get("unit", "").strip() or None
    if unit and unit not in _UNITS and unit not in _PLAIN_UNITS:
        raise ModelError(
            f"`{unit}` is not a unit", element.span, f"the units are {', '.join([*_UNITS, *_PLAIN_UNITS])}"
        )
    return unit


def _multiplies(measure: str, power: int) -> bool:
    """Whether a number is multiplied by the measure, and not divided, to get a time (1) or a rate (-1)."""
    return (power > 0) != (measure == "FIT")


def _with_measure(term: Term, measure: str, power: int) -> Term:
    make = Terms(term.span)
    if isinstance(term, Number) and _multiplies(measure, power):
        return Number(term.span, term.digits, make.name(measure))
    return make.fold("*" if _multiplies(measure, power) else "/", term, make.name(measure))


def _plain(value: Value, measure: str) -> Term:
    make = Terms(value.term.span)
    operator = "/" if _multiplies(measure, value.power) else "*"
    return make.fold(operator, value.term, make.name(measure)) if value.power else value.term
