"""The mean time to failure as the integral of a reliability formula, term by term with the gamma function.

The formula must expand to terms c t^k exp(-a t^b), perhaps truncated in time. Their number can be exponential in the
unlike units.
"""

import functools
import math

from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.symbolic.algebra.expansion import expand
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import (
    INFINITY,
    ONE,
    TIME,
    ZERO,
    Term,
    call,
    choice,
    dependents,
    exp,
    factors,
    number,
    product,
    rebuilt,
    split,
    total,
    weighted_sum,
)
from rbd.symbolic.exact.units import named_rate

PRODUCTS = Limit("RBD_MAX_FORMULA_PRODUCTS", 4000, "products in multiplying out the reliability")


def _no_closed_form() -> MetricError:
    return MetricError("the area under this reliability curve has no closed form", mend="`rbd eval` gives its value")


def area(reliability: Term, point: Point) -> Term:
    reliability = _with_cut_offs(reliability)
    timed = dependents(reliability, TIME)
    polynomial = expand(reliability, timed.__contains__, lambda size: PRODUCTS.check(size, "it"))
    pieces: dict[Term, list[Term]] = {}
    for monomial, weight in polynomial.items():
        moving = product(base**n for base, n in factors(monomial) if dependents(base, TIME))
        pieces.setdefault(moving, []).append(number(weight) * monomial / moving)
    if point.value(total(pieces.pop(ONE, []))):
        return INFINITY
    return total(total(coefficients) * _integral(moving, point) for moving, coefficients in pieces.items())


def _with_cut_offs(root: Term) -> Term:
    """Each choice by the time as a sum, in which a factor is one before that time and zero after."""
    timed = dependents(root, TIME)
    done: dict[Term, Term] = {}
    for term in timed:
        operands = [done.get(operand, operand) for operand in term.operands]
        done[term] = rebuilt(term, operands)
        if term.kind == "if" and term.name[0] in "<>" and TIME in operands[:2]:
            end = operands[1] if operands[0] is TIME else operands[0]
            early, late = operands[2:] if (term.name[0] == "<") == (operands[0] is TIME) else operands[:1:-1]
            if end not in timed:
                done[term] = late + (early - late) * choice("<", TIME, end, ONE, ZERO)
    return done.get(root, root)


def constant_rate(reliability: Term) -> tuple[Term, Term] | None:
    """The c and a of a reliability that is c exp(-a t)."""
    timed = dependents(reliability, TIME)
    if any(term.kind == "sum" and len(term.operands) > 1 and _holds_curve(term) for term in timed):
        return None
    expanded = expand(reliability, timed.__contains__, lambda size: None)
    moving = [pair for monomial in expanded for pair in factors(monomial) if dependents(pair[0], TIME)]
    if len(moving) != 1 or (moving[0][0].kind, moving[0][0].name) != ("call", "exp"):
        return None
    hazard = _power_law(-moving[0][0].operands[0])
    return (weighted_sum(expanded.items()) / moving[0][0], hazard[0]) if hazard and hazard[1] is ONE else None


def _holds_curve(term: Term) -> bool:
    return any(each.kind in ("call", "if") for each in dependents(term, TIME))


def with_named_rate(reliability: Term, name: str) -> Term:
    """A subsystem's reliability, with one name for the sum of its rates if it fails at a constant rate."""
    found = constant_rate(reliability)
    return found[0] * exp(-named_rate(name, found[1], "mttf") * TIME) if found else reliability


def _integral(moving: Term, point: Point) -> Term:
    degree, rate, shape, ends = 0, ZERO, ONE, []
    for base, exponent in factors(moving):
        if base is TIME and exponent > 0:
            degree = exponent
        elif base.kind == "call" and base.name == "exp" and (hazard := _power_law(-base.operands[0])):
            rate, shape = hazard
        elif _is_cut_off(base) and exponent > 0:
            ends.append(base.operands[1])
        else:
            raise _no_closed_form()
    if ends and shape is ONE and not degree:
        end = functools.reduce(functools.partial(call, "min"), ends)
        end = end if point.value(end) > 0 else call("max", ZERO, end)
        return end if rate is ZERO else (ONE - exp(-rate * end)) / rate
    if ends or rate is ZERO:
        raise _no_closed_form()
    if shape is ONE:
        return number(math.factorial(degree)) / rate ** (degree + 1)
    order = number(degree + 1) / shape
    return call("gamma", ONE + order) * _distributed_power(rate, -order) / number(degree + 1)


def _is_cut_off(term: Term) -> bool:
    if term.kind != "if" or term.name != "<" or term.operands[2:] != (ONE, ZERO):
        return False
    return term.operands[0] is TIME and not dependents(term.operands[1], TIME)


def _power_law(term: Term) -> tuple[Term, Term] | None:
    """The a and b of a term that is a t^b."""
    laws: dict[Term, tuple[Term, Term]] = {TIME: (ONE, ONE)}
    for each in dependents(term, TIME):
        parts = [laws.get(operand, (operand, ZERO)) for operand in each.operands]
        if each.kind == "sum" and len({shape for _, shape in parts}) == 1:
            laws[each] = weighted_sum(zip((a for a, _ in parts), each.weights, strict=True)), parts[0][1]
        elif each.kind == "product":
            pairs = list(zip(parts, map(int, each.weights), strict=True))
            laws[each] = product(a**n for (a, _), n in pairs), weighted_sum((b, n) for (_, b), n in pairs)
        elif each.kind == "call" and each.name == "^" and parts[1][1] is ZERO:
            laws[each] = _distributed_power(parts[0][0], parts[1][0]), parts[0][1] * parts[1][0]
        elif each.is_definition:
            laws[each] = parts[0]
        elif each is not TIME:
            return None
    return laws.get(term)


def _distributed_power(base: Term, exponent: Term) -> Term:
    """A power of a product of positive factors, taken of each, so that powers of powers can cancel."""
    scale, core = split(base)
    if scale < 0:
        return call("^", base, exponent)
    result = call("^", number(scale), exponent)
    for factor, times in factors(core):
        inner, power = factor.operands if (factor.kind, factor.name) == ("call", "^") else (factor, ONE)
        result *= call("^", inner, number(times) * power * exponent)
    return result
