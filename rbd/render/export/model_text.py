"""A fault tree that was read from Open-PSA, as the text of a model file."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

from rbd.language import syntax
from rbd.language.fault_trees.names import spellings
from rbd.language.parsing.tokens import quoted
from rbd.model.errors import ModelError
from rbd.model.walk import Recursion, run
from rbd.render.text.tables import PAGE_WIDTH

_BINDING = {"+": 2, "-": 2, "*": 3, "/": 3, "negate": 4, "^": 5}
_COMPARISON, _ATOM = 1, 6


def model_text(file: syntax.File) -> str:
    """Params, units, gates and systems, in that order. A name that had to change stays as the label."""
    names = spellings(declaration.name.text for declaration in file.declarations)
    sections: dict[int, list[str]] = {0: [f"model {quoted(title.text)}" for title in file.titles]}
    for declaration in file.declarations:
        sections.setdefault(_section(declaration), []).append(_declaration(declaration, names))
    return "\n\n".join("\n".join(lines) for _, lines in sorted(sections.items()) if lines) + "\n"


def _section(declaration: syntax.Declaration) -> int:
    if not isinstance(declaration, syntax.Part):
        return 1
    return 4 if declaration.kind == "system" else 2 if declaration.fields or declaration.locals else 3


def _declaration(declaration: syntax.Declaration, names: Mapping[str, str]) -> str:
    assert isinstance(declaration, syntax.Param | syntax.Part)
    name = declaration.name.text
    label = declaration.label or (name if name in names else "")
    heading = " ".join(filter(None, [names.get(name, name), label and quoted(label)]))
    if isinstance(declaration, syntax.Param):
        return f"param {heading} = {run(_text(declaration.value, names))}"
    if not declaration.structure:
        fields = (f"{field.name.text} = {run(_text(field.value, names))}" for field in declaration.fields)
        return f"{declaration.kind} {heading} {{ {', '.join(fields)} }}"
    line = f"{declaration.kind} {heading} = {_wrapped(run(_text(declaration.structure, names)), heading)}"
    inside = "".join(f"  {_declaration(local, names)}\n" for local in declaration.locals)
    return f"{line} with {{\n{inside}}}" if inside else line


def _wrapped(group: str, heading: str) -> str:
    kind, bracket, members = group.partition("(")
    if not bracket or len(f"system {heading} = {group}") <= PAGE_WIDTH:
        return group
    lines = textwrap.wrap(members[:-1], PAGE_WIDTH - 2, break_long_words=False)
    return "\n  ".join([f"{kind}(", *lines]) + "\n)"


def _text(term: syntax.Term, names: Mapping[str, str], binding: int = 0) -> Recursion[str]:
    """In parentheses unless it binds at least as tightly as `binding`."""
    match term:
        case syntax.Name():
            return names.get(term.text, term.text)
        case syntax.Number():
            return f"{term.digits} {term.measure.text}" if term.measure else term.digits
        case syntax.NetworkTerm():
            return "network { in -> out }"
        case syntax.Sequence():
            items = []
            for item in term.items:
                items.append((yield _text(item, names)))
            return f"[{', '.join(items)}]"
        case syntax.Call():
            arguments = []
            for argument in term.arguments:
                arguments.append((yield _text(argument, names)))
            for name, value in term.keywords:
                arguments.append(f"{name.text} = {(yield _text(value, names))}")
            return f"{term.function.text}({', '.join(arguments)})"
        case syntax.Operation():
            own = _BINDING.get(term.operator, _COMPARISON)
            right = yield _text(term.operands[-1], names, own + 1)
            if term.operator == "negate":
                text = f"-{right}"
            else:
                left = yield _text(term.operands[0], names, _ATOM if own in (_COMPARISON, _BINDING["^"]) else own)
                text = f"{left} {term.operator} {right}"
            return text if own >= binding else f"({text})"
    assert isinstance(term, syntax.Gate)
    raise ModelError(
        f"a block diagram has no `{term.kind}` gate, so this non-coherent tree can't be written as one",
        term.span,
        "give the .xml file itself to `rbd eval`",
    )
