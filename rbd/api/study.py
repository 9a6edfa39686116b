"""`Study`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rbd.model.errors import ModelError, did_you_mean, listing

if TYPE_CHECKING:
    from rbd.studies.designs.findings import Sweep
    from rbd.studies.designs.optimizing import Optimum


class Study:
    """A finished sweep or optimization of one or more systems. Get it from `Model.study`."""

    def __init__(self, title: str, found: Sweep | list[Optimum]) -> None:
        self._title, self._found = title, found

    @property
    def is_infeasible(self) -> bool:
        """Whether this is an optimization in which no design of any system meets the requirements.

        >>> model.study({"repair": "100h,200h"}, maximize="mtbf").is_infeasible
        True
        """
        return isinstance(self._found, list) and not any(len(optimum.candidates) for optimum in self._found)

    def document(self, format: str = "txt", *, plot: str | None = None, titled: bool = True) -> str | bytes:
        """The content of a txt, json, csv, xlsx, svg, png or pdf file. `plot` is as for `Model.sweep`.

        >>> print(model.study({"repair": "4h,8h"}, metrics="mtbf").document("csv"))
        system,repair (h),mtbf (h),...
        """
        from rbd.render.sweeps.documents import DOCUMENT_FORMATS, fronts_document, sweep_document

        if format not in DOCUMENT_FORMATS:
            mend = did_you_mean(format, DOCUMENT_FORMATS, f"the formats are {listing(DOCUMENT_FORMATS, 12)}")
            raise ModelError(f"there is no format `{format}`", mend=mend)
        title = self._title if titled else ""
        if isinstance(self._found, list):
            return fronts_document(self._found, title, format)
        return sweep_document(self._found, title, format, plot)
