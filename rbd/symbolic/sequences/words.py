"""What a term means, in the user's own labels: "Utility down and 2 of 4 Diesel sets fail to start"."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from rbd.model.errors import listing
from rbd.model.structure import Node, Serviced, Unit, units
from rbd.symbolic.exact.units import owner_of
from rbd.symbolic.sequences.logic import Event, FaultLogic
from rbd.symbolic.sequences.modes import How, Mode

_VERBS: dict[How, tuple[str, str]] = {
    "down": ("down", "down"),
    "fixed": ("unavailable", "unavailable"),
    "running": ("fails in service", "fail in service"),
    "idle": ("failed while waiting", "failed while waiting"),
    "start": ("fails to start", "fail to start"),
    "revealed": ("has a hidden failure", "have hidden failures"),
    "hidden": ("has a hidden failure", "have hidden failures"),
    "found": ("in repair after a test", "in repair after a test"),
    "waiting": ("waits for a part", "wait for parts"),
    "job": ("out for planned work", "out for planned work"),
}
_BARRIERS: dict[How, tuple[str, str]] = {
    "switch": ("the change-over{} fails", "{count} change-overs fail"),
    "gap": ("the change-over{} is under way", "{count} change-overs are under way"),
    "isolation": ("not yet isolated", "not yet isolated"),
    "taken": ("{name} already in use", "{count} reserves already in use"),
}
_MOST_ALTERNATIVES = 2


def meaning(cuts: Iterable[Sequence[Mode]], logic: FaultLogic) -> str:
    """Of the cut sets of one term. Units go by their names where those are few, and otherwise by their types."""
    alike: dict[object, list[Sequence[Mode]]] = defaultdict(list)
    for cut in cuts:
        alike[pattern(cut, logic)].append(cut)
    texts: list[str] = []
    for each in alike.values():
        is_few = len(each) <= _MOST_ALTERNATIVES
        has_names = is_few and all(_subject_of(m.event).is_block for cut in each for m in cut if m.how in _VERBS)
        texts += [_of_alike([cut], logic, by_name=True) for cut in each] if has_names else [_of_alike(each, logic)]
    texts = list(dict.fromkeys(texts))
    more = f"; or {len(texts) - _MOST_ALTERNATIVES} more like these" * (len(texts) > _MOST_ALTERNATIVES)
    return "; or ".join(texts[:_MOST_ALTERNATIVES]) + more


def pattern(cut: Sequence[Mode], logic: FaultLogic) -> frozenset[tuple[tuple[How, str], int]]:
    """How many units of each type fail in each way."""
    counts = Counter(_slot(mode, logic) for mode in cut)
    return frozenset((slot, 1 if slot[0] == "hold" else count) for slot, count in counts.items())


def _slot(mode: Mode, logic: FaultLogic, *, by_name: bool = False) -> tuple[How, str]:
    node, how = _subject_of(mode.event), mode.how
    if mode.event.kind == "unit" and how == "running" and not logic.roles.is_spare(node):
        how = "down"
    if how not in _VERBS:
        return how, ""
    return how, owner_of(node.equipment) if isinstance(node, Unit) and not by_name else _name(mode.event)


def _of_alike(cuts: list[Sequence[Mode]], logic: FaultLogic, *, by_name: bool = False) -> str:
    events: dict[tuple[How, str], list[Event]] = defaultdict(list)
    for mode in (mode for cut in cuts for mode in cut):
        events[_slot(mode, logic, by_name=by_name)].append(mode.event)
    phrases, last = [], ""
    counts = Counter(_slot(mode, logic, by_name=by_name) for mode in cuts[0])
    turn = ["job", "down", *_VERBS, *_BARRIERS, "hold"]
    for (how, owner), count in sorted(counts.items(), key=lambda pair: turn.index(pair[0][0])):
        if how in _VERBS and isinstance(cause := events[how, owner][0].node, Unit) and cause.is_common_cause:
            kind = "failure to start" if how == "start" else "hidden failure" if how == "hidden" else "failure"
            phrases.append(f"a common-cause {kind} of {cause.title.removesuffix(' (common cause)')}")
        elif how in _VERBS:
            kin = [event for (_, other), each in events.items() if other == owner for event in each]
            subject = (
                ("another" if count == 1 else f"{count} more") if owner == last else _subject(kin, count, owner, logic)
            )
            phrases.append(f"{subject} {_VERBS[how][count > 1]}")
            last = owner
        elif how in _BARRIERS:
            names = {_label(event.node) for event in events[how, owner]}
            name = names.pop() if len(names) == 1 else ""
            words = _BARRIERS[how][count > 1]
            phrases.append(words.format(name and f" of {name}", name=name or "a reserve", count=count))
    text = " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]])) or "always down"
    return text + ", for longer than the ride-through" * (("hold", "") in counts)


def _subject(events: list[Event], count: int, owner: str, logic: FaultLogic) -> str:
    originals = {logic.sampled.original.get(node, node) for node in map(_subject_of, events)}
    among = sum(node.multiplicity for node in originals)
    names = list(dict.fromkeys(map(_name, events)))
    if among == 1:
        return names[0]
    if count == among == len(names):
        return listing(names, among)
    how_many = "both" if count == among == 2 else f"all {count}" if count == among else f"{count} of {among:,}"
    return f"{how_many} {_plural(names[0] if len(names) == 1 else owner)}"


def _subject_of(event: Event) -> Node:
    """For a job, what it takes out."""
    node = event.node
    while isinstance(node, Serviced) and (not node.title or node.members[0].title):
        node = node.members[0]
    return node


def _label(node: Node) -> str:
    return node.label or node.title


def _name(event: Event) -> str:
    node = _subject_of(event)
    if event.parts and not (node.title and len(event.parts) == len(node.members)):
        names = (_label(each) for part in event.parts for each in ([part] if part.title else units(part)))
        return f"({' or '.join(dict.fromkeys(names))})"
    while not _label(node) and node.members:
        node = node.members[0]
    return _label(node)


def _plural(name: str) -> str:
    if name.endswith(")"):
        return f"lines {name}" if name.startswith("(") else f"{name} units"
    if not re.search(r"(^|[ _])[A-Za-z][a-z]{3,}$|(^| )[a-z]et$", name) or name.endswith("s"):
        return f"{name} units"
    return re.sub(r"(?<=[^aeiou])y$", "ie", name) + ("es" if name.endswith(("x", "ch", "sh")) else "s")
