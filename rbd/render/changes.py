"""What differs between two designs, in the models' terms. Layout, comments and spelling are no difference."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from rbd.model.definition import Definition
from rbd.model.equipment import Distribution
from rbd.model.expressions import Expression, input_names
from rbd.model.structure import Network, Node, Unit
from rbd.render.descriptions import (
    declared_nodes,
    expression_text,
    figure_text,
    keyword_of,
    network_links,
    structure_text,
    used_params,
)


class _Fact(NamedTuple):
    text: str
    meaning: object
    """Two facts differ only where this does."""


def list_changes(old: Definition, new: Definition) -> list[dict[str, Any]]:
    """Records of `what`, `name`, `before` and `after`. One of the last two is None for what was added or removed."""
    changes = [*_compare("title", "model", *(_plain(each.title) for each in (old, new)))]
    old_params, new_params = _params(old), _params(new)
    for name in old_params | new_params:
        changes += _compare("param", name, old_params.get(name), new_params.get(name))
    old_nodes, new_nodes = declared_nodes(old), declared_nodes(new)
    for name in old_nodes | new_nodes:
        changes += _part_changes(name, (old_nodes.get(name), old), (new_nodes.get(name), new))
    return list({tuple(change.values()): change for change in changes}.values())


def _compare(what: str, name: str, before: _Fact | None, after: _Fact | None) -> Iterator[dict[str, Any]]:
    if (before and before.meaning) != (after and after.meaning):
        yield {"what": what, "name": name, "before": before and before.text, "after": after and after.text}


def _plain(text: str) -> _Fact | None:
    return _Fact(text, text) if text else None


def _figure(figure: Expression | Distribution, definition: Definition) -> _Fact:
    text = figure_text(figure, definition)
    if isinstance(figure, Distribution):
        return _Fact(text, text)
    value = expression_text(figure) if figure.timed else figure.value
    return _Fact(text, (value, definition.inputs[figure.name].interval))


def _params(definition: Definition) -> dict[str, _Fact]:
    return {each.name: _figure(each.expression, definition) for each in used_params(definition)}


_Side = tuple[Node | None, Definition]


def _part_changes(name: str, old: _Side, new: _Side) -> Iterator[dict[str, Any]]:
    before, after = old[0], new[0]
    if before is None or after is None or isinstance(before, Unit) != isinstance(after, Unit):
        node, definition = new if after else old
        assert node
        yield from _compare(keyword_of(node, definition), name, _whole(*old), _whole(*new))
        return
    yield from _compare("kind", name, _plain(keyword_of(before, old[1])), _plain(keyword_of(after, new[1])))
    yield from _compare("label", name, _plain(before.label), _plain(after.label))
    if isinstance(before, Unit) and isinstance(after, Unit):
        yield from _field_changes(name, before, old[1], after, new[1])
    elif isinstance(before, Network) and isinstance(after, Network):
        old_links, new_links = _links(before), _links(after)
        for link in (old_links - new_links).elements():
            yield from _compare("link", name, _plain(link), None)
        for link in (new_links - old_links).elements():
            yield from _compare("link", name, None, _plain(link))
    else:
        yield from _compare("structure", name, _whole(*old), _whole(*new))


def _whole(node: Node | None, definition: Definition) -> _Fact | None:
    if isinstance(node, Unit):
        fields = node.equipment.fields.items()
        return _plain(f"{{ {', '.join(f'{name} = {figure_text(figure, definition)}' for name, figure in fields)} }}")
    return _Fact(structure_text(node), structure_text(node, canonical=True)) if node else None


def _links(network: Network) -> Counter[str]:
    texts = [member.title or structure_text(member, canonical=True) for member in network.members]
    return Counter(network_links(network, texts))


def _field_changes(name: str, before: Unit, old: Definition, after: Unit, new: Definition) -> Iterator[dict[str, Any]]:
    for field in {**before.equipment.fields, **after.equipment.fields}:
        was, now = before.equipment.fields.get(field), after.equipment.fields.get(field)
        shown = f"{name}.{field}"
        if isinstance(was, Expression) and isinstance(now, Expression) and was.name == now.name:
            if old.inputs[was.name].text.split() == new.inputs[now.name].text.split() and input_names(now.operands):
                continue  # It follows a param, whose change is listed.
            shown = now.name  # An inherited field is listed once, with its type.
        yield from _compare("field", shown, _figure(was, old) if was else None, _figure(now, new) if now else None)
    yield from _compare("field", f"{name}.source", _plain(before.equipment.source), _plain(after.equipment.source))
    causes = (_plain(unit.common_cause.title) if unit.common_cause else None for unit in (before, after))
    if before.common_cause and after.common_cause:
        yield from _compare("common cause", name, *causes)
