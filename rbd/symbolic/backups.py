"""A `backup` in closed form: in the long run for a source of one unit, and over a mission unless its store ages."""

from __future__ import annotations

from collections.abc import Callable

from rbd.engines.backup.members import source_and_store
from rbd.model.equipment import Distribution
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Node, Unit
from rbd.symbolic.rules import Form
from rbd.symbolic.terms import ONE, TIME, ZERO, Term, call, choice, dependents, number, substituted
from rbd.symbolic.units import Regime, Translate, normal_tail, survival

FormOf = Callable[[Node, Regime], Form]


def backup_form(backup: Backup, regime: Regime, form_of: FormOf, translate: Translate) -> Form:
    if regime == "from_new":
        raise _refusal(backup, "has no closed form from new")
    source, hold = source_and_store(backup)[0], translate(backup.hold)
    store = store_form(backup, regime, form_of)
    alone = form_of(source, regime)
    if regime == "mission":
        later = (substituted(side, {TIME: TIME - hold}) for side in alone[:2])
        riding = Form(*(choice("<", TIME, hold, early, side) for early, side in zip((ONE, ZERO), later, strict=True)))
        return Form(store.up * riding.up + store.down * alone.up, store.up * riding.down + store.down * alone.down)
    while len(source.members) == 1 and getattr(source, "kind", "") == "series" and source.members[0].title:
        source = source.members[0]
    if not isinstance(source, Unit) or source.common_cause:
        raise _refusal(backup, "has a long-run closed form only for a source of one unit")
    repair = source.equipment.repair
    if repair is None:
        return alone
    outlasts, excess = survival(repair, hold, translate)[0], _excess(backup, repair, hold, translate)
    cycling = alone.frequency * translate(repair.mean)
    down = translate(source.equipment.drawn_once.down) + cycling * (store.down + store.up * excess)
    return Form(ONE - down, down, alone.frequency * (store.down + store.up * outlasts))


def store_form(backup: Backup, regime: Regime, form_of: FormOf) -> Form:
    """The chances that the store works, and doesn't, when an outage begins."""
    store = source_and_store(backup)[1]
    form = form_of(store, regime) if store else Form(ONE, ZERO)
    if dependents(form.up, TIME):
        raise _refusal(backup, "has no closed form over a mission, since its store ages")
    return form


def _excess(backup: Backup, outage: Distribution, hold: Term, translate: Translate) -> Term:
    """The share of the outages' time that is left after the hold."""
    outlasts, share = survival(outage, hold, translate)[0], hold / translate(outage.mean)
    if outage.kind == "weibull":
        raise _refusal(backup, "has no elementary closed form for Weibull outages")
    if outage.kind == "lognormal":
        sigma = translate(outage.sigma)
        beyond = normal_tail(call("log", share) / sigma - sigma / number(2))
        return choice(">", hold, ZERO, beyond - share * outlasts, ONE)
    return outlasts if outage.kind == "exponential" else call("max", ZERO, ONE - share)


def _refusal(backup: Backup, fault: str) -> MetricError:
    return MetricError(f"the `backup` in `{backup.name}` {fault}", backup.span, "`rbd eval` gives its value")
