"""The syntax tree that each rule of the grammar makes."""

from __future__ import annotations

import re
import threading
import unicodedata
from typing import Any, NamedTuple

from rbd.language import syntax
from rbd.language.parsing.lalr import Token
from rbd.language.syntax import Call, Chain, Indexed, Keyword, Loop, Name, Parameter, Term, Text
from rbd.model.errors import ModelError, Source, Span


class _Place(threading.local):
    """The text being parsed. The parser's tables are built once and shared, so they can't hold it."""

    source: Source


PLACE = _Place()
_Loops = tuple[Loop, ...] | None
_Statement = tuple[str, list[Any]]
"""An attribute of `File`, and what the statement adds to it."""


class _Heading(NamedTuple):
    name: Name
    indices: tuple[Term, ...]
    label: str
    parameters: tuple[Parameter, ...] = ()


class _Junction(Chain):
    """The first name after `junction`."""


def _span(start: int, end: int) -> Span:
    return tuple.__new__(Span, (PLACE.source, start, end))  # Twice as fast as the constructor.


def _name(token: Token) -> Name:
    _, word, start = token
    return Name(_span(start, start + len(word)), word if word.isascii() else unicodedata.normalize("NFC", word))


def _text(token: Token) -> Text:
    _, word, start = token
    return Text(_span(start, start + len(word)), word[1:-1].replace('""', '"'))


def _end(term: Term, loops: _Loops = None) -> int:
    if loops:
        return loops[-1].last.span.end
    return max(term.end, term.span.end) if isinstance(term, syntax.NetworkTerm) else term.span.end


def _all(*items: Any) -> tuple[Any, ...]:
    return items


def _check_parameters(keyword: Token, heading: _Heading) -> None:
    if heading.parameters and keyword[0] != "TYPE":
        mend = f"declare a `type` with them, and call it in this {keyword[1]}"
        raise ModelError(f"a {keyword[1]} has no parameters", heading.parameters[0].name.span, mend)


def _named_value(keyword: Token, heading: _Heading, value: Term, loops: _Loops) -> _Statement:
    _check_parameters(keyword, heading)
    kind = syntax.Param if keyword[0] == "PARAM" else syntax.Result
    span = _span(keyword[2], _end(value, loops))
    return "declarations", [
        kind(heading.name, heading.label, value, indices=heading.indices, loops=loops or (), span=span)
    ]


class Rules:
    """One function for each rule of the grammar."""

    file = headings = parameters = loops = ending = _all
    param = result = _named_value
    name = _name
    text = _text
    parameter = Parameter

    @staticmethod
    def setting(term: Term) -> Term:
        return term

    @staticmethod
    def title(keyword: Token, text: Token) -> _Statement:
        return "titles", [_text(text)]

    @staticmethod
    def import_(keyword: Token, token: Token, *fields: Name | Token) -> _Statement:
        text = _text(token)
        return "imports", [syntax.Import(text.span, text.text, tuple(f for f in fields if isinstance(f, Name)))]

    @staticmethod
    def require(keyword: Token, subject: Term, comparison: Token, target: Term, loops: _Loops) -> _Statement:
        span = subject.span.through(target.span)
        return "requirements", [syntax.Require(subject, _name(comparison), target, span, loops or ())]

    @staticmethod
    def part(keyword: Any, headings: tuple[_Heading, ...], body: Any, ending: Any) -> _Statement:
        (base, fields, structure, end), (local, loops) = body, ending
        declarations, locals_end = local or ((), 0)
        span = _span(keyword[2], max(end, locals_end, loops[-1].last.span.end if loops else 0))
        parts = []
        for heading in headings:
            _check_parameters(keyword, heading)
            name, indices, label, parameters = heading
            written = (label, keyword[1], base, fields, structure, declarations, parameters)
            parts.append(syntax.Part(name, *written, indices=indices, loops=loops or (), span=span))
        return "declarations", parts

    @staticmethod
    def heading(name: Name, label: Token | None) -> _Heading:
        return _Heading(name, (), _text(label).text if label else "")

    @staticmethod
    def with_indices(name: Name, *rest: Any) -> _Heading:
        return Rules.heading(name, rest[-1])._replace(indices=Rules.indexed(name, *rest[:-1]).indices)

    @staticmethod
    def with_parameters(name: Name, parameters: tuple[Parameter, ...], label: Token | None) -> _Heading:
        return Rules.heading(name, label)._replace(parameters=parameters)

    @staticmethod
    def with_label_first(name: Name, label: Token, parameters: tuple[Parameter, ...]) -> _Heading:
        return Rules.with_parameters(name, parameters, label)

    # A body is its base, fields and structure, and its end.
    @staticmethod
    def unit_body(fields: tuple[Any, int]) -> tuple[Any, ...]:
        return None, fields[0], None, fields[1]

    @staticmethod
    def derived_body(base: Term, fields: tuple[Any, int] | None) -> tuple[Any, ...]:
        keywords, end = fields or ((), base.span.end)
        return base, keywords, None, end

    @staticmethod
    def structure_body(structure: Term) -> tuple[Any, ...]:
        return None, (), structure, _end(structure)

    @staticmethod
    def fields(*items: Any) -> tuple[tuple[Any, ...], int]:
        """What is in the brackets, and their end."""
        return items[:-1], items[-1][2] + 1

    index = fields

    @staticmethod
    def locals(*items: Any) -> tuple[tuple[Any, ...], int]:
        return tuple(declaration for _, declarations in items[:-1] for declaration in declarations), items[-1][2] + 1

    @staticmethod
    def loops_first(loops: _Loops, local: Any) -> tuple[Any, _Loops]:
        return local, loops

    @staticmethod
    def loop(keyword: Token, variable: Name, word: Token, first: Term, last: Term) -> Loop:
        return Loop(variable, first, last)

    @staticmethod
    def each(body: Term, loops: tuple[Loop, ...]) -> Term:
        return syntax.Each(_span(body.span.start, _end(body, loops)), body, loops)

    @staticmethod
    def binary(left: Term, operator: Token, right: Term) -> Term:
        return syntax.Operation(left.span.through(right.span), operator[1], (left, right))

    @staticmethod
    def sign(sign: Token, operand: Term) -> Term:
        return operand if sign[1] == "+" else syntax.Operation(_span(sign[2], operand.span.end), "negate", (operand,))

    @staticmethod
    def number(token: Token, measure: Token | None) -> Term:
        _, digits, start = token
        if measure is None:
            return syntax.Number(_span(start, start + len(digits)), digits)
        unit = _name(measure)
        return syntax.Number(_span(start, unit.span.end), digits, unit)

    @staticmethod
    def indexed(base: Name | syntax.Sequence, *indices: tuple[tuple[Term, ...], int]) -> Indexed:
        terms = tuple(term for terms, _ in indices for term in terms)
        return Indexed(_span(base.span.start, indices[-1][1]), base, terms)

    @staticmethod
    def metric(system: Name | Indexed, metric: Name | Call) -> Term:
        return syntax.MetricOf(system.span.through(metric.span), system, metric)

    @staticmethod
    def grouped(opening: Token, term: Term, closing: Token) -> Term:
        term.span = _span(opening[2], closing[2] + 1)
        return term

    @staticmethod
    def sequence(opening: Token, *rest: Any) -> Term:
        return syntax.Sequence(_span(opening[2], rest[-1][2] + 1), rest[:-1])

    @staticmethod
    def call(function: Token, *rest: Any) -> Call:
        arguments = tuple([item for item in rest if isinstance(item, Term)])
        keywords = tuple([item for item in rest if isinstance(item, Keyword)])
        return Call(_span(function[2], rest[-1][2] + 1), _name(function), arguments, keywords)

    @staticmethod
    def keyword(name: Token, value: Term) -> Keyword:
        return Keyword(_name(name), value)

    @staticmethod
    def network(keyword: Token, *items: Any) -> Term:
        listings: list[list[Chain]] = []
        chains: list[Chain] = []
        listing = False
        for item in items[:-1]:
            if isinstance(item, _Junction):
                listings.append([item])
                listing = True
            elif listing and not item.arrows and isinstance(item.vertices[0], Name | Indexed):
                listings[-1].append(item)
            else:
                chains.append(item)
                listing = False
        junctions = tuple(junction for each in listings for junction in _with_shared_loops(each))
        return syntax.NetworkTerm(_name(keyword).span, junctions, tuple(chains), items[-1][2] + 1)

    @staticmethod
    def junction(name: Term, loops: _Loops) -> Chain:
        return _Junction((name,), (), loops or ())

    @staticmethod
    def chain(*items: Any) -> Chain:
        return Chain(items[:-1:2], tuple(arrow[1] for arrow in items[1:-1:2]), items[-1] or ())


def _with_shared_loops(junctions: list[Chain]) -> list[Chain]:
    """In `junction p, a[i], b[i] for i in 1..n` the loop is also that of each earlier name that uses its variable."""
    loops: tuple[Loop, ...] = ()
    shared = []
    for vertices, _, own in reversed(junctions):
        loops = own or loops
        words = re.findall(r"\w+", vertices[0].span.text)[1:]
        shared.append(Chain(vertices, (), loops if any(loop.variable.text in words for loop in loops) else own))
    return shared[::-1]
