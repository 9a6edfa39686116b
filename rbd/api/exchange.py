"""Conversion to and from Open-PSA."""

from __future__ import annotations

from collections.abc import Iterable

from rbd.api.base import ModelBase
from rbd.model.errors import ModelError


class Exchange(ModelBase):
    """Conversion to and from Open-PSA."""

    def to_open_psa(self, *, systems: str | Iterable[str] | None = None, metric: str = "point_availability") -> str:
        """The systems as Open-PSA XML, a top gate for each. What no fault tree can hold raises `MetricError`.

        A top gate's probability is one minus `metric`: `point_availability` or `reliability` at the mission time, or
        the long-run `availability`.

        >>> '<define-gate name="bridge"' in model.to_open_psa()
        True
        """
        from rbd.render.export.open_psa import open_psa_text
        from rbd.studies.drivers.conditions import chance_of_being_down

        chosen = [self._definition.system(name) for name in self._system_names(systems)]
        return open_psa_text(chosen, self._definition.title, chance_of_being_down(metric).name, self._definition.inputs)

    def to_rbd(self) -> str:
        """The text of a `.rbd` file for a model that was read from Open-PSA. A non-coherent tree raises.

        >>> _ = Path("bridge.xml").write_text(model.to_open_psa())
        >>> "system bridge" in rbd.load("bridge.xml").to_rbd()
        True
        """
        from rbd.render.export.model_text import model_text

        main = self._design.program.files[0]
        first_file = next(iter(self._definition.files), None)
        if first_file != main.source.name or not main.source.name.lower().endswith(".xml"):
            raise ModelError(f"`{main.source.name}` is in the .rbd language already", mend="convert it to .xml")
        if self._design.settings or self._design.down:
            raise ModelError("changes can't go into a .rbd file", mend="convert first, and then change the file")
        return model_text(main)
