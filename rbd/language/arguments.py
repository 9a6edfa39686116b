"""The arguments of a built-in function or structure, matched to its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rbd.language.context import Context
from rbd.language.quantities import Placed, describe
from rbd.language.syntax import Call, Term, Text
from rbd.model.dimensions import TIME, Dimension
from rbd.model.equipment import Distribution
from rbd.model.errors import ModelError, did_you_mean
from rbd.model.expressions import Expression
from rbd.model.inputs import ANY, NOT_NEGATIVE, Range


def match_keywords(call: Call, parameters: Sequence[str], positional: int, context: Context) -> dict[str, Term] | None:
    """The terms by parameter. The first `positional` parameters may go unnamed. None after an error."""
    function = call.function.text
    terms = dict(zip(parameters[:positional], call.arguments, strict=False))
    reported = len(context.diagnostics)
    for name, term in call.keywords:
        if name.text not in parameters:
            known = f"it takes {', '.join(parameters)}" if parameters else "it takes no named argument"
            context.error(f"`{function}` has no `{name.text}`", name.span, did_you_mean(name.text, parameters, known))
        elif name.text in terms:
            context.error(f"`{name.text}` is given twice", name.span, "remove one")
        terms[name.text] = term
    return terms if len(context.diagnostics) == reported else None


@dataclass(frozen=True)
class Arguments:
    """Evaluated arguments. Each method raises an error at the argument's place where it doesn't fit."""

    call: Call
    values: dict[str, Placed]
    context: Context

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __getitem__(self, name: str) -> Placed:
        if name not in self.values:
            function = self.call.function
            raise ModelError(f"`{function.text}` needs `{name}`", function.span, f"add `{name} = ...`")
        return self.values[name]

    def figure(self, name: str, dimension: Dimension, allowed: Range = ANY, *, timed: bool = False) -> Expression:
        return self.context.figure(self[name], f"`{name}`", dimension, allowed, timed=timed)

    def duration(self, name: str) -> Distribution:
        """A distribution, or a plain time that is fixed."""
        value = self[name].value
        return value if isinstance(value, Distribution) else Distribution.fixed(self.figure(name, TIME, NOT_NEGATIVE))

    def count(self, name: str, least: int = 1) -> int:
        return self.context.count(self[name], f"`{name}`", least)

    def text(self, name: str) -> Text:
        value, span = self[name]
        if not isinstance(value, Text):
            raise ModelError(f"`{name}` must be text, not {describe(value)}", span, "put it in double quotes")
        return value

    def one_of(self, first: str, second: str) -> str:
        """Which of two arguments is given, where exactly one must be."""
        if (first in self) == (second in self):
            function = self.call.function
            raise ModelError(
                f"`{function.text}` takes either `{first}` or `{second}`", function.span, "give exactly one of them"
            )
        return first if first in self else second
