"""Reports, and differences between designs."""

from __future__ import annotations

import os
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, cast

import numpy as np

from rbd.api.base import ModelBase, Times
from rbd.api.curves import Curves
from rbd.formats.text import write_file
from rbd.model.errors import ModelError, did_you_mean
from rbd.model.metrics import metrics_named
from rbd.results import Difference, Results
from rbd.studies.checking import check_requirements
from rbd.studies.summary import summarize, summarize_results


class Reviews(Curves):
    def report(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        systems: str | Iterable[str] | None = None,
        at: Times | None = None,
        title: str | None = None,
        client: str | None = None,
        author: str | None = None,
        date: str | None = None,
        revision: str | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> str:
        """The design review's report, as one HTML page. With `path` it is saved there too.

        Its title block has what is given of `title`, `client`, `author`, `date` and `revision`, as written.

        >>> model.report("bridge.html")[:15].lower()
        '<!doctype html>'
        """
        from rbd.api.report_content import Gathering
        from rbd.render.report.page import report_html

        given = {"title": title, "client": client, "author": author, "date": date, "revision": revision}
        title_block = {key: text for key, value in given.items() if value is not None and (text := str(value).strip())}
        page = report_html(Gathering(self, self._system_names(systems), at).content(title_block, progress))
        if path is not None:
            write_file(path, page)
        return page

    def diff(
        self,
        new: ModelBase,
        *,
        systems: str | Iterable[str] | None = None,
        metrics: str | Iterable[str] | None = None,
        at: Times | None = None,
    ) -> Difference:
        """What changed from this design to `new`, and what that did: what `rbd diff --json` gives.

        `changes` lists `what`, `name`, `before` and `after`. Each of `systems` has its metrics `before` and `after`,
        and `requirements`, each with its verdict `before` and `after`. None stands for what a side doesn't have.
        `results` has each result `before` and `after`, and `requirements` those on results.

        >>> model.diff(model.with_values({"repair": "4 h"}), metrics="mtbf")["changes"]
        [{'what': 'param', 'name': 'repair', 'before': '10 h', 'after': '4 h'}]
        """
        from rbd.render.text.changes import list_changes

        sides = {"before": self, "after": new}
        known = [*self._definition.systems, *new._definition.systems]
        names = dict.fromkeys([systems] if isinstance(systems, str) else systems or known)
        for name in names:
            if name not in known:
                raise ModelError(f"neither model has a system `{name}`", mend=did_you_mean(name, known))
        declared = [*self._definition.results, *new._definition.results]
        listed = [metrics] if isinstance(metrics, str) else list(metrics or ())
        asked = metrics_named(name for name in listed if name not in declared)
        times = np.union1d(self._usual_times(), new._usual_times()) if at is None else new._hours(at)
        results: dict[str, Any] = {}
        for name in names:
            result = results[name] = dict.fromkeys(sides)
            for side, model in sides.items():
                if name in model._compiled and listed and not asked:
                    result[side] = {"at": times.tolist(), "notes": []}
                elif name in model._compiled:
                    result[side] = summarize(model._evaluation(name), asked, times)
            result["requirements"] = _verdicts(sides, name)
        changes = list_changes(self._design.intact, new._design.intact)
        for name in sorted(set(self._design.down).symmetric_difference(new._design.down)):
            before, after = ("out" if name in model._design.down else "in service" for model in sides.values())
            changes.append({"what": "state", "name": name, "before": before, "after": after})
        difference: Any = {"changes": changes, "systems": results}
        if declared:
            chosen = dict.fromkeys([name for name in listed if name in declared] or declared)
            details = {side: _results(model, chosen) for side, model in sides.items()}
            pairs = {name: {side: each["results"].get(name) for side, each in details.items()} for name in chosen}
            difference |= {"results": pairs, "result_details": details, "requirements": _verdicts(sides, "")}
        return cast(Difference, difference)


def _results(model: ModelBase, names: Container[str]) -> Results:
    chosen = (result for name, result in model._definition.results.items() if name in names)
    return summarize_results(chosen, model._compiled, model._design.estimation, asked=False)


def _verdicts(sides: Mapping[str, ModelBase], system: str) -> list[dict[str, Any]]:
    """The requirements on a system, or with no name those on results."""
    verdicts: dict[str, dict[str, Any]] = {}
    for side, model in sides.items():
        required = (each for each in model._definition.requirements if each.system == system)
        for record in check_requirements(required, model._compiled, model._design.estimation):
            blank = {"requirement": record["requirement"], **dict.fromkeys(sides)}
            verdicts.setdefault("".join(record["requirement"].split()), blank)[side] = record
    return list(verdicts.values())
