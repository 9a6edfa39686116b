"""Each unit or named group out: whether the system stays up, what is then exposed, and the risk meanwhile."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.cuts.single_points import require_coherent
from rbd.engines.cuts.tolerance import fault_tolerance
from rbd.model.errors import MetricError, count_of, listing
from rbd.model.limits import Limit
from rbd.model.structure import Node, Unit
from rbd.results import Contingencies, Contingency
from rbd.studies.contingency.risks import CERTAIN_OUTAGE, Risks
from rbd.studies.contingency.sections import Part, Section, sections_of

CASES = Limit("RBD_MAX_CONTINGENCIES", 50_000, "cases of what is out")
LISTED_POINTS = Limit("RBD_MAX_EXPOSED_UNITS", 3_000_000, "single points in all the cases of what is out")


def contingencies(
    evaluation: Evaluation, hours: float, order: int, progress: Callable[[int, int], None] | None = None
) -> Contingencies:
    """As `System.contingency` describes."""
    system, context = evaluation.compiled.system, evaluation.context
    require_coherent(system, "contingencies")
    sections, in_series = sections_of(system, context)
    outages = list(_outages(evaluation.compiled.own, order))
    home = {name: (section, node) for section in sections for node in _named(section.root) for name in node.names()}
    fatal = {name for node in in_series if node.title for name in node.names()}

    # What each outage takes out of each section, and what each section is asked.
    divided: list[dict[Section, tuple[Part, ...]] | None] = []
    asked: dict[Section, dict[tuple[Part, ...], None]] = {section: {(): None} for section in sections}
    for names in outages:
        divided.append(shares := None if fatal.intersection(names) else _by_section(names, home))
        for section, out in (shares or {}).items():
            asked[section][out] = None

    points, listed = {}, 0
    for section, cases in asked.items():
        for out, found in zip(cases, section.single_points([tuple(p.name for p in c) for c in cases]), strict=True):
            points[section, out] = found
            LISTED_POINTS.check(listed := listed + len(found or ()), f"`{system.name}`", system.span)
    before = [name for section in sections for name in points[section, ()] or ()]
    is_up = all(points[section, ()] is not None for section in sections)
    short = {(s, out) for (s, out), found in points.items() if found is None and s.may_work(tuple(p.name for p in out))}
    dead = {share for share, found in points.items() if found is None} - short
    for index, shares in enumerate(divided):
        if not is_up or not dead.isdisjoint((shares or {}).items()):
            divided[index] = None
    if is_up and short:
        context.note(
            "A `supply` counts as down where it can't carry its peak load with its least output, and with no help "
            "from storage that it doesn't otherwise need. The risk counts every step, and the storage."
        )

    risks = Risks(hours, context)
    if is_up:
        risks.solve({s: [out for out in cases if (s, out) not in dead] for s, cases in asked.items()}, progress)
    known = set(before)
    records: list[Contingency] = [
        {
            "out": list(names),
            "up": shares is not None and short.isdisjoint(shares.items()),
            "single_points": [n for share in (shares or {}).items() for n in points[share] or () if n not in known],
            **(CERTAIN_OUTAGE if shares is None else risks.record(shares)),
        }
        for names, shares in zip(outages, divided, strict=True)
    ]
    try:
        tolerance: int | None = fault_tolerance(evaluation.compiled, context)
    except MetricError as error:
        tolerance = None
        context.note(f"No fault_tolerance: {error.reason}.")
    units = {name for node in _named(evaluation.compiled.own) if isinstance(node, Unit) for name in node.names()}
    return {
        "window": hours,
        "order": order,
        "fault_tolerance": tolerance,
        "up": is_up,
        "single_points": before if is_up else [],
        **(risks.record({}) if is_up else CERTAIN_OUTAGE),
        "cases": records,
        "verdict": _verdict(records, units, order) if is_up else "The system is down with nothing more taken out.",
        "notes": list(context.notes),
    }


def _by_section(names: Sequence[str], home: Mapping[str, tuple[Section, Node]]) -> dict[Section, tuple[Part, ...]]:
    shares: dict[Section, tuple[Part, ...]] = {}
    for name in names:
        section, node = home[name]
        shares[section] = (*shares.get(section, ()), Part(name, node))
    return shares


def _named(root: Node) -> list[Node]:
    """In written order, each before what it holds. What is out already has no members, and is no unit."""
    found: dict[Node, None] = {}
    pending = list(reversed(root.members)) if root.members else [root]
    while pending:
        if (node := pending.pop()) not in found:
            found[node] = None
            pending += reversed(node.members)
    return [node for node in found if node.title and (node.members or isinstance(node, Unit))]


def _outages(system: Node, order: int) -> Iterator[tuple[str, ...]]:
    """Each set of up to `order` parts, but for those with one that is only there for another."""
    nodes = _named(system)
    count = sum(node.multiplicity for node in nodes)
    CASES.check(
        sum(math.comb(count, size) for size in range(1, min(order, count, 30) + 1)), f"`{system.name}`", system.span
    )
    names = [name for node in nodes for name in node.names()]
    for size in range(1, min(order, count) + 1):
        for chosen in itertools.combinations(names, size):
            if not any(inner.startswith(f"{outer}.") for outer, inner in itertools.permutations(chosen, 2)):
                yield chosen


def _verdict(records: Sequence[Contingency], units: set[str], order: int) -> str:
    of_units = [record for record in records if units.issuperset(record["out"])]
    needed = [record["out"][0] for record in of_units if len(record["out"]) == 1 and not record["up"]]
    if needed:
        which = "The one unit" if len(units) == 1 else f"{len(needed):,} of the {len(units):,} units"
        sentences = [f"{which} can't be taken out without downing the system: {listing(needed, 12)}."]
    else:
        sentences = ["Every unit can be taken out, one at a time, with the system still up."]
    fatal = {frozenset([name]) for name in needed}
    for size in range(2, order + 1):
        found = [
            record["out"]
            for record in of_units
            if len(record["out"]) == size and not record["up"] and fatal.isdisjoint(_subsets(record["out"]))
        ]
        fatal.update(map(frozenset, found))
        if found:
            sets = count_of(len(found), "pair") if size == 2 else f"{count_of(len(found), 'set')} of {size}"
            named = listing((" + ".join(out) for out in found), 4)
            sentences.append(f"{'Of the others, ' * bool(needed)}{sets} can't be out together: {named}.")
        elif len(units) - len(needed) >= size:
            sentences.append(f"{'Otherwise any' if fatal else 'Any'} {size} can be out together.")
    return " ".join(sentences)


def _subsets(names: list[str]) -> Iterator[frozenset[str]]:
    return (frozenset(each) for size in range(1, len(names)) for each in itertools.combinations(names, size))
