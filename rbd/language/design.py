"""A program together with the values set on it, and the parts that are forced out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from rbd.language.builder import build
from rbd.language.context import wider_names
from rbd.language.fragments import Fragments, setting_from_number, setting_from_text
from rbd.language.program import Program
from rbd.language.quantities import Quantity
from rbd.language.syntax import Term
from rbd.model.definition import Definition
from rbd.model.errors import ModelError
from rbd.model.estimation import Estimation
from rbd.model.forcing import forced_out
from rbd.model.names import check_names
from rbd.model.reserves import with_rivals


@dataclass(frozen=True, eq=False)
class Design:
    """One design of a model. Changing a value builds a new one, with every check, and parses nothing again."""

    program: Program
    definition: Definition
    as_written: Definition
    settings: Mapping[str, Term] = field(default_factory=dict)
    down: tuple[str, ...] = ()
    """The names of the parts that are forced out."""
    estimation: Estimation = field(default_factory=Estimation)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is built anew, since the records of a model are told apart by their identity."""
        return _built_again, (self.program, dict(self.settings), self.down, self.estimation)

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

    def present_value(self, name: str) -> Quantity | None:
        """Of an item of a list, or of the first input that a name with no index or arguments covers."""
        for each in self.definition.inputs.values():
            if name in wider_names(each.name) and not each.expression.timed:
                return Quantity(each.expression, each.dimension)
        try:
            value = self.fragments.value(name, "name") if name.endswith("]") else None
        except ModelError:
            return None
        return value if isinstance(value, Quantity) else None

    def with_terms(self, terms: Mapping[str, Term]) -> Design:
        settings = {**{name: term for name, term in self.settings.items() if name not in terms}, **terms}
        definition = build(self.program, settings, self.as_written)
        return replace(self, definition=definition, settings=settings, down=()).with_down(self.down)

    def with_down(self, names: Iterable[str]) -> Design:
        """With these out too, in every system that has them."""
        if not (down := tuple(dict.fromkeys([*self.down, *names]))):
            return self
        whole = self.intact
        check_names(map(with_rivals, whole.systems.values()), down)
        systems = {name: forced_out(root, down) for name, root in whole.systems.items()}
        return replace(self, definition=replace(whole, systems=systems), down=down)

    @property
    def intact(self) -> Definition:
        """The definition with nothing forced out."""
        systems = {name: root.intact or root for name, root in self.definition.systems.items()}
        return replace(self.definition, systems=systems)


def _built_again(
    program: Program, settings: Mapping[str, Term], down: tuple[str, ...], estimation: Estimation
) -> Design:
    design = replace(Design.of(program), estimation=estimation)
    return (design.with_terms(settings) if settings else design).with_down(down)
