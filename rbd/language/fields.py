"""The fields of a unit: checking each, inheriting them, and deriving the equipment that they describe."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, assert_never

from rbd.language.context import Context, Site, wider_names
from rbd.language.evaluator import Evaluator
from rbd.language.loads.profile_arithmetic import checked_profile
from rbd.language.quantities import Placed, describe
from rbd.language.scopes import Symbol
from rbd.language.syntax import Keyword, Name, Part, Text
from rbd.model.dimensions import TIME
from rbd.model.equipment import CERTAIN, Chance, Distribution, Equipment, Replacement, Stock, Testing
from rbd.model.errors import ModelError, Span, did_you_mean
from rbd.model.expressions import ZERO, Expression, complement, number, reciprocal
from rbd.model.fields import FIELDS, fields_for
from rbd.model.inputs import POSITIVE, Constraint
from rbd.model.jobs import interval_constraint
from rbd.model.loads import Profile
from rbd.model.structure import Unit
from rbd.model.walk import Recursion

_FAILURE, _REPAIR, _CHANCE = fields_for("failure"), fields_for("repair"), fields_for("chance")
_DEFAULTS = {name: field.default for name, field in FIELDS.items() if field.default}
OTHER_WORDS = {"lambda": "rate", "failure_rate": "rate", "mdt": "mttr", "price": "cost", "power": "capacity"}


class Stated(NamedTuple):
    value: Expression | Distribution | Profile | str
    span: Span


@dataclass(frozen=True, eq=False)
class UnitKind:
    """A type or block that is a unit."""

    fields: dict[str, Stated]
    equipment: Equipment
    common_cause: Unit | None


def build_unit(symbol: Symbol, base: UnitKind | None, evaluator: Evaluator) -> Recursion[UnitKind | None]:
    context = evaluator.context
    fields = dict(base.fields) if base else {}
    sound = True
    for name, term in _written_fields(symbol, context):
        placed = yield evaluator.bind(term, Site(symbol.inner, f"{symbol.key}.{name.text}"))
        for alternative in fields_for(FIELDS[name.text].role):
            fields.pop(alternative, None)
        try:
            if placed:
                fields[name.text] = Stated(_checked(name.text, placed, context), name.span)
            sound = sound and bool(placed)
        except ModelError as error:
            context.report(error)
            sound = False
    if context.program.fallbacks:
        _drop_fallbacks(fields, context)
    try:
        return _derive(symbol, fields, base, context) if sound else None
    except ModelError as error:
        context.report(error)
        return None


def _drop_fallbacks(fields: dict[str, Stated], context: Context) -> None:
    """A table's `FOR` or `MDT` gives way where a derived type or a setting leaves no room for it."""
    for name in (*_CHANCE, *_REPAIR, *_FAILURE):
        if name in fields and fields[name].span in context.program.fallbacks:
            others = [each for each in fields if each != name and FIELDS[each].role]
            if len(others) > 1 or "reliability" in others:
                message = f"this `{name}` is not used where `{'` and `'.join(others)}` are given"
                context.warn(message, fields.pop(name).span, "keep two of the three")


def _written_fields(symbol: Symbol, context: Context) -> list[Keyword]:
    """The declaration's own fields, and after them those that only `--set` gives it."""
    assert isinstance(symbol.declaration, Part)
    written: dict[tuple[str, ...], Keyword] = {}
    added = [
        Keyword(Name(term.span, own), term)
        for owner in (dict.fromkeys(reversed(wider_names(symbol.key))) if context.settings else ())
        for setting, term in context.settings.items()
        if (own := setting.removeprefix(f"{owner}.")) != setting
        and own in FIELDS
        and own not in symbol.declaration.settable_parameters
    ]
    for keyword in [*symbol.declaration.fields, *added]:
        name = keyword.name
        field = FIELDS.get(name.text)
        group = (field and fields_for(field.role)) or (name.text,)
        earlier = written.get(group)
        if field is None:
            context.error(f"`{name.text}` is not a field", name.span, _field_mend(name.text))
        elif field.only_on_a_type and symbol.kind != "type":
            context.error(
                f"`{name.text}` belongs on a type", name.span, "declare a type with it, and this block from that type"
            )
        elif earlier and keyword not in added:
            clash = "is given twice" if earlier.name.text == name.text else f"contradicts `{earlier.name.text}`"
            context.error(f"`{name.text}` {clash}", name.span, "keep one of them")
        else:
            written[group] = keyword
            if context.settings:  # A setting that an alternative replaces has still found its input.
                context.bound.add(f"{symbol.key}.{name.text}")
                context.setting(f"{symbol.key}.{name.text}")
    return list(written.values())


def _field_mend(name: str) -> str:
    meant = OTHER_WORDS.get(name.lower(), name)
    return did_you_mean(meant, FIELDS, f"the fields are {', '.join(FIELDS)}")


def _checked(name: str, placed: Placed, context: Context) -> Expression | Distribution | Profile | str:
    value, span = placed
    field, subject = FIELDS[name], f"`{name}`"
    match field.takes:
        case "number":
            if isinstance(value, Profile) and field.may_vary:
                return checked_profile(value, span, subject, field.dimension, context, field.range)
            if isinstance(value, Distribution) and name in _FAILURE + _REPAIR:
                mend = f"write `{'life' if name in _FAILURE else 'repair'} = {span.text}`"
                raise ModelError(f"`{name}` takes no distribution", span, mend)
            expression = context.figure(placed, subject, field.dimension, field.range, timed=name == "reliability")
            if field.is_structural:
                context.structural.append(expression)
            return expression
        case "count":
            context.count(placed, subject, least=0)
            return context.counts[-1]
        case "duration":
            return value if isinstance(value, Distribution) else context.figure(placed, subject, TIME, field.range)
        case "distribution":
            if not isinstance(value, Distribution):
                mend = f"write `{'mtbf' if name == 'life' else 'mttr'} = {span.text}`, or `{name} = fixed({span.text})`"
                raise ModelError(f"`{name}` must be a distribution, not {describe(value)}", span, mend)
            return value
        case "text":
            if not isinstance(value, Text):
                raise ModelError(f"`{name}` must be text, not {describe(value)}", span, "put it in double quotes")
            return value.text
    assert_never(field.takes)


def _derive(symbol: Symbol, fields: dict[str, Stated], base: UnitKind | None, context: Context) -> UnitKind:
    figures = _DEFAULTS | {name: field.value for name, field in fields.items() if isinstance(field.value, Expression)}
    profiles = {name: field.value for name, field in fields.items() if isinstance(field.value, Profile)}
    if output := profiles.get("capacity"):
        if "energy" in fields:
            mend = "give storage one `capacity`, and make what varies a unit of its own"
            raise ModelError("the `capacity` of storage can't be a profile", fields["capacity"].span, mend)
        figures["capacity"] = output.factor * number(Fraction(repr(float(output.readings.max()))))
    life, repair, fixed = _life_repair_and_chance(fields, figures, context)
    reliability = figures.get("reliability")
    in_service = Chance.of_success(figures["oa"]) if "oa" in figures else CERTAIN
    starts = Chance.of_failure(figures["fts"]) if "fts" in figures else CERTAIN
    whole = Equipment(
        symbol.key,
        life=life,
        repair=repair,
        fixed=fixed,
        start=in_service.both(starts),
        mission_reliability=reliability if reliability and reliability.timed else None,
        idle_rate=figures["idle_rate"],
        capacity=figures.get("capacity"),
        output=output,
        energy=figures.get("energy"),
        efficiency=figures["efficiency"],
        charge=figures["charge"],
        charge_profile=profiles.get("charge"),
        cost=figures.get("cost"),
        repair_cost=figures.get("repair_cost"),
        testing=Testing(figures["test_interval"], figures["test_offset"], figures["test_cost"])
        if "test_interval" in figures
        else None,
        replacement=Replacement(figures["replace_at"], figures["replace_time"], figures["replace_cost"])
        if "replace_at" in figures
        else None,
        stock=_stock(symbol, fields, int(figures["spares"].value), base),
        source=str(fields["source"].value) if "source" in fields else "",
        fields={name: field.value for name, field in fields.items() if not isinstance(field.value, str | Profile)},
    )
    if "beta" not in figures:
        return UnitKind(fields, whole, None)
    beta = figures["beta"]
    if whole.mission_reliability:
        raise ModelError("`beta` can't share a `reliability` in `t`", fields["beta"].span, "give `life` or `mtbf`")
    if not beta.value:
        context.structural.append(beta)
        return UnitKind(fields, whole, None)
    own = _share(whole, complement(beta), starts, in_service)
    if symbol.kind != "type":
        return UnitKind(fields, own, base.common_cause if base else None)
    title = f"{symbol.key} (common cause)"
    shared = Equipment(title, life=life, repair=repair, fixed=fixed, repair_cost=whole.repair_cost, source=whole.source)
    if whole.testing:  # The units' tests find it, and are paid for already.
        shared = replace(shared, testing=whole.testing._replace(cost=ZERO))
    event = Unit(
        equipment=replace(_share(shared, beta, starts, CERTAIN), whole=whole),
        is_common_cause=True,
        is_block=True,
        title=title,
        path=(title,),
        span=fields["beta"].span,
    )
    return UnitKind(fields, own, event)


def _stock(symbol: Symbol, fields: dict[str, Stated], spares: int, base: UnitKind | None) -> Stock | None:
    """A block draws on its type's."""
    if symbol.kind != "type":
        return base.equipment.stock if base else None
    if "lead_time" not in fields:
        return None
    lead_time = fields["lead_time"].value
    assert not isinstance(lead_time, str | Profile)
    return Stock(
        symbol.key, spares, lead_time if isinstance(lead_time, Distribution) else Distribution.fixed(lead_time)
    )


def _share(equipment: Equipment, share: Expression, starts: Chance, in_service: Chance) -> Equipment:
    """Equipment with a share of the failure rate, the fixed chance and `fts`."""

    def part_of(chance: Chance) -> Chance:
        return chance if chance is CERTAIN else Chance.of_failure(share * chance.down)

    return replace(
        equipment,
        life=equipment.life and equipment.life.share(share),
        fixed=part_of(equipment.fixed),
        start=in_service.both(part_of(starts)),
    )


def _life_repair_and_chance(
    fields: dict[str, Stated], figures: dict[str, Expression], context: Context
) -> tuple[Distribution | None, Distribution | None, Chance]:
    by_role = {FIELDS[name].role: name for name in fields}
    failure, restoring, chance = by_role.get("failure"), by_role.get("repair"), by_role.get("chance")
    life, repair = (_duration(name, fields[name].value) if name else None for name in (failure, restoring))
    if restoring == "mttr" and not figures["mttr"].value:
        context.structural.append(figures["mttr"])
    elif restoring == "mttr":  # A repair that takes no time is another distribution, and so another model.
        context.constraints.append(Constraint(figures["mttr"], POSITIVE))
    if life and repair and not chance and repair.mean.value > life.mean.value:
        context.warn(
            f"the repair time ({float(repair.mean):g} h) is longer than the up time ({float(life.mean):g} h)",
            fields[restoring or ""].span,
            "check their units, and that they aren't swapped",
        )
    if chance is None:
        return life, repair, CERTAIN
    figure, span = figures[chance], fields[chance].span
    fixed = Chance.of_failure(figure) if chance == "unavailability" else Chance.of_success(figure)
    if chance == "reliability" and (life or repair):
        raise ModelError(f"`reliability` contradicts `{failure or restoring}`", span, "keep one of them")
    if life and repair:
        raise ModelError(f"`{chance}` follows from `{failure}` and `{restoring}`", span, "keep two of the three")
    if not life and not repair:
        return None, None, CERTAIN if figure.timed else fixed
    if not (0 < figure.value < 1 and (life is None or life.rate.value) and (repair is None or repair.mean.value)):
        raise ModelError(
            f"`{chance}` and `{failure or restoring}` give no {'repair' if life else 'up'} time",
            span,
            "give a chance between 0 and 100 %, and a failure rate above zero",
        )
    context.constraints += [Constraint(side, POSITIVE) for side in fixed]
    if life:
        return life, Distribution.exponential(reciprocal(life.mean * fixed.down / fixed.up)), CERTAIN
    assert repair
    return Distribution.exponential(reciprocal(repair.mean * fixed.up / fixed.down)), repair, CERTAIN


def _duration(name: str, value: Expression | Distribution | Profile | str) -> Distribution:
    if isinstance(value, Distribution):
        return value
    assert isinstance(value, Expression)
    if name == "mttr" and not value.value:
        return Distribution.fixed(value)
    return Distribution.exponential(value if name == "rate" else reciprocal(value))


def check_complete(symbol: Symbol, kind: UnitKind, context: Context) -> None:
    """Checks for a kind that is put to use. One that only others derive from may be partial."""
    fields, span = kind.fields, symbol.declaration.name.span
    for name in ("efficiency", "charge"):
        if name in fields and "capacity" in fields and "energy" not in fields:
            context.error(f"`{name}` is for storage", fields[name].span, "add `energy`, or remove it")
    for name, stated in fields.items():
        if (required := FIELDS[name].requires) and required not in fields:
            context.error(
                f"`{name}` means nothing without `{required}`", stated.span, f"add `{required}`, or remove it"
            )
    if (job := kind.equipment.replacement) and "replace_time" in fields:
        names = "replace_time", "replace_at"
        try:
            context.constraints.append(interval_constraint(job.takes, job.age, names, fields["replace_time"].span))
        except ModelError as error:
            context.report(error)
    if any(FIELDS[name].is_failure_data for name in fields):
        return
    if kind.equipment.repair:
        context.error(f"`{symbol.name}` has a repair time but no way to fail", span, "add `mtbf`, `rate` or `life`")
    elif "energy" not in fields:
        mend = "add `mtbf`, or write `availability = 100 %` if that is meant"
        context.warn(f"`{symbol.name}` has no failure data, so it never fails", span, mend)
