"""A model's figures and structures in its own terms, for the report and for differences."""

from __future__ import annotations

import re
import zlib
from collections import Counter
from collections.abc import Container, Iterator
from typing import assert_never

from rbd.model.definition import Definition
from rbd.model.dimensions import ENERGY, NUMBER, POWER, PRICE, TIME, Dimension
from rbd.model.equipment import CERTAIN, Distribution
from rbd.model.errors import Span
from rbd.model.expressions import ONE, ZERO, Expression, input_names
from rbd.model.inputs import Input
from rbd.model.loads import Process, Profile
from rbd.model.structure import (
    FIRST_MEMBER,
    Backup,
    Balance,
    Copies,
    Isolated,
    Logic,
    Network,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    counted_members,
    expressions_under,
    kind_of,
    parts,
)
from rbd.model.walk import post_order
from rbd.render.text import numbers

_DIGITS = 15


def declared_nodes(definition: Definition) -> dict[str, Node]:
    """One node for each type, block and system that the systems use, by its name, members first."""
    nodes: dict[str, Node] = {}
    for root in definition.systems.values():
        for node in post_order([root], lambda node: _written_members(node) or parts(node)):
            if isinstance(node, Unit):
                if not node.is_common_cause:
                    nodes.setdefault(node.equipment.name, node)
            elif node.title:
                known = nodes.setdefault(node.title, node)
                if known.span != node.span:  # A local or hidden declaration with the same name.
                    nodes.setdefault(node.name, node)
    return nodes


def _written_members(node: Node) -> list[Node]:
    """That of a `fed` is its network."""
    return [node.load_point.network] if isinstance(node, Network) and node.load_point else []


def used_inputs(definition: Definition) -> set[str]:
    figures = (figure for root in definition.systems.values() for figure in expressions_under(root))
    in_results = (expression for result in definition.results.values() for expression in result.expressions)
    return {*definition.structural, *input_names(figures), *input_names(in_results)}


def used_params(definition: Definition) -> list[Input]:
    """The main file's params, and the imported ones that are used."""
    used = used_inputs(definition)
    return [
        each
        for each in definition.inputs.values()
        if each.is_param and (each.name in used or each.span.source is definition.sources[0])
    ]


def keyword_of(node: Node, definition: Definition) -> str:
    return "system" if definition.systems.get(node.name) is node else "block" if node.is_block else "type"


def stated_fields(unit: Unit) -> dict[str, Expression | Distribution | Profile]:
    """Its fields as written or inherited, those that are profiles among them."""
    kind = unit.equipment
    profiles = {"capacity": kind.output, "charge": kind.charge_profile}
    return {**{name: profile for name, profile in profiles.items() if profile}, **kind.fields}


def figure_text(figure: Expression | Distribution | Profile, definition: Definition) -> str:
    """An input as it was written, and its value where that doesn't say it: `2 * repair = 12 h`."""
    if isinstance(figure, Distribution):
        return _distribution_text(figure)
    if isinstance(figure, Profile):
        return _profile_text(figure)
    written = definition.inputs[figure.name]
    text = " ".join(written.text.split())
    is_plain = re.fullmatch(r"[\d_.eE+-]+ ?(/ ?([\d_.e]+ ?)?)?([a-zA-Z%]+)?", text)
    if figure.timed or (is_plain and not input_names(figure.operands)):
        return text
    return f"{text} = {numbers.quantity(float(figure), written.dimension, 6)}"


def _distribution_text(distribution: Distribution) -> str:
    mean = _exact(distribution.mean, TIME)
    size = f"scale = {_exact(distribution.scale, TIME)}" if distribution.scale.name else f"mean = {mean}"
    return {
        "exponential": f"exponential(mean = {mean})",
        "weibull": f"weibull(shape = {_exact(distribution.shape)}, {size})",
        "lognormal": f"lognormal(mean = {mean}, sigma = {_exact(distribution.sigma)})",
        "fixed": f"fixed({mean})",
    }[distribution.kind]


def _exact(expression: Expression, dimension: Dimension = NUMBER) -> str:
    return numbers.quantity(float(expression), dimension, _DIGITS)


def expression_text(root: Expression) -> str:
    """An expression in the time, with all that doesn't depend on it as numbers in hours and kW."""
    texts: dict[Expression, str] = {}
    for node in post_order([root], lambda node: node.operands if node.timed else ()):
        operands = [texts[operand] for operand in node.operands] if node.timed else []
        if not operands:
            texts[node] = (
                {"time": "t", "unknown": "unknown()"}[node.operator] if node.timed else f"{float(node):.{_DIGITS}g}"
            )
        elif node.operator.isalpha():
            texts[node] = (
                operands[0] if node.name else f"{node.operator}({', '.join(operands)})".replace("negate", "-", 1)
            )
        else:
            texts[node] = f"({f' {node.operator} '.join(operands)})"
        texts[node] = texts[node][:2000]
    return texts[root]


def structure_text(group: Node, *, sorted_unless_in: Container[Span | None] | None = None) -> str:
    """A group as the language writes it, down to its named members, with its counts and options as numbers.

    With `sorted_unless_in`, members are sorted wherever their order doesn't matter, but in the groups written there.
    """
    texts: dict[Node, str] = {}

    def members(node: Node) -> list[Node]:
        if node is not group and node.title:
            return []
        return _written_members(node) or [member for member, _ in counted_members(node)]

    for node in post_order([group], members):
        canonical = sorted_unless_in is not None and node.span not in sorted_unless_in
        if node is not group and node.title:
            texts[node] = node.title
        elif isinstance(node, Network) and node.load_point:
            names = [*(member.title for member in node.members), *node.junctions]
            texts[node] = f"fed({texts[node.load_point.network]}, {names[node.load_point.vertex - FIRST_MEMBER]})"
        elif isinstance(node, Network):
            links = network_links(node, [texts[member] for member in node.members])
            texts[node] = f"network {{ {', '.join(sorted(links) if canonical else links)} }}"
        else:
            texts[node] = _call_text(node, [(texts[m], count) for m, count in counted_members(node)], canonical)
    return texts[group]


def network_links(network: Network, member_texts: list[str]) -> list[str]:
    """Only its place tells one mention of a type from another, so the links on both its sides stay together."""
    names = ["in", "out", *member_texts, *network.junctions]
    mentions = {vertex for vertex, member in enumerate(network.members, FIRST_MEMBER) if not member.is_block}
    chains: list[list[str]] = []
    reached = None
    for tail, head, two_way in network.links:
        if tail != reached or tail not in mentions:
            chains.append([names[tail]])
        chains[-1] += ["--" if two_way else "->", names[head]]
        reached = head
    return [" ".join(chain if "->" in chain else min(chain, chain[::-1])) for chain in chains]


def _call_text(node: Node, members: list[tuple[str, int]], canonical: bool) -> str:
    if canonical and isinstance(node, Supply | Vote):
        totals: Counter[str] = Counter()
        for text, count in members:
            totals[text] += count
        members = sorted(totals.items())
    written = [text if count == 1 else f"{count:_} * {text}" for text, count in members]
    name = kind_of(node)
    if isinstance(node, Vote) and name == "kofn":
        written.insert(0, str(node.need))
    if name == "series" and members[0][1] == len(members) == 1:
        return written[0]
    return f"{name}({', '.join([*written, *(f'{option} = {value}' for option, value in _options(node))])})"


def _options(node: Node) -> Iterator[tuple[str, str]]:
    match node:
        case Standby():
            yield from [("need", str(node.need))] if node.need > 1 else []
            yield from [("switch", _exact(node.switch.up))] if node.switch is not CERTAIN else []
            yield from [("delay", _duration_text(node.delay))] if node.delay else []
            yield from [("crews", str(node.crews))] if node.crews else []
        case Vote():
            yield from [("crews", str(node.crews))] if node.crews else []
        case Reserve():
            yield "loads", str(node.loads)
        case Isolated():
            yield "after", _duration_text(node.after)
        case Serviced():
            yield from [("every", _exact(node.every, TIME)), ("takes", _exact(node.takes, TIME))]
            yield from [("cost", _exact(node.cost))] if node.cost is not ZERO else []
        case Supply():
            yield "load", _profile_text(node.load) if isinstance(node.load, Profile) else _exact(node.load, POWER)
            yield from [("fuel", _exact(node.fuel, ENERGY))] if node.fuel else []
        case Backup():
            yield "hold", _exact(node.hold, TIME)
        case Balance():
            yield from [("load", _process_text(node.load)), ("supply", _process_text(node.supply))]
            yield from [("correlation", _exact(node.correlation))] if node.correlation else []
            yield from [("price", _exact(node.price, PRICE))] if node.price is not ZERO else []
        case Unit() | Copies() | Network() | Logic():
            pass
        case _:
            assert_never(node)


def _duration_text(duration: Distribution) -> str:
    return _exact(duration.mean, TIME) if duration.kind == "fixed" else _distribution_text(duration)


def _profile_text(profile: Profile) -> str:
    loads = profile.values
    peak, mean = (numbers.quantity(float(load), profile.dimension, 6) for load in (loads.max(), loads.mean()))
    fingerprint = zlib.crc32(" ".join(f"{load:.10g}" for load in loads).encode())
    steps = f"{len(loads):,} steps of {numbers.duration(float(profile.step))}"
    return f"profile({steps}, peak {peak}, mean {mean}, checksum {fingerprint:08x})"


def _process_text(process: Process) -> str:
    lists = {"ar": process.ar, "ma": () if process.ma == (ONE,) else process.ma}
    arguments = [
        f"trend = {expression_text(process.trend)} kW",
        f"sigma = {_exact(process.sigma, POWER)}",
        *(f"{name} = [{', '.join(map(_exact, terms))}]" for name, terms in lists.items() if terms),
        *([f"step = {numbers.duration(float(process.step))}"] if process.step != 1 else []),
    ]
    return f"process({', '.join(arguments)})"
