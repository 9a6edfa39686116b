"""Checks that planned jobs fit in the calendar. Each gives the constraint that other values must meet too."""

from collections.abc import Iterable, Iterator

from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import ModelError, Span
from rbd.model.expressions import Expression, complement, number
from rbd.model.inputs import NOT_NEGATIVE, POSITIVE, Constraint
from rbd.model.structure import Node, Serviced, descendants


def interval_constraint(takes: Expression, interval: Expression, names: tuple[str, str], span: Span) -> Constraint:
    if takes.value >= interval.value:
        raise ModelError(
            f"the job takes {float(takes):,g} h, which is no shorter than its interval of {float(interval):,g} h",
            span,
            f"make `{names[0]}` shorter than `{names[1]}`; check their units, and that they aren't swapped",
        )
    return Constraint(complement(takes / interval), POSITIVE)


def calendar_constraints(systems: Iterable[Node]) -> Iterator[Constraint]:
    """Jobs never overlap, so those of one system must fit together."""
    for system in systems:
        jobs: dict[tuple[Expression, Expression], int] = {}
        for job in (node for node in descendants(system) if isinstance(node, Serviced)):
            jobs[job.takes, job.every] = jobs.get((job.takes, job.every), 0) + job.multiplicity
        if not jobs:
            continue
        first, *others = (number(count) * takes / every for (takes, every), count in jobs.items())
        share = sum(others, first)
        if share.value > 1:
            raise ModelError(
                f"the {sum(jobs.values()):,} jobs of `{system.name}` don't fit in the calendar: they never overlap, "
                f"and would take {float(share) * HOURS_PER_YEAR:,.0f} h a year",
                system.span,
                "shorten `takes`, lengthen `every`, or put units that are serviced together in one `serviced`",
            )
        yield Constraint(complement(share), NOT_NEGATIVE)
