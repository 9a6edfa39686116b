"""Open-PSA expressions and parameters as values of the language. A parameter's unit is converted, never ignored."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import NamedTuple

from rbd.formats.elements import Element
from rbd.formats.open_psa.definitions import Defined, Definitions, unsupported
from rbd.language.fault_trees.arithmetic import DEVIATES, MEAN_FIRST, OPERATORS, Terms
from rbd.language.fault_trees.names import heading
from rbd.language.syntax import Name, Number, Param, Term
from rbd.model.errors import Diagnostic, ModelError
from rbd.model.limits import Limit
from rbd.model.walk import Recursion

GLM_NESTING = Limit("RBD_MAX_GLM_NESTING", 3, "`<GLM>` expressions inside each other")

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,9})?")
# Each unit: its spelling in the language, and its power of time.
_UNITS = {"hours": ("h", 1), "years": ("yr", 1), "hours-1": ("h", -1), "years-1": ("yr", -1), "fit": ("FIT", -1)}
_PLAIN_UNITS = ("bool", "int", "float", "demands")
_BASE_UNITS = {1: "hours", -1: "hours-1"}
_POWER_WORDS = {1: "a time", -1: "a rate", 0: "a plain number"}

Scope = tuple[str, ...]


class Value(NamedTuple):
    term: Term
    power: int = 0
    """Of time, in the term's dimension."""
    timed: bool = False
    """It depends on the mission time."""
    in_hours: bool = False
    """It comes from something with a unit, so as a plain number it is in hours already."""


class Expressions:
    """Errors and warnings go to `diagnostics`, and each parameter that is used to `params`."""

    def __init__(self, definitions: Definitions, names: dict[Defined, str], diagnostics: list[Diagnostic]) -> None:
        self._definitions, self._names, self.diagnostics = definitions, names, diagnostics
        self._values: dict[Defined, Value | None] = {}
        self._warned: set[str] = set()
        self._open_glms = 0
        self.params: list[Param] = []

    def measured(self, element: Element, scope: Scope, power: int) -> Recursion[Value]:
        """As a time (1), a rate (-1) or a plain number (0). With no unit of its own it is in hours."""
        value: Value = yield self._value(element, scope)
        if value.power == power:
            return value
        if not value.power:
            return value._replace(term=_with_unit(value.term, _BASE_UNITS[power]), power=power)
        message = f"this is {_POWER_WORDS[value.power]} by its unit, but {_POWER_WORDS[power]} is due here"
        self.diagnostics.append(Diagnostic(message, element.span, "check the order of the arguments, and the unit"))
        return value

    def meaning(self, element: Element, scope: Scope) -> tuple[Element, Scope]:
        """What an expression comes to once parameters that only pass another on are followed."""
        followed: set[Defined] = set()
        while element.tag == "parameter" and (parameter := self._definitions.find(element, scope)) not in followed:
            followed.add(parameter)
            element, scope = parameter.element.operands(1, 1)[0], parameter.scope
        return element, scope

    def is_mission_time(self, element: Element, scope: Scope) -> bool:
        meant, _ = self.meaning(element, scope)
        return meant.tag == "system-mission-time" and _unit_of(meant) in (None, "hours")

    def literal(self, element: Element, scope: Scope) -> Decimal | None:
        """The number that it is or stands for, without its unit."""
        meant, _ = self.meaning(element, scope)
        return Decimal(_digits(meant)) if meant.tag in ("int", "float") else None

    def _value(self, element: Element, scope: Scope) -> Recursion[Value]:
        make = Terms(element.span)
        try:
            if element.tag in ("int", "float"):
                digits = _digits(element)
                unsigned = Number(element.span, re.sub(r"^[-+]?(0+(?=[0-9]))?", "", digits))
                return Value(make.negative(unsigned) if digits.startswith("-") else unsigned)
            if element.tag == "bool":
                return Value(make.number(int(element.truth())))
            if element.tag == "system-mission-time":
                if not self.is_mission_time(element, scope):
                    raise ModelError("the mission time is in hours", element.span, 'write `unit="hours"`, or no unit')
                return Value(make.name("t"), 1, timed=True, in_hours=True)
            if element.tag == "parameter":
                return (yield from self._reference(element, scope))
            return (yield from self._operation(element, scope))
        except ModelError as error:
            self.diagnostics += error.diagnostics
            return Value(make.number(1))

    def _operation(self, element: Element, scope: Scope) -> Recursion[Value]:
        if element.tag not in OPERATORS:
            raise unsupported(element, "give a number, arithmetic, `<exponential>`, `<GLM>` or `<Weibull>`")
        build, least, most = OPERATORS[element.tag]
        operands, values = element.operands(least, most), []
        if element.tag in DEVIATES:
            self._warn_once("random deviates are read as their means, and their spread is not used", element)
        if (element.tag, len(operands)) in MEAN_FIRST:
            mean: Value = yield self._value(operands[0], scope)
            return mean
        # A GLM's formula repeats its arguments, so that each level of them multiplies the work.
        is_glm = element.tag == "GLM"
        GLM_NESTING.check(self._open_glms + is_glm, "this", element.span)
        self._open_glms += is_glm
        for operand in operands:
            values.append((yield self._value(operand, scope)))
        self._open_glms -= is_glm
        term = build(Terms(element.span), *map(_plain, values))
        return Value(term, 0, any(each.timed for each in values), any(each.in_hours for each in values))

    def _reference(self, element: Element, scope: Scope) -> Recursion[Value]:
        parameter = self._definitions.find(element, scope)
        stated, own = _unit_of(element), _unit_of(parameter.element)
        if stated not in (None, own):
            message = f"`{parameter.name}` is defined {f'in {own}' if own else 'with no unit'}, not in {stated}"
            raise ModelError(message, element.span, "give the unit where it is defined, and the same or none here")
        if parameter not in self._values:
            definition = parameter.element.operands(1, 1)[0]
            self._values[parameter] = None
            self._values[parameter] = self._declare(parameter, (yield self._value(definition, parameter.scope)))
        if (value := self._values[parameter]) is None:
            raise ModelError(f"`{parameter.name}` is defined by itself", element.span, "break the loop")
        return value._replace(term=Name(element.span, self._names[parameter]))

    def _declare(self, parameter: Defined, value: Value) -> Value:
        unit = _unit_of(parameter.element)
        if unit in _UNITS:
            power = _UNITS[unit][1]
            if value.power not in (0, power):
                message = f"`{parameter.name}` is in {unit}, but its value is {_POWER_WORDS[value.power]}"
                self.diagnostics.append(Diagnostic(message, parameter.element.span, "check the units"))
            if unit not in _BASE_UNITS.values():
                self._warn_once(f"values in {unit} are converted to hours; some tools ignore units", parameter.element)
            if not value.power:
                term = _with_unit(value.term, _BASE_UNITS[power] if value.in_hours else unit)
                value = Value(term, power, value.timed, in_hours=True)
        self.params.append(Param(*heading(parameter, self._names), value.term))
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


def _with_unit(term: Term, unit: str) -> Term:
    make = Terms(term.span)
    spelling, _ = _UNITS[unit]
    if unit.endswith("-1"):
        return make.fold("/", term, make.name(spelling))
    if isinstance(term, Number):
        return Number(term.span, term.digits, make.name(spelling))
    return make.fold("*", term, make.name(spelling))


def _plain(value: Value) -> Term:
    """As a number of hours, or per hour."""
    make = Terms(value.term.span)
    return make.fold("/" if value.power > 0 else "*", value.term, make.name("h")) if value.power else value.term
