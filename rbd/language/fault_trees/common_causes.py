"""A common-cause group as basic events: one for each set of its members that can fail together.

The event of a set of k members has a share of the group's probability, by the formulas of NUREG/CR-5485 as the
Open-PSA format gives them; alpha factors are those for tests that aren't staggered.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence, Set

from rbd.formats.elements import Element
from rbd.formats.open_psa.definitions import Defined, unsupported
from rbd.language.fault_trees.arithmetic import Terms
from rbd.language.fault_trees.events import SharedLaw, block_of
from rbd.language.fault_trees.expressions import Expressions, Site
from rbd.language.fault_trees.names import Names
from rbd.language.syntax import Name, Part, Term
from rbd.model.errors import ModelError, did_you_mean, listing
from rbd.model.limits import Limit
from rbd.model.walk import run

GROUP_EVENTS = Limit("RBD_MAX_CCF_EVENTS", 5000, "events in a common-cause group")

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_PHI_TOLERANCE = 1e-4


def group_blocks(
    group: Defined, members: Sequence[Defined], needed: Set[Defined], names: Names, expressions: Expressions
) -> list[Part]:
    """The events, and then for each `needed` member a block that is down while any of its events is."""
    try:
        distribution, factors = _contents(group, len(members))
        site = Site(group.scope, group.name)
        shares = _shares(group, len(members), factors, site, expressions)
        events = sum(math.comb(len(members), size) for size in shares)
        GROUP_EVENTS.check(events, f"`{group.name}`", group.element.span)
        law = SharedLaw(distribution, site, expressions)
        fields = {size: law.share(share, f"{group.name}_{size}") for size, share in shares.items()}
    except ModelError as error:
        expressions.diagnostics += error.diagnostics
        return []
    blocks = []
    causes: dict[Defined, list[Name]] = {member: [] for member in members if member in needed}
    for size in shares:
        for failing in itertools.combinations(members, size):
            if any(member in causes for member in failing):
                name, label = _heading(group, failing, len(members), names)
                blocks.append(block_of(name, label, fields[size]))
                for member in causes.keys() & failing:
                    causes[member].append(name)
    for member, own in causes.items():
        blocks.append(Part(*names.heading(member), "block", structure=Terms(member.element.span).call("series", *own)))
    return blocks


def _heading(group: Defined, failing: Sequence[Defined], count: int, names: Names) -> tuple[Name, str]:
    if len(failing) == 1:
        return Name(failing[0].element.span, names.fresh(f"{failing[0].name}_alone")), f"{failing[0].name} alone"
    wanted = "_".join([group.name, *(member.name for member in failing if len(failing) < count)])
    label = f"{listing((member.name for member in failing), 8)} (common cause)"
    return Name(group.element.span, names.fresh(wanted)), label


def _contents(group: Defined, count: int) -> tuple[Element, list[Element]]:
    """The expression of its distribution, and its factors."""
    element, distributions, factors = group.element, [], []
    for child in element.content:
        if child.tag == "distribution":
            distributions += child.operands(1, 1)
        elif child.tag in ("factors", "factor"):
            factors += child.content if child.tag == "factors" else [child]
        elif child.tag != "members":
            raise unsupported(child, "a group holds `<members>`, `<distribution>` and `<factors>`")
    if len(distributions) != 1 or not factors or count < 2:
        mend = "give it two or more `<members>`, one `<distribution>` and its `<factors>`"
        raise ModelError(f"the common-cause group `{group.name}` is incomplete", element.span, mend)
    return distributions[0], factors


def _shares(
    group: Defined, count: int, written: list[Element], site: Site, expressions: Expressions
) -> dict[int, Term]:
    """By its size, the share of the group's probability that one set of members has."""
    model, make, params = group.element.required("model"), Terms(group.element.span), expressions.params
    if model not in _MODELS:
        mend = did_you_mean(model, _MODELS, f"the models are {listing(_MODELS)}")
        raise ModelError(f"`{model}` is no common-cause model", group.element.span, mend)
    first = {"beta-factor": count, "MGL": 2}.get(model, 1)
    factors = {
        level: params.shared(_factor(element, site, expressions), f"{group.name}_factor{level}")
        for level, element in _by_level(group, written, first, count).items()
    }
    if model == "beta-factor":
        return {1: make.complement(factors[count]), count: factors[count]}
    if model == "phi-factor":
        if abs((total := float(params.constant(make.fold("+", *factors.values())))) - 1) > _PHI_TOLERANCE:
            raise ModelError(f"phi factors must add up to 1, not {total:g}", group.element.span, "check the factors")
        return factors
    if model == "MGL":
        together = {
            size: [factors[level] for level in range(2, size + 1)]
            + ([make.complement(factors[size + 1])] if size + 1 in factors else [])
            for size in (1, *factors)
        }
        of_sizes = {size: make.fold("*", *terms) for size, terms in together.items()}
    else:
        weights = {size: make.fold("*", make.number(size), factor) for size, factor in factors.items()}
        whole = params.shared(make.fold("+", *weights.values()), f"{group.name}_alpha_total")
        of_sizes = {size: make.fold("/", weight, whole) for size, weight in weights.items()}
    sets = {size: math.comb(count - 1, size - 1) for size in of_sizes}
    return {
        size: make.fold("/", term, make.number(sets[size])) if sets[size] > 1 else term
        for size, term in of_sizes.items()
    }


def _by_level(group: Defined, written: list[Element], first: int, last: int) -> dict[int, Element]:
    """A factor with no level follows the one before. Those of the highest levels may be left out."""
    factors: dict[int, Element] = {}
    level = first - 1
    for factor in written:
        if factor.tag != "factor":
            raise unsupported(factor, "`<factors>` holds `<factor>` elements")
        stated = factor.attributes.get("level", str(level + 1)).strip().removeprefix("+")
        level = int(stated) if stated.isdecimal() and len(stated) < 10 else 0
        if not first <= level <= last or level in factors:
            mend = f"give one factor, of level {last}" if first == last else f"give each of {first} to {last} once"
            raise ModelError(f"`{group.name}` can't have this factor of level {stated}", factor.span, mend)
        factors[level] = factor.operands(1, 1)[0]
    if missing := [level for level in range(first, max(factors)) if level not in factors]:
        raise ModelError(f"`{group.name}` has no factor of level {missing[0]}", group.element.span, "add it")
    return dict(sorted(factors.items()))


def _factor(element: Element, site: Site, expressions: Expressions) -> Term:
    value = run(expressions.measured(element, site, 0))
    if value.timed:
        raise ModelError("a common-cause factor can't depend on the time", element.span, "give a number")
    if (number := expressions.params.constant(value.term)) < 0 or number > 1:
        raise ModelError(f"a factor must be from 0 to 1, but is {float(number):g}", element.span, "give it as a share")
    return value.term
