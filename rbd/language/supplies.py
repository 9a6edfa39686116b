"""Checks on the members of a `supply`."""

from collections.abc import Callable, Iterable

from rbd.language.context import Context
from rbd.language.fields import UnitKind
from rbd.language.loads.profile_arithmetic import line_up
from rbd.language.scopes import Symbol
from rbd.language.templates import Composite, Mention, Repeated, Template
from rbd.model.errors import ModelError
from rbd.model.loads import Profile
from rbd.model.structure import Standby, Supply, Vote
from rbd.model.walk import post_order


def check_capacities(supply: Composite, content: Callable[[Symbol], UnitKind | Composite], context: Context) -> None:
    """Wherever capacities add up, in the supply or a group inside it, each member must have one somewhere.

    And its profiles must line up.
    """

    def inside(template: Template | UnitKind) -> Iterable[Template | UnitKind]:
        if isinstance(template, Mention):
            return [content(template.symbol)]
        if isinstance(template, Repeated):
            return [template.member]
        return template.members if isinstance(template, Composite) else ()

    rated: set[Template | UnitKind] = set()
    roots: list[Template | UnitKind] = [supply]
    figures: list[object] = [supply.pattern.load] if isinstance(supply.pattern, Supply) else []
    for template in post_order(roots, inside):
        if isinstance(template, UnitKind):
            figures += template.equipment.output, template.equipment.charge_profile
        stated = isinstance(template, UnitKind) and template.equipment.capacity is not None
        if stated or not rated.isdisjoint(inside(template)):
            rated.add(template)
        if isinstance(template, Composite) and (template is supply or (template in rated and _adds_up(template))):
            for member in template.members:
                if member not in rated:
                    _report(member.member if isinstance(member, Repeated) else member, context)
    if len(profiles := list(dict.fromkeys(each for each in figures if isinstance(each, Profile)))) > 1:
        try:
            line_up(profiles, supply.pattern.span, context)
        except ModelError as error:
            context.report(error)


def _adds_up(group: Composite) -> bool:
    pattern = group.pattern
    return isinstance(pattern, Standby | Supply) or (isinstance(pattern, Vote) and pattern.kind != "series")


def _report(member: Mention | Composite, context: Context) -> None:
    name, span = (
        ("this group", member.pattern.span)
        if isinstance(member, Composite)
        else (f"`{member.symbol.name}`", member.span)
    )
    mend = "state one, as in `capacity = 750 kW`, or put it in series with what it serves"
    context.error(f"{name} feeds a `supply`, but has no `capacity`", span, mend)
