"""A `backup` in closed form: in the long run for a source of one unit, and over a mission unless its store ages."""

from __future__ import annotations

from collections.abc import Callable

from rbd.engines.backup.members import source_and_store
from rbd.model.equipment import Distribution
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Node, Unit, Vote
from rbd.symbolic.algebra.terms import ONE, TIME, ZERO, Term, call, choice, dependents, number, substituted
from rbd.symbolic.exact.rules import Form
from rbd.symbolic.exact.units import Regime, Translate, normal_tail, survival

FormOf = Callable[[Node, Regime], Form]


def backup_form(backup: Backup, regime: Regime, form_of: FormOf, translate: Translate) -> Form:
    if regime == "from_new":
        raise _refusal(backup, "has no closed form from new")
    source, hold = source_and_store(backup)[0], translate(backup.hold)
    store = store_form(backup, regime, form_of)
    alone = form_of(source, regime)
    if regime == "mission":
        later = (substituted(side, {TIME: TIME - hold}, "_before") for side in alone[:2])
        riding = Form(*(choice("<", TIME, hold, early, side) for early, side in zip((ONE, ZERO), later, strict=True)))
        return Form(store.up * riding.up + store.down * alone.up, store.up * riding.down + store.down * alone.down)
    kind = _only_unit(backup, source).equipment
    if kind.repair is None:
        return alone
    outlasts, left = survival(kind.repair, hold, translate)[0], excess(kind.repair, hold, translate)
    for_good = translate(kind.drawn_once.down)
    in_repair = alone.down if for_good is ZERO else alone.frequency * translate(kind.repair.mean)
    down = for_good + in_repair * (store.down + store.up * left)
    return Form(ONE - down, down, alone.frequency * (store.down + store.up * outlasts))


def first_failure(backup: Backup, translate: Translate) -> Term:
    """The source runs and is ridden through, again and again, until an outage outlasts the hold."""
    source, store = source_and_store(backup)
    kind, hold = _only_unit(backup, source).equipment, translate(backup.hold)
    if store or not (kind.life and kind.repair):
        raise _refusal(backup, "has a closed form for its first failure only without a store")
    ridden = translate(kind.repair.mean) * (ONE - excess(kind.repair, hold, translate))
    good, bad = map(translate, kind.drawn_once)
    return good * (translate(kind.life.mean) + ridden) / survival(kind.repair, hold, translate)[0] + bad * hold


def _only_unit(backup: Backup, source: Node) -> Unit:
    while isinstance(source, Vote) and len(source.members) == 1:
        source = source.members[0]
    if not isinstance(source, Unit) or source.common_cause:
        raise _refusal(backup, "has a closed form with repairs only for a source of one unit")
    return source


def store_form(backup: Backup, regime: Regime, form_of: FormOf) -> Form:
    """The chances that the store works, and doesn't, when an outage begins."""
    store = source_and_store(backup)[1]
    form = form_of(store, regime) if store else Form(ONE, ZERO)
    if dependents(form.up, TIME):
        raise _refusal(backup, "has no closed form over a mission, since its store ages")
    return form


def excess(outage: Distribution, hold: Term, translate: Translate) -> Term:
    """The share of the outages' time that is left after the hold."""
    outlasts, share = survival(outage, hold, translate)[0], hold / translate(outage.mean)
    if outage.kind == "weibull":
        shape = translate(outage.shape)
        hazard = call("^", hold / translate(outage.scale), shape)
        return call("uppergamma", ONE / shape, hazard) / (shape * call("gamma", ONE + ONE / shape))
    if outage.kind == "lognormal":
        sigma = translate(outage.sigma)
        beyond = normal_tail(call("log", share) / sigma - sigma / number(2))
        return choice(">", hold, ZERO, beyond - share * outlasts, ONE)
    return outlasts if outage.kind == "exponential" else call("max", ZERO, ONE - share)


def _refusal(backup: Backup, fault: str) -> MetricError:
    return MetricError(f"the `backup` in `{backup.name}` {fault}", backup.span, "`rbd eval` gives its value")
