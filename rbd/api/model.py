"""`Model`, and loading one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from rbd import results
from rbd.api.base import Times
from rbd.api.design_studies import DesignStudies
from rbd.api.drawing import ModelDrawing
from rbd.api.exchange import Exchange
from rbd.api.named_results import NamedResults
from rbd.api.reviews import Reviews
from rbd.api.simulation import ModelSimulation
from rbd.api.system import System
from rbd.language.design import Design
from rbd.language.loading import parse_program, read_program
from rbd.model.cautions import cautions
from rbd.model.errors import Diagnostic, ModelError, did_you_mean
from rbd.studies.checking import check_requirements


class _UnknownSystemError(ModelError, KeyError):
    """Bad input to some callers, and a missing key to others."""


class Model(NamedResults, DesignStudies, Reviews, ModelDrawing, ModelSimulation, Exchange):
    """A checked model. It never changes. `model["name"]` is a system, and iterating gives their names."""

    @property
    def title(self) -> str:
        """The text after `model`, or else empty.

        >>> model.title
        'A bridge: two feeders and a tie'
        """
        return self._definition.title

    @property
    def systems(self) -> dict[str, System]:
        """Each system by name.

        >>> model.systems
        {'bridge': <rbd.System bridge>}
        """
        return {name: self[name] for name in self}

    def select(self, systems: str | Iterable[str] | None = None) -> list[System]:
        """The named systems, each once, or else all. A model with none raises `ModelError`.

        >>> model.select()
        [<rbd.System bridge>]
        """
        return [System(self, name) for name in self._system_names(systems)]

    @property
    def files(self) -> list[Path]:
        """Each file that was read, the model's first.

        >>> [path.name for path in model.files]
        ['bridge.rbd']
        """
        return [Path(file) for file in self._definition.files]

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What is probably a slip.

        >>> model.warnings
        ()
        """
        return self._definition.warnings

    @property
    def cautions(self) -> tuple[Diagnostic, ...]:
        """Warnings that the model, though sound, is probably optimistic. Only `check` and the report show them.

        >>> model.cautions
        ()
        """
        return tuple(cautions(self._design.intact.systems.values()))

    @property
    def findings(self) -> tuple[str, ...]:
        """What was read from data files, in words.

        >>> rbd.load(rbd.copy_example("hybrid_plant")[0]).findings
        ('synthetic_week.csv: 168 rows, step 1 h, ...',)
        """
        return self._definition.findings

    @property
    def inputs(self) -> dict[str, float]:
        """Each number that `with_values` can change, in hours, per hour, kW, kWh or as a plain number.

        >>> model.inputs["section.mttr"]
        10.0
        """
        return {name: float(each.expression) for name, each in self._definition.inputs.items()}

    def input(self, name: str) -> results.Input:
        """A numeric param or field: its `value` in the base `unit`, and its `text`. A field not stated has neither.

        >>> model.input("repair")
        {'value': 10.0, 'unit': 'h', 'text': '10 h'}
        """
        from rbd.studies.designs.axes import dimension_of

        dimension, given = dimension_of(self._design, name), self._definition.inputs.get(name)
        if dimension is None:
            raise ModelError(f"there is no numeric input `{name}`", mend=did_you_mean(name, self._definition.inputs))
        value = float(given.expression) if given else None
        return {"value": value, "unit": dimension.base_unit, "text": given.text if given else ""}

    def hours(self, times: Times) -> list[float]:
        """Times in hours. Text may list several, and use the model's params.

        >>> model.hours("14 d, 2 * repair")
        [336.0, 20.0]
        """
        return [float(time) for time in self._hours(times)]

    def check(self, systems: str | Iterable[str] | None = None) -> list[results.Verdict]:
        """Each `require`: `system`, `requirement`, `metric`, `at`, `comparison`, `target`, `value`, `margin`, `met`.

        `complement` is one minus an availability or reliability. Where the metric can't be had, `value`, `margin`
        and `met` are None. `notes` says why, or what is approximate. Else there are `method`, `interval` unless
        that is `exact`, and `verdict`: `met`, `not met`, or `undecided`, where the interval holds the target and `met`
        is None.

        >>> [(each["requirement"], each["met"]) for each in model.check()]
        [('bridge.availability >= 99.9 %', True)]
        """
        names = self._system_names(systems) if systems else list(self)
        chosen = [requirement for requirement in self._definition.requirements if requirement.concerns(names)]
        return check_requirements(chosen, self._compiled, self._design.estimation)

    def diagnostic(self, verdict: results.Verdict, message: str) -> Diagnostic:
        """A message placed at the requirement that `check` gave this verdict on, with its first note as the mend.

        >>> model.diagnostic(model.check()[0], "see here").line
        20
        """
        spans = {requirement.text: requirement.span for requirement in self._definition.requirements}
        return Diagnostic(message, spans.get(verdict["requirement"]), next(iter(verdict["notes"]), ""))

    def __getitem__(self, name: str) -> System:
        try:
            return System(self, name)
        except ModelError as error:
            raise _UnknownSystemError(error.diagnostics) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._definition.systems)

    def __len__(self) -> int:
        return len(self._definition.systems)

    def __repr__(self) -> str:
        return f"<rbd.Model {self._definition.sources[0].name}: {', '.join(self)}>"


def load(path: str | os.PathLike[str], *others: str | os.PathLike[str]) -> Model:
    """Read a `.rbd` file, or an Open-PSA `.xml`. Bad input raises `ModelError`, with every error in it.

    `others` are the further `.xml` files of an Open-PSA model.

    >>> rbd.load("bridge.rbd")
    <rbd.Model bridge.rbd: bridge>
    """
    return Model(Design.of(read_program(Path(path), *map(Path, others))))


def loads(text: str, *, name: str = "<text>", folder: str | os.PathLike[str] = ".") -> Model:
    """Read a model from text. `name` stands for the file in errors, and its imports are relative to `folder`.

    >>> rbd.loads("system pump { mtbf = 990 h, mttr = 10 h }")["pump"].availability
    0.99
    """
    return Model(Design.of(parse_program(text, name, Path(folder))))
