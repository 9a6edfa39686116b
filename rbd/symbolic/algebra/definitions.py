"""The layout of a formula: which subexpressions are written apart as definitions, and what they are called."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from rbd.model.walk import post_order
from rbd.symbolic.algebra.rationals import Rational
from rbd.symbolic.algebra.terms import TIME, Term, subterms

# A term that is used twice gets a name from this length on, and any other where it is hard to read in place.
_LONGEST_REPEATED = 5
_LONGEST_IN_BRACKETS = 8
_DEEPEST = 14
# A definition is always worked out, but what one case of an `if` needs may be undefined in the other.
_LONGEST_IN_A_CASE = 200

SYMPY_NAMES = {"ceil": "ceiling", "min": "Min", "max": "Max", "==": "Eq", "!=": "Ne"}


@dataclass(frozen=True, eq=False)
class Definitions:
    root: Term
    names: Mapping[Term, str]
    """Of the symbols and the definitions. Each is a Python identifier that hides no function of the formula."""
    definitions: tuple[Term, ...]
    """Each uses only earlier ones."""
    terms: tuple[Term, ...]
    """All of them, operands first."""

    @property
    def numbers(self) -> list[Rational]:
        return [each for term in self.terms for each in (term.value, *term.weights)]


def lay_out(root: Term, symbol_names: Mapping[Term, str]) -> Definitions:
    """`symbol_names` are the preferred names. Of two that clash, the earlier keeps its own."""
    while root.is_definition:
        root = root.operands[0]
    terms = subterms(root)
    uses = Counter(operand for term in terms for operand in term.operands)
    needed = set(post_order([root], lambda term: term.operands[:2] if term.kind == "if" else term.operands))
    bracketed = {each for term in terms if term.kind == "product" for each in term.operands if each.kind == "sum"}
    length: dict[Term, int] = {}
    depth: dict[Term, int] = {}
    indices: dict[Term, set[Term]] = {}
    definitions = []
    for term in terms:
        # What has the index of a sum in it can't be written outside that.
        indices[term] = {term} if term.kind == "index" else set().union(*(indices[each] for each in term.operands))
        indices[term] -= set(term.operands[1:2]) if term.kind == "call" and term.name == "Sum" else set()
        length[term] = sum(length[each] for each in term.operands) or 1
        depth[term] = 1 + max((depth[each] for each in term.operands), default=0)
        is_repeated = uses[term] > 1 and length[term] >= (_LONGEST_REPEATED if term in needed else _LONGEST_IN_A_CASE)
        is_long = term in bracketed and term in needed and length[term] > _LONGEST_IN_BRACKETS
        if (
            term is not root
            and not indices[term]
            and (term.is_definition or is_repeated or is_long or depth[term] > _DEEPEST)
        ):
            definitions.append(term)
            length[term] = depth[term] = 1

    used = {term: name for term, name in symbol_names.items() if term in length}
    names = _Names(terms, set(used.values()))
    chosen = {TIME: "t"} | {term: names.claim(name, is_own=True) for term, name in used.items()}
    chosen |= {term: names.claim(term.name) for term in definitions if term.is_definition and term.name.strip("d")}
    unnamed = (term for term in definitions if term not in chosen)
    chosen |= {term: names.claim(f"x_{place}") for place, term in enumerate(unnamed, 1)}
    return Definitions(root, chosen, tuple(definitions), tuple(terms))


def identifier(name: str) -> str:
    """The name as Python reads it: `lambda` gains an underscore, and the micro sign is a mu."""
    text = re.sub(r"\W", "_", re.sub(r"[])]", "", unicodedata.normalize("NFKC", name)).replace(", ", ","))
    text = text if text.isidentifier() else "_" + "".join(each if f"_{each}".isidentifier() else "_" for each in text)
    return f"{text}_" if keyword.iskeyword(text) else text


class _Names:
    def __init__(self, terms: list[Term], wished: set[str]) -> None:
        self._wished = wished
        called = {SYMPY_NAMES.get(term.name, term.name) for term in terms if term.kind in ("call", "if", "index")}
        if "gamma" in called:  # It is written with `factorial` where the user has a `gamma`.
            called = called - {"gamma"} | {"factorial"}
        # sympify wraps each number in a call of `Integer` or `Float`.
        self._functions = called | {"Integer", "Float", "__debug__"}
        self._functions |= {"Piecewise"} if any(term.kind == "if" for term in terms) else set()
        self._functions |= {"sqrt"} if "^" in called else set()
        self._taken = {"t"}
        self._tries: Counter[str] = Counter()

    def claim(self, wish: str, *, is_own: bool = False) -> str:
        stem = identifier(wish)
        name = stem = f"{stem}_" if stem in self._functions else stem
        while name in self._taken or (name in self._wished and not (is_own and name == wish)):
            self._tries[stem] += 1
            name = f"{stem.removesuffix('_')}_{self._tries[stem] + 1}"
        self._taken.add(name)
        return name
