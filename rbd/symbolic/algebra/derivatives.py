"""Symbolic differentiation by the chain rule, visiting each shared subexpression once."""

from fractions import Fraction

from rbd.symbolic.algebra.terms import (
    ONE,
    PI,
    UNDEFINED,
    ZERO,
    Term,
    call,
    choice,
    dependents,
    exp,
    factors,
    named,
    number,
    powers,
    summed,
    total,
    weighted_sum,
)

_MOST_IN_PRODUCT_RULE = 4


def derivative(root: Term, variable: Term) -> Term:
    """It keeps the definitions: that of `U_ups` is `dU_ups`. A step counts as flat on either side."""
    slopes = {variable: ONE}
    for term in dependents(root, variable):
        if term is not variable:
            slopes[term] = _slope(term, slopes)
    return slopes.get(root, ZERO)


def _slope(term: Term, slopes: dict[Term, Term]) -> Term:
    if term.kind == "product":
        return _product_slope(factors(term), slopes)
    inner = [slopes.get(operand, ZERO) for operand in term.operands]
    if term.kind == "sum":
        return weighted_sum(zip(inner, term.weights, strict=True))
    if term.is_definition:
        return named(f"d{term.name}", inner[0], term.kind)
    if term.kind == "call" and term.name == "Sum":
        return summed(inner[0], *term.operands[1:])
    if term.kind == "if":
        return choice(term.name, *term.operands[:2], *inner[2:])
    return total(partial(term, place) * slope for place, slope in enumerate(inner) if slope is not ZERO)


def _product_slope(pairs: list[tuple[Term, int]], slopes: dict[Term, Term]) -> Term:
    steady = powers(pair for pair in pairs if pair[0] not in slopes)
    moving = [pair for pair in pairs if pair[0] in slopes]
    if len(moving) > _MOST_IN_PRODUCT_RULE:  # By halves, the size is n log n, not n squared.
        left, right = moving[: len(moving) // 2], moving[len(moving) // 2 :]
        return steady * (_product_slope(left, slopes) * powers(right) + powers(left) * _product_slope(right, slopes))
    return steady * weighted_sum(
        (powers([*moving, (base, -1), (slopes[base], 1)]), exponent) for base, exponent in moving
    )


def partial(term: Term, place: int) -> Term:
    """The derivative of a call with respect to one of its operands."""
    first, last = term.operands[0], term.operands[-1]
    match term.name:
        case "exp":
            return term
        case "log":
            return ONE / first
        case "sin":
            return call("cos", first)
        case "cos":
            return -call("sin", first)
        case "gamma":
            return term * call("digamma", first)
        case "uppergamma":
            return -_lower(last, first) * exp(-last) if place else UNDEFINED
        case "erfc":
            return number(-2) * exp(-(first**2)) / square_root(PI)
        case "^":
            return choice(">", first, ZERO, term * call("log", first), ZERO) if place else last * _lower(first, last)
        case "min" | "max":
            return choice("<=" if (term.name == "min") == (place == 0) else ">", first, last, ONE, ZERO)
    assert term.name in ("ceil", "floor", "binomial")  # These take or give whole numbers.
    return ZERO


def _lower(base: Term, exponent: Term) -> Term:
    return call("^", base, exponent - ONE)


def square_root(term: Term) -> Term:
    return call("^", term, number(Fraction(1, 2)))
