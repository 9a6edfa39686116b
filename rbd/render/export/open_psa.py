"""Systems as Open-PSA fault trees. Each gate holds one connective over names, the form that every tool reads."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.gates import Gate, members_of
from rbd.engines.core.lowering import Lowering
from rbd.engines.coverage import FAULT_TREE
from rbd.engines.cuts.items import groups_among, started_on_demand
from rbd.model.copies import WRITTEN_OUT, write_out
from rbd.model.equipment import Equipment
from rbd.model.errors import MetricError
from rbd.model.inputs import Input
from rbd.model.structure import Node, Supply, Unit, Vote, bundle, descendants
from rbd.model.walk import post_order, run
from rbd.render.export.open_psa_events import Event
from rbd.render.export.open_psa_figures import Figure, Figures, element
from rbd.render.text.tables import printable

_Argument: TypeAlias = tuple[str, str] | bool
"""A reference, as its tag and name, or whether something that is settled has occurred."""

_FAULT_TREE = "model"


def open_psa_text(systems: Sequence[Node], title: str, chance: str, inputs: Mapping[str, Input]) -> str:
    """A top gate for each system, whose probability is its `chance`: see `Event`."""
    for system in systems:
        _refuse_dependence(system)
        FAULT_TREE.require(descendants(system), "mission" if chance == "unreliability" else "from_new")
    everything = write_out(replace(bundle(systems), path=(systems[0].name,)))
    lowering = Lowering(everything, dependent_groups=list(filter(started_on_demand, descendants(everything))))
    tops = {system: run(lowering.gate(system)) for system in everything.members}
    root = element("opsa-mef")
    root.extend([*_label(title), *_Tree(chance, inputs).containers(tops)])
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _refuse_dependence(system: Node) -> None:
    for node in groups_among(node for node in descendants(system) if node.members and is_dependent(node)):
        kind = "crews" if isinstance(node, Vote) else type(node).__name__.lower()
        detail = " with a profile, storage, fuel or standby" if isinstance(node, Supply) else ""
        raise MetricError(
            f"a fault tree can't hold the `{kind}`{detail} in `{node.name}`: its events are independent",
            node.span,
            "choose other systems with `--system`, or write it with `parallel` or `kofn`",
        )


def _label(text: str) -> list[Element]:
    label = element("label")
    label.text = " ".join(printable(text).split())
    return [label] if label.text else []


class _NameSpace:
    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._numbers = Counter[str]()

    def identifier(self, wanted: str) -> str:
        """A portable identifier: `ups.train[2].inverter` becomes `ups-train-2-inverter`."""
        stem = "-".join(re.findall(r"[A-Za-z0-9_À-ÖØ-öø-ÿΑ-ΡΣ-ώА-я一-龥]+", wanted))
        name = stem = f"g-{stem}" if stem[:1].isdigit() else stem
        while not name or name in self._taken:
            self._numbers[stem] += 1
            name = f"{stem or 'g'}-{self._numbers[stem]}"
        self._taken.add(name)
        return name


class _Tree:
    def __init__(self, chance: str, inputs: Mapping[str, Input]) -> None:
        self._chance = chance
        self._name = _NameSpace().identifier
        self._figures = Figures(inputs, _NameSpace().identifier)
        self._expressions: dict[Equipment, Figure | None] = {}
        self._definitions: dict[str, Element] = {}

    def containers(self, tops: dict[Node, Gate]) -> list[Element]:
        """The gates from the top down, and then the events. A gate that nothing uses would pass for a top gate."""
        # Systems, and then units, have the first claim to their names.
        names = {system: self._name(system.name) for system in tops}
        self._define_all(tops, names)
        used = list(post_order(names.values(), self._references))
        upward = (self._definitions[name] for name in used)
        downward = (self._definitions[name] for name in dict.fromkeys([*names.values(), *reversed(used)]))
        return [
            element("define-fault-tree", *(each for each in downward if each.tag == "define-gate"), name=_FAULT_TREE),
            element("model-data", *(each for each in upward if each.tag != "define-gate"), *self._figures.parameters),
        ]

    def _references(self, name: str) -> Iterator[str]:
        content = self._definitions[name].iter()
        return (each.attrib["name"] for each in content if each.tag in ("gate", "basic-event"))

    def _define_all(self, tops: dict[Node, Gate], names: dict[Node, str]) -> None:
        gates = list(post_order(tops.values(), members_of))
        arguments = {gate: self._event(gate.node) for gate in gates if gate.node and gate.kind == "leaf"}
        formulas: dict[Gate, Element | _Argument] = dict(arguments)
        inner = {member for gate in gates for member in gate.members}
        for gate in gates:
            if gate not in formulas:
                formulas[gate] = self._formula(gate, [arguments[member] for member in gate.members])
                if gate in inner:
                    arguments[gate] = self._named(formulas[gate], gate.node)
        for system, gate in tops.items():
            self._define(names[system], arguments.get(gate, formulas[gate]), system)

    def _event(self, node: Node) -> _Argument:
        name, expression = self._name(node.name), self._expression(node)
        content = [] if expression is None else [expression]
        self._definitions[name] = element("define-basic-event", *_described(node, name), *content, name=name)
        return "basic-event", name

    def _expression(self, node: Node) -> Figure | None:
        if spare := started_on_demand(node):
            return Event(spare, self._chance, self._figures).on_demand_expression()
        assert isinstance(node, Unit)
        if node.equipment not in self._expressions:
            self._expressions[node.equipment] = Event(node, self._chance, self._figures).expression()
        return self._expressions[node.equipment]

    def _define(self, name: str, formula: Element | _Argument, node: Node | None = None) -> _Argument:
        content = formula if isinstance(formula, Element) else _reference(formula)
        self._definitions[name] = element("define-gate", *(_described(node, name) if node else []), content, name=name)
        return "gate", name

    def _formula(self, gate: Gate, members: list[_Argument]) -> Element | _Argument:
        if gate.diagram:
            return self._diagram(gate.diagram, members, gate.node)
        if gate.kind == "vote":
            return self._at_least(len(members) - gate.need + 1, members)
        return element(gate.kind, *map(_reference, self._distinct(members)))

    def _at_least(self, least: int, members: list[_Argument]) -> Element | _Argument:
        least -= members.count(True)
        members = [member for member in members if not isinstance(member, bool)]
        if not 0 < least <= len(members):
            return least <= 0
        if 1 < least < len(members):
            return element("atleast", *map(_reference, self._distinct(members)), min=str(least))
        members = list(dict.fromkeys(members))
        return element("or" if least == 1 else "and", *map(_reference, members)) if len(members) > 1 else members[0]

    def _distinct(self, members: Iterable[_Argument]) -> list[_Argument]:
        """Tools reject an argument that is given twice, so the second goes through a gate of its own."""
        listed: dict[_Argument, None] = {}
        for member in members:
            listed[self._define(self._name(""), member) if member in listed else member] = None
        return list(listed)

    def _diagram(self, diagram: DecisionDiagram, members: list[_Argument], node: Node | None) -> _Argument:
        """A coherent node is down if it is with its variable up, or if that is down and it then is."""
        WRITTEN_OUT.check(2 * len(diagram), f"the fault tree of `{node.name}`" if node else "a fault tree")
        made: list[_Argument] = [True, False]
        for variable, nodes in diagram.levels:
            for high, low in zip(diagram.high[nodes].tolist(), diagram.low[nodes].tolist(), strict=True):
                both = self._named(self._at_least(2, [members[variable], made[low]]))
                made.append(self._named(self._at_least(1, [made[high], both])))
        return made[diagram.root]

    def _named(self, formula: Element | _Argument, node: Node | None = None) -> _Argument:
        if node and node.title and not isinstance(formula, bool):
            return self._define(self._name(node.name), formula, node)
        return self._define(self._name(""), formula) if isinstance(formula, Element) else formula


def _reference(argument: _Argument) -> Element:
    if isinstance(argument, bool):
        return element("constant", value=str(argument).lower())
    return element(argument[0], name=argument[1])


def _described(node: Node, name: str) -> list[Element]:
    """Its label, or else its own name where that had to change."""
    return _label(node.label or ("" if name == node.name else node.name))
