"""`network { ... }`: numbering its vertices, and checking its paths."""

from collections.abc import Mapping

from rbd.language.context import Context
from rbd.language.scopes import Scope, Symbol
from rbd.language.syntax import Name, NetworkTerm, Part, Term
from rbd.language.templates import Composite, Mention, Template
from rbd.model.paths import vertices_on_paths
from rbd.model.structure import FIRST_MEMBER, IN, OUT, Link, Network

_ENDS = {"in": IN, "out": OUT}


def _junctions(term: NetworkTerm) -> list[Name]:
    return [vertex for chain in term.junctions for vertex in chain.vertices if isinstance(vertex, Name)]


def member_terms(term: NetworkTerm) -> list[Term]:
    """The mentions of equipment: all vertices but the ends and the junctions."""
    perfect = {*_ENDS, *(junction.text for junction in _junctions(term))}
    vertices = (vertex for chain in term.chains for vertex in chain.vertices)
    return [vertex for vertex in vertices if not (isinstance(vertex, Name) and vertex.text in perfect)]


def build_network(
    term: NetworkTerm, templates: Mapping[Term, Template], scope: Scope, context: Context
) -> Composite | None:
    members: list[Template] = []
    first_mentions: list[Term] = []
    numbers: dict[Term | Symbol | str, int] = dict(_ENDS.items())
    for vertex, template in templates.items():
        same = template.symbol if isinstance(template, Mention) and template.symbol.kind != "type" else vertex
        if same not in numbers:
            numbers[same] = FIRST_MEMBER + len(members)
            members.append(template)
            first_mentions.append(vertex)
        numbers[vertex] = numbers[same]
    for junction in _junctions(term):
        part = next((s for s in (scope.own.get(junction.text), _file_scope(scope).own.get(junction.text)) if s), None)
        if junction.text in numbers or (part and isinstance(part.declaration, Part)):
            context.error(f"`{junction.text}` is already declared", junction.span, "give the junction another name")
            return None
        numbers[junction.text] = FIRST_MEMBER + len(first_mentions)
        first_mentions.append(junction)

    links = []
    for chain in term.chains:
        ends = [numbers[v.text if isinstance(v, Name) and v not in templates else v] for v in chain.vertices]
        links += [Link(ends[place], ends[place + 1], arrow == "--") for place, arrow in enumerate(chain.arrows)]
    network = Network(links=tuple(links), junctions=tuple(j.text for j in _junctions(term)), span=term.span)
    on_paths = vertices_on_paths(network.arcs())
    if not on_paths:
        mend = "link them, as in `in -> a -> out`; a type is a new unit at each mention, and a block is one thing"
        context.error("no path leads from `in` to `out`", term.span, mend)
        return None
    for number, vertex in enumerate(first_mentions, FIRST_MEMBER):
        if number not in on_paths:
            mention = templates.get(vertex)
            is_type = isinstance(mention, Mention) and mention.symbol.kind == "type"
            mend = "a type is a new unit at each mention: declare a block to link one thing twice"
            context.warn(
                f"`{vertex.span.text}` is on no path from `in` to `out`",
                vertex.span,
                mend if is_type else "check its links and their directions",
            )
    if OUT in vertices_on_paths(
        arc for arc in network.arcs() if not any(0 <= v - FIRST_MEMBER < len(members) for v in arc)
    ):
        context.warn("a path has only junctions on it, so this network never fails", term.span, "check its links")
    return Composite(network, tuple(members))


def _file_scope(scope: Scope) -> Scope:
    while scope.parent:
        scope = scope.parent
    return scope
