"""`System`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rbd.api.contingency import ContingencyAnalysis
from rbd.api.drawing import Drawing
from rbd.api.drivers import Drivers
from rbd.api.figures import Figures
from rbd.api.formulas import Formulas
from rbd.api.simulation import Simulation
from rbd.api.summaries import Summaries
from rbd.model.copies import WRITTEN_OUT
from rbd.model.graphs import system_graph
from rbd.model.structure import units

if TYPE_CHECKING:
    import networkx as nx


class System(Figures, Formulas, Drivers, ContingencyAnalysis, Summaries, Simulation, Drawing):
    """One `system` of a model. Get it as `model["name"]`."""

    @property
    def units(self) -> list[str]:
        """The name of each physical unit, once.

        >>> sorted(system.units)
        ['a', 'b', 'c', 'd', 'e']
        """
        physical = [unit for unit in units(self._root) if not unit.is_common_cause]
        WRITTEN_OUT.check(sum(unit.multiplicity for unit in physical), f"`{self.name}`")
        return [name for unit in physical for name in unit.names()]

    def graph(self) -> nx.DiGraph[str]:
        """The block diagram as a directed graph from the node `in` to the node `out`.

        Each node has a `kind`: `source`, `sink`, `unit`, `junction`, or, where the members of such a group meet,
        `kofn` or `standby` (with `need`), `supply`, `backup` or `balance`. A unit's node has its name as `unit`,
        with `type`, `label` and its fields. A shared block has a node at each place (`feed`, `feed#2`), all with one
        `unit`: a single node would open paths that the plant doesn't have. `rbd.from_graph` reads it back.

        >>> system.graph().nodes["e"]["label"]
        'Tie'
        """
        return system_graph(self._root)

    def __repr__(self) -> str:
        return f"<rbd.System {self.name}>"
