"""The availability and reliability of independent units, as formulas."""

from collections.abc import Callable
from typing import Literal, TypeAlias

from rbd.model.equipment import Distribution, Equipment
from rbd.model.expressions import Expression
from rbd.symbolic.algebra.derivatives import square_root
from rbd.symbolic.algebra.terms import ONE, TIME, ZERO, Term, call, choice, exp, named, number, quotient
from rbd.symbolic.exact.rules import Form

Translate: TypeAlias = Callable[[Expression], Term]
Regime: TypeAlias = Literal["long_run", "mission", "from_new"]

_LETTERS = {"long_run": "AU", "mission": "RQ", "from_new": "AU"}


def named_form(form: Form, name: str, regime: Regime, kind: Literal["named", "subsystem"]) -> Form:
    """`A_`, `U_` and `f_` in the long run; `R_` and `Q_` over a mission."""
    up, down = (named(f"{letter}_{name}", side, kind) for letter, side in zip(_LETTERS[regime], form[:2], strict=True))
    rate = form.rate and (named_rate(name, form.rate, "mtbf") if kind == "subsystem" else form.rate)
    return Form(up, down, up * rate if rate else named(f"f_{name}", form.frequency, kind), rate)


def named_rate(name: str, rate: Term, mean: str) -> Term:
    """A sum of failure rates under one name. Where they are written as mean times, so is it."""
    if rate.kind != "sum" or len(rate.operands) == 1:
        return rate
    if all(part is ONE or quotient(part)[1] is not ONE for part in rate.operands):
        return ONE / named(f"{mean}_{name}", ONE / rate, "subsystem")
    return named(f"rate_{name}", rate, "subsystem")


def owner_of(kind: Equipment) -> str:
    """The declaration that gives a unit its figures: the type, for a block that changes none of them."""
    figures = (each for field in kind.fields.values() for each in _figures(field))
    owners = {figure.name.rpartition(".")[0].removesuffix(".life").removesuffix(".repair") for figure in figures}
    return owners.pop() if len(owners) == 1 else kind.name.replace(" (common cause)", "_common")


def _figures(field: Expression | Distribution) -> list[Expression]:
    return [each for each in (field.expressions() if isinstance(field, Distribution) else [field]) if each.name]


def unit_form(kind: Equipment, regime: Regime, translate: Translate, hazard_scale: Term = ONE) -> Form:
    """The engine has checked that the unit has figures in this regime."""
    rate = None
    if regime == "mission" or kind.mission_reliability or (regime == "from_new" and not kind.repair):
        up, down = _mission(kind, translate, hazard_scale)
    elif kind.life and kind.repair:
        rate, repair_time = translate(kind.life.rate), translate(kind.repair.mean)
        failed, working = quotient(rate * repair_time)
        left = ZERO if regime == "long_run" else exp(-(rate + ONE / repair_time) * TIME)
        up, down = (working + failed * left) / (working + failed), failed * (ONE - left) / (working + failed)
    else:
        up, down, rate = ONE, ZERO, ZERO
    good, bad = map(translate, kind.drawn_once)
    form = Form(good * up, bad + good * down, rate=rate if regime == "long_run" else None)
    return named_form(form, owner_of(kind), regime, "named")


def _mission(kind: Equipment, translate: Translate, hazard_scale: Term) -> tuple[Term, Term]:
    if kind.mission_reliability:
        up = translate(kind.mission_reliability)
        if up.kind == "call" and up.name == "exp":
            up = exp(hazard_scale * up.operands[0])
        elif hazard_scale is not ONE:
            up = ONE - hazard_scale * (ONE - up)
        return up, ONE - up
    return survival(kind.life, TIME, translate, hazard_scale) if kind.life else (ONE, ZERO)


def survival(duration: Distribution, time: Term, translate: Translate, hazard_scale: Term = ONE) -> tuple[Term, Term]:
    """The chances that a duration outlasts the time, and that it doesn't.

    `hazard_scale` multiplies a hazard that `translate` can't reach, since it has no rate.
    """
    share = translate(duration.hazard_share) * hazard_scale
    if duration.kind == "exponential":
        up = exp(-translate(duration.rate) * time)
    elif duration.kind == "weibull":
        up = exp(-share * call("^", time / translate(duration.scale), translate(duration.shape)))
    elif duration.kind == "fixed":
        up = choice("<", time, translate(duration.mean), ONE, ZERO)
    else:
        sigma = translate(duration.sigma)
        deviation = call("log", time / translate(duration.mean)) / sigma + sigma / number(2)
        up, down = normal_tail(deviation), normal_tail(-deviation)
        if share is not ONE:
            up = exp(share * call("log", up))
            down = ONE - up
        return choice(">", time, ZERO, up, ONE), choice(">", time, ZERO, down, ZERO)
    return up, ONE - up


def normal_tail(deviation: Term) -> Term:
    return call("erfc", deviation / square_root(number(2))) / number(2)
