"""Reliability block diagrams as plain text: exact figures, formulas and drawings.

>>> import rbd
>>> model = rbd.loads("type pump { mtbf = 1000 h, mttr = 10 h }\\nsystem pair = parallel(2 * pump)")
>>> round(model["pair"].mtbf)
51000

The names in `__all__`, and the types in `rbd.results`, are the public interface. The subpackages are private and may
change in any release. The examples in the docstrings go on from these lines:

>>> from pathlib import Path
>>> model = rbd.load(rbd.copy_example("bridge")[0])
>>> system = model["bridge"]
>>> hall = rbd.load(rbd.copy_example("data_hall")[0])["hall"]
>>> site = rbd.load(rbd.copy_example("hybrid_plant")[0])["three_sets"]
>>> try:
...     rbd.loads("system s { mtbf = 1000 }")
... except rbd.ModelError as raised:
...     error = raised
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rbd.version import VERSION

if TYPE_CHECKING:
    from rbd.api.examples import copy_example, examples
    from rbd.api.formatting import format_file, format_text
    from rbd.api.formulas import Formula
    from rbd.api.graphs import from_graph
    from rbd.api.model import Model, load, loads
    from rbd.api.sizing import size
    from rbd.api.study import Study
    from rbd.api.system import System
    from rbd.model.errors import ApproximationWarning, Diagnostic, MetricError, ModelError
    from rbd.render.diagram.diagram import Diagram

__version__ = VERSION
__all__ = [
    "ApproximationWarning",
    "Diagnostic",
    "Diagram",
    "Formula",
    "MetricError",
    "Model",
    "ModelError",
    "Study",
    "System",
    "copy_example",
    "examples",
    "format_file",
    "format_text",
    "from_graph",
    "load",
    "loads",
    "size",
]

# Loaded on first use, so that `rbd --help` needs no numpy.
_HOMES = {
    "rbd.api.examples": ("copy_example", "examples"),
    "rbd.api.formatting": ("format_file", "format_text"),
    "rbd.api.formulas": ("Formula",),
    "rbd.api.graphs": ("from_graph",),
    "rbd.api.model": ("Model", "load", "loads"),
    "rbd.api.sizing": ("size",),
    "rbd.api.study": ("Study",),
    "rbd.api.system": ("System",),
    "rbd.model.errors": ("ApproximationWarning", "Diagnostic", "MetricError", "ModelError"),
    "rbd.render.diagram.diagram": ("Diagram",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'rbd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
