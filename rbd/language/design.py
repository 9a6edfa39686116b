"""A program together with the values set on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from rbd.language.builder import build
from rbd.language.fragments import Fragments, setting_from_number, setting_from_text
from rbd.language.program import Program
from rbd.language.syntax import Term
from rbd.model.definition import Definition


@dataclass(frozen=True, eq=False)
class Design:
    """One design of a model. Changing a value builds a new one, with every check, and parses nothing again."""

    program: Program
    definition: Definition
    as_written: Definition
    settings: Mapping[str, Term] = field(default_factory=dict)

    @staticmethod
    def of(program: Program) -> Design:
        definition = build(program)
        return Design(program, definition, definition)

    @property
    def fragments(self) -> Fragments:
        """A reader of values and requirements that may use this design's params."""
        return Fragments(self.program, self.settings)

    def with_texts(self, texts: Mapping[str, str]) -> Design:
        """Inputs set to values as a user writes them: `{"repair": "4 h"}`."""
        return self.with_terms({name: setting_from_text(name, text) for name, text in texts.items()})

    def with_numbers(self, numbers: Mapping[str, Fraction | float]) -> Design:
        """Inputs set to numbers in their base units."""
        inputs = {**self.as_written.inputs, **self.definition.inputs}
        return self.with_terms(
            {name: setting_from_number(name, number, inputs[name].dimension) for name, number in numbers.items()}
        )

    def with_terms(self, terms: Mapping[str, Term]) -> Design:
        settings = {**{name: term for name, term in self.settings.items() if name not in terms}, **terms}
        return Design(self.program, build(self.program, settings, self.as_written), self.as_written, settings)
