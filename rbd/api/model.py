"""`Model`, and loading one."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from rbd.api.design_studies import DesignStudies
from rbd.api.drawing import ModelDrawing
from rbd.api.exchange import Exchange
from rbd.api.reviews import Reviews
from rbd.api.system import System
from rbd.language.design import Design
from rbd.language.loading import parse_program, read_program
from rbd.model.errors import Diagnostic, ModelError
from rbd.studies.checking import check_requirements


class _UnknownSystemError(ModelError, KeyError):
    """Bad input to some callers, and a missing key to others."""


class Model(DesignStudies, Reviews, ModelDrawing, Exchange):
    """A checked model. It never changes. `model["name"]` is a system, and iterating gives their names."""

    @property
    def title(self) -> str:
        return self._definition.title

    @property
    def systems(self) -> dict[str, System]:
        return {name: self[name] for name in self}

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What is probably a slip."""
        return self._definition.warnings

    @property
    def findings(self) -> tuple[str, ...]:
        """What was read from data files, in words."""
        return self._definition.findings

    @property
    def inputs(self) -> dict[str, float]:
        """Each number that `with_values` can change, in hours, per hour, kW, kWh or as a plain number."""
        return {name: float(each.expression) for name, each in self._definition.inputs.items()}

    def check(self, systems: str | Iterable[str] | None = None) -> list[dict[str, Any]]:
        """Each `require`: `system`, `requirement`, `metric`, `at`, `comparison`, `target`, `value`, `margin`, `met`.

        `complement` is one minus an availability or reliability. Where the metric can't be had, `value`, `margin`
        and `met` are None. `notes` says why, or what is approximate.
        """
        names = self._system_names(systems) if systems else list(self)
        chosen = [requirement for requirement in self._definition.requirements if requirement.system in names]
        return check_requirements(chosen, self._compiled)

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


def load(path: str | os.PathLike[str]) -> Model:
    """Read a `.rbd` file, or an Open-PSA `.xml`. Bad input raises `ModelError`, with every error in it."""
    return Model(Design.of(read_program(Path(path))))


def loads(text: str, *, name: str = "<text>", folder: str | os.PathLike[str] = ".") -> Model:
    """Read a model from text. `name` stands for the file in errors, and its imports are relative to `folder`."""
    return Model(Design.of(parse_program(text, name, Path(folder))))
