"""The value of one input that just meets the requirements, or the best that can be had and what limits it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import groupby, takewhile
from math import ceil, floor
from typing import Any, NamedTuple

from rbd.language.design import Design
from rbd.language.fragments import setting_from_number
from rbd.model.definition import Requirement
from rbd.model.dimensions import NUMBER
from rbd.model.errors import MetricError, ModelError, listing
from rbd.studies.designs.axes import dimension_of, read_number
from rbd.studies.designs.grid import check_names
from rbd.studies.designs.solve.bottlenecks import bottleneck_units
from rbd.studies.designs.solve.scales import Scale
from rbd.studies.designs.solve.search import ROUGH_DIGITS, Probe, Problem, Search, best_of


class _End(NamedTuple):
    """An end of a stretch of values that meet the requirements."""

    probe: Probe
    is_upper: bool
    beyond: Probe | None

    @property
    def stopped_by(self) -> list[Mapping[str, Any]]:
        return self.beyond.unmet if self.beyond and not self.beyond.fault else []


def solve(
    base: Design,
    name: str,
    requirements: Callable[[Design], Sequence[Requirement]],
    between: Sequence[str | float] | None,
    progress: Callable[[int, int], None] | None,
) -> dict[str, Any]:
    """What `Model.solve` describes."""
    if name not in base.definition.inputs and (present := base.present_value(name)):
        # Once set it is an input, which tells where to start and whether it is a count.
        base = base.with_terms({name: setting_from_number(name, present.expression.value, present.dimension)})
    dimension = dimension_of(base, name)
    if name not in base.definition.inputs:
        check_names(base, {name: setting_from_number(name, 1, NUMBER if dimension is None else dimension)})
    if dimension is None:
        raise ModelError(f"`{name}` is not a number", mend="solve for a number in it, such as `pump.life.mean`")
    problem, scale = Problem(base, name, dimension, requirements), Scale.of(base.definition, name, dimension)
    search = Search(problem, scale, progress)
    if between is None:
        search.spread()
    else:
        search.cover(*sorted(read_number(base, name, end, "--between") for end in between))
    search.narrow()
    probes = search.probes
    best = best_of(probes, scale.own)
    if best is None:
        faults = [probe.fault for probe in sorted(probes, key=lambda p: (not p.is_valid, abs(p.value - scale.own)))]
        raise MetricError(f"no value of `{name}` can be judged: {faults[0] if faults else 'none is in the range'}")
    found = _answer(problem, search, scale, between is not None) if best.meets else _shortfall(problem, search, best)
    approximations = [note for record in found["requirements"] for note in record["notes"]]
    notes = list(dict.fromkeys([*found["notes"], *approximations]))
    return {"for": name, **_plain(found, dimension == NUMBER), "notes": notes}


def _plain(value: Any, whole: bool) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item, whole) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, whole) for item in value]
    if isinstance(value, Fraction):
        return int(value) if whole and value.denominator == 1 else float(value)
    return value


def _ends(probes: list[Probe]) -> list[_End]:
    ends = []
    for meets, run in groupby(range(len(probes)), lambda place: probes[place].meets):
        first, *_, last = [*run] * 2
        if meets:
            ends.append(_End(probes[first], False, probes[first - 1] if first else None))
            ends.append(_End(probes[last], True, probes[last + 1] if last + 1 < len(probes) else None))
    return ends


def _answer(problem: Problem, search: Search, scale: Scale, is_bounded: bool) -> dict[str, Any]:
    ends = _ends(search.probes)
    end = min(ends, key=_preference)
    chosen = _plainer_on_same_step(problem, search, scale, end)
    values: list[Fraction | None] = [chosen.value if each is end else each.probe.value for each in ends]
    notes = _why_it_ends(end)
    doubt = _doubt(search.probes, end, scale)
    if chosen.is_rough and not scale.spacing and not doubt:
        notes.append(f"The value is found to {ROUGH_DIGITS} digits, and is no surer than the figures that it rests on.")
    judged = [probe for probe in search.probes if not probe.fault]
    if len(judged) > 1 and all(probe.margins == chosen.margins for probe in judged):
        chosen = min(judged, key=lambda probe: abs(probe.value - scale.own))
        notes = [f"`{problem.name}` made no difference to the requirements."]
    if not ends[-1].beyond and not is_bounded:
        values[-1] = None
    if (below := ends[0].beyond) and below.value == 0 and not below.is_valid and not scale.spacing:
        values[0] = None  # Every value above zero will do.
    return {
        "value": chosen.value,
        "best": chosen.value,
        "met_between": [values[place : place + 2] for place in range(0, len(values), 2)],
        "requirements": list(search.finely(chosen).records),
        **({"interval": dict(zip(("low", "high"), doubt, strict=True))} if doubt else {}),
        "limited_by": [],
        "notes": notes,
    }


def _doubt(probes: list[Probe], end: _End, scale: Scale) -> list[Fraction | None]:
    """Where the true answer lies, given the figures' intervals. An end is None where no value was sure to miss."""
    if not any("interval" in record for record in end.stopped_by):
        return []
    place = probes.index(end.probe)
    outward = probes[place + 1 :] if end.is_upper else probes[:place][::-1]
    undecided = [end.probe, *takewhile(lambda probe: probe.may_meet, outward)]
    beyond = outward[len(undecided) - 1 :]
    last = None if not beyond else undecided[-1].value if scale.spacing or beyond[0].fault else beyond[0].value
    if last == end.probe.value:
        return []
    return [end.probe.value, last] if end.is_upper else [last, end.probe.value]


def _preference(end: _End) -> tuple[bool, float, bool]:
    """The least value that a requirement bounds. A budget is not a target while there is another."""
    records = end.probe.records
    targets = [n for n, record in enumerate(records) if record["metric"] != "cost"] or range(len(records))
    if end.beyond and end.stopped_by and any(not end.beyond.records[n]["met"] for n in targets):
        return False, 0, end.is_upper
    return True, float(f"{min(end.probe.margins[n] for n in targets):.10g}"), end.is_upper


def _plainer_on_same_step(problem: Problem, search: Search, scale: Scale, end: _End) -> Probe:
    """4, where anything over 3 is rounded into the same count; 300 kWh, where 299.99999997 passes for rounding."""
    if not end.stopped_by:
        return end.probe
    definition = problem.base.definition
    given = definition.inputs.get(problem.name)
    values = [scale._replace(digits=scale.digits - 2).nearest(end.probe.value)]
    if given and given.text.replace("_", "").isdigit() and given.name in definition.structural:
        values.insert(0, Fraction((floor if end.is_upper else ceil)(end.probe.value)))
    return next((p for p in map(search.probe, values) if p.meets and p.margins == end.probe.margins), end.probe)


def _why_it_ends(end: _End) -> list[str]:
    side = "above" if end.is_upper else "below"
    if end.stopped_by:
        return []
    if not end.beyond:
        return [f"The target is met with room to spare. No value {side} this one was tried."]
    if end.beyond.is_valid:
        return [f"A value {side} this one may also meet the target, but there {end.beyond.fault}."]
    return [f"No value {side} this one is valid: {end.beyond.fault}."]


def _shortfall(problem: Problem, search: Search, best: Probe) -> dict[str, Any]:
    probes = search.probes
    judged = [probe for probe in probes if not probe.fault]
    level = [place for place, probe in enumerate(probes) if not probe.fault and probe.is_level_with(best)]
    notes = []
    if best.may_meet:
        notes.append("The intervals leave open whether this value meets the target.")
    elif len(level) == len(judged) > 1:
        notes.append(f"`{problem.name}` made no difference to `{best.unmet[0]['requirement']}`.")
    else:
        notes += _what_lies_beyond(problem.name, best, probes, level[0] - 1, "below")
        notes += _what_lies_beyond(problem.name, best, probes, level[-1] + 1, "above")
    worst = min(best.unmet, key=lambda record: best.margins[best.records.index(record)])
    causes = bottleneck_units(problem.design(best.value), worst) if worst["system"] else []
    if causes:
        shares = listing(f"`{cause['unit']}` ({100 * cause['share']:.3g} %)" for cause in causes)
        notes.append(f"What limits `{worst['system']}`, by share of its chance of failure: {shares}.")
    return {
        "value": None,
        "best": best.value,
        "met_between": [],
        "requirements": list(search.finely(best).records),
        "limited_by": causes,
        "notes": notes,
    }


def _what_lies_beyond(name: str, best: Probe, probes: list[Probe], place: int, side: str) -> list[str]:
    """What keeps the search from doing better on one side of the best."""
    if not 0 <= place < len(probes):
        is_end = best in (probes[0], probes[-1])
        return [f"No value {side} this one was tried." if is_end else f"Values of `{name}` {side} this do no better."]
    beyond = probes[place]
    if beyond.fault:
        return [f"Further {side} it, {beyond.fault}."]
    pairs = zip(best.records, beyond.records, strict=True)
    return [
        f"Just {side} it, `{own['requirement']}` fails." for own, other in pairs if own["met"] and other["met"] is False
    ]
