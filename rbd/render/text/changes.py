"""What differs between two designs, in the models' terms. Layout, comments and spelling are no difference."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

from rbd.model.definition import Definition
from rbd.model.equipment import Distribution
from rbd.model.expressions import Expression, input_names
from rbd.model.loads import Profile
from rbd.model.structure import Network, Node, Standby, Unit, Vote, descendants
from rbd.model.walk import post_order
from rbd.render.text.descriptions import (
    declared_nodes,
    expression_text,
    figure_text,
    keyword_of,
    network_links,
    stated_fields,
    structure_text,
    used_inputs,
    used_params,
)
from rbd.results import Change

_Changes: TypeAlias = Iterator[Change]


class _Fact(NamedTuple):
    text: str
    meaning: object
    """Two facts differ only where this does."""


class _Side:
    """One of the two designs."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.nodes = declared_nodes(definition)
        self.params = {each.name: each for each in used_params(definition)}
        self.used = used_inputs(definition)
        nodes = (node for root in definition.systems.values() for node in descendants(root))
        crewed: list[Node] = [node for node in nodes if isinstance(node, Vote | Standby) and node.crews]
        self.ordered = {node.span for node in post_order(crewed, lambda node: node.members)}
        """Crews go by the written order of all the units inside their group."""

    def figure(self, figure: Expression | Distribution | Profile | None) -> _Fact | None:
        if figure is None:
            return None
        text = figure_text(figure, self.definition)
        if isinstance(figure, Distribution | Profile):
            return _Fact(text, text)
        written = self.definition.inputs[figure.name]
        value = expression_text(figure) if figure.timed else figure.value
        return _Fact(text, (value, written.dimension, written.interval, set(input_names(figure.operands))))

    def input(self, name: str) -> _Fact | None:
        written = self.definition.inputs.get(name)
        return self.figure(written.expression if written else None)

    def result(self, name: str) -> _Fact | None:
        result = self.definition.results.get(name)
        return _Fact(result.text, "".join(result.text.split())) if result else None

    def whole(self, node: Node | None) -> _Fact | None:
        if isinstance(node, Unit):
            fields = stated_fields(node).items()
            return _plain(f"{{ {', '.join(f'{name} = {figure_text(f, self.definition)}' for name, f in fields)} }}")
        return _Fact(structure_text(node), structure_text(node, sorted_unless_in=self.ordered)) if node else None

    def links(self, network: Network) -> Counter[str]:
        texts = [member.title or structure_text(member, sorted_unless_in=self.ordered) for member in network.members]
        return Counter(network_links(network, texts))

    def requirements(self) -> dict[tuple[Any, ...], str]:
        """The text of each, by what it asks."""
        return {
            (one.system, one.metric.name, one.time and one.time.value, one.comparison, one.target.value): one.text
            for one in self.definition.requirements
        }


def list_changes(before: Definition, after: Definition) -> list[Change]:
    """Records of `what`, `name`, `before` and `after`. One of the last two is None for what was added or removed."""
    old, new = _Side(before), _Side(after)
    changes = [*_compare("title", "model", _plain(before.title), _plain(after.title))]
    for name in old.params | new.params:
        changes += _compare("param", name, *(side.input(name) if name in side.params else None for side in (old, new)))
        if name in old.params and name in new.params:
            changes += _compare("label", name, _plain(old.params[name].label), _plain(new.params[name].label))
    for name in old.nodes | new.nodes:
        changes += _part_changes(name, old, new)
    for name in {**before.results, **after.results}:
        changes += _compare("result", name, old.result(name), new.result(name))
    listed = {change["name"] for change in changes}
    changes += (change for change in _other_input_changes(old, new) if change["name"] not in listed)
    changes += _requirement_changes(old, new)
    return list({tuple(change.values()): change for change in changes}.values())


def _compare(what: str, name: str, before: _Fact | None, after: _Fact | None) -> _Changes:
    if (before and before.meaning) != (after and after.meaning):
        yield {
            "what": what,
            "name": name,
            "before": before.text if before else None,
            "after": after.text if after else None,
        }


def _plain(text: str) -> _Fact | None:
    return _Fact(text, text) if text else None


def _part_changes(name: str, old: _Side, new: _Side) -> _Changes:
    before, after = old.nodes.get(name), new.nodes.get(name)
    kinds = [keyword_of(node, side.definition) for node, side in ((before, old), (after, new)) if node]
    if before is None or after is None or isinstance(before, Unit) != isinstance(after, Unit):
        yield from _compare(kinds[-1], name, old.whole(before), new.whole(after))
        return
    yield from _compare("kind", name, *map(_plain, kinds))
    yield from _compare("label", name, _plain(before.label), _plain(after.label))
    if isinstance(before, Unit) and isinstance(after, Unit):
        yield from _field_changes(name, before, old, after, new)
    elif (
        isinstance(before, Network)
        and isinstance(after, Network)
        and not (after.span in new.ordered or before.load_point or after.load_point)
    ):
        old_links, new_links = old.links(before), new.links(after)
        for link in (old_links - new_links).elements():
            yield from _compare("link", name, _plain(link), None)
        for link in (new_links - old_links).elements():
            yield from _compare("link", name, None, _plain(link))
    elif structure_text(before) != structure_text(after):
        yield from _compare("structure", name, old.whole(before), new.whole(after))


def _field_changes(name: str, before: Unit, old: _Side, after: Unit, new: _Side) -> _Changes:
    for field in {**stated_fields(before), **stated_fields(after)}:
        was, now = stated_fields(before).get(field), stated_fields(after).get(field)
        if isinstance(was, Expression) and isinstance(now, Expression) and was.name == now.name:
            yield from _input_change("field", now.name, old, new)  # An inherited field is listed once, with its type.
        else:
            yield from _compare("field", f"{name}.{field}", old.figure(was), new.figure(now))
    yield from _compare("field", f"{name}.source", _plain(before.equipment.source), _plain(after.equipment.source))
    if before.common_cause and after.common_cause:
        yield from _compare("common cause", name, _plain(before.common_cause.title), _plain(after.common_cause.title))


def _input_change(what: str, name: str, old: _Side, new: _Side) -> _Changes:
    """None where it only follows a param, whose own change is listed."""
    was, now = (side.definition.inputs.get(name) for side in (old, new))
    if was and now and was.text.split() == now.text.split():
        followed = input_names(now.expression.operands)
        if followed and followed == input_names(was.expression.operands):
            return
    yield from _compare(what, name, old.input(name), new.input(name))


def _other_input_changes(old: _Side, new: _Side) -> _Changes:
    """The intervals of arguments, such as a Weibull's shape; and the main file's figures that no system uses."""
    inputs = {**old.definition.inputs, **new.definition.inputs}
    main_files = (old.definition.sources[0], new.definition.sources[0])
    for name in (name for name, each in inputs.items() if not each.is_param):
        was, now = (side.definition.inputs.get(name) for side in (old, new))
        if name in old.used or name in new.used:
            if was and now and was.interval != now.interval:
                yield from _input_change("interval", name, old, new)
        elif inputs[name].span.source in main_files and not _is_of_a_part(name, old, new):
            yield from _input_change("unused field", name, old, new)


def _is_of_a_part(name: str, old: _Side, new: _Side) -> bool:
    parts = name.split(".")
    return any(".".join(parts[:end]) in side.nodes for side in (old, new) for end in range(1, len(parts)))


def _requirement_changes(old: _Side, new: _Side) -> _Changes:
    before, after = old.requirements(), new.requirements()
    for asked, text in {**before, **after}.items():
        was, now = (text if asked in side or text in side.values() else "" for side in (before, after))
        yield from _compare("requirement", asked[0] or asked[1], _plain(was), _plain(now))
