"""The units of a graph's nodes and edges, and their types, as declarations."""

from __future__ import annotations

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from rbd.language.fault_trees.names import spellings
from rbd.language.fields import OTHER_WORDS
from rbd.language.fragments import setting_from_text
from rbd.language.parsing.tokens import quoted
from rbd.model.dimensions import Dimension
from rbd.model.errors import ModelError
from rbd.model.fields import FIELDS
from rbd.model.graphs import OF_THE_TYPE

Attributes = Mapping[Any, Any]

_OF_A_TYPE = [name for name, field in FIELDS.items() if field.only_on_a_type]
_MISSPELT = {
    "".join(sorted(name)): name for name, field in FIELDS.items() if field.role and name not in ("rate", "life")
}


class _Unit(NamedTuple):
    name: str
    label: str
    type: str
    fields: dict[str, str]


class Declarations:
    def __init__(self, graph: Any) -> None:
        if not all(hasattr(graph, each) for each in ("nodes", "edges", "is_directed")):
            raise ModelError(f"a {type(graph).__name__} is no graph", mend="give a networkx Graph or DiGraph")
        self._types: dict[str, dict[str, str]] = {}
        self._units: dict[Hashable, _Unit] = {}
        self._groups: dict[tuple[str, Hashable], str] = {}
        self._taken: set[str] = set()

    def unit(self, key: Hashable, attributes: Attributes, wish: str) -> str | None:
        """The name of its block, or None for a junction. Those with one `unit` are one block."""
        fields = _fields(attributes, wish)
        shared = attributes.get("unit")
        key, wish = (("unit", shared), str(shared)) if _is_given(shared) else (key, wish)
        if known := self._units.get(key):
            if fields and fields != known.fields:
                raise ModelError(f"the nodes of the unit `{wish}` have different fields", mend="give them the same")
            return known.name
        if not fields.keys() - {"source"} and attributes.get("kind") != "unit" and not _is_given(shared):
            return None
        own_type = next(
            (str(attributes[each]) for each in ("base_type", "type") if _is_given(attributes.get(each))), ""
        )
        if not own_type and (field := next((name for name in _OF_A_TYPE if name in fields), None)):
            raise ModelError(f"`{wish}` has `{field}`, which belongs on a type", mend="give its like units one `type`")
        prefixed = (key for key in attributes if isinstance(key, str) and key.startswith(OF_THE_TYPE))
        if stated := _fields({key.removeprefix(OF_THE_TYPE): attributes[key] for key in prefixed}, wish):
            self._types[own_type] = stated
        name, label = self.name(wish), attributes.get("label")
        self._units[key] = _Unit(name, str(label) if _is_given(label) else wish * (name != wish), own_type, fields)
        return name

    def group(self, wish: str, structure: str, apart: Hashable = None) -> str:
        """Groups of the same blocks are one block, unless `apart` differs."""
        if (structure, apart) not in self._groups:
            self._groups[structure, apart] = self.name(wish)
        return self._groups[structure, apart]

    def never_working(self) -> str:
        return self.unit(("never",), {"availability": 0}, "no_path") or ""

    def name(self, wish: str) -> str:
        plain = wish if wish.isidentifier() else re.sub(r"\W+", "_", wish).strip("_")
        name = stem = spellings([plain]).get(plain, plain)
        number = 1
        while name in self._taken:
            name = f"{stem}_{(number := number + 1)}"
        self._taken.add(name)
        return name

    def text(self, structure: str) -> str:
        by_type: dict[str, list[_Unit]] = defaultdict(list)
        for unit in self._units.values():
            by_type[unit.type].append(unit)
        lines, bases = [], {}
        for wish, units in by_type.items():
            if wish and (shared := self._of_type(wish, units)):
                bases[wish] = self.name(wish), shared
                lines.append(f"type {bases[wish][0]}{_braces(shared)}")
        for unit in self._units.values():
            base, shared = bases.get(unit.type, ("", {}))
            own = {name: text for name, text in unit.fields.items() if shared.get(name) != text}
            fields = _braces(own or {"availability": "1"}) if own or not base else ""
            lines.append(f"block {unit.name}{unit.label and f' {quoted(unit.label)}'}{base and f' : {base}'}{fields}")
        lines += [f"block {name} = {text}" for (text, _), name in self._groups.items()]
        return "\n".join([*lines, f"system {self.name('whole')} = {structure}", ""])

    def _of_type(self, name: str, units: list[_Unit]) -> dict[str, str]:
        """The fields that the graph states for a type, or else those that its units have in common."""
        if name in self._types:
            return self._types[name]
        first = units[0].fields
        common = {field: text for field, text in first.items() if all(u.fields.get(field) == text for u in units)}
        differing = [field for unit in units for field in unit.fields if field not in common]
        is_tied = any(field in unit.fields for unit in units for field in _OF_A_TYPE)
        has_cause = any("beta" in unit.fields for unit in units)
        for field in differing:
            if field in _OF_A_TYPE or (has_cause and (FIELDS[field].role or field == "fts")):
                message = f"the units of the type `{name}` share a cause or a stock, but differ in `{field}`"
                raise ModelError(
                    message, mend=f"give them the same, or state the type's fields, as `{OF_THE_TYPE}beta`"
                )
        return common if is_tied or len(units) > 1 else {}


def value_text(name: str, value: object, dimension: Dimension, owner: str) -> str:
    """A number is in base units. Text must be one value, so that it can declare nothing."""
    if isinstance(value, str):
        text = " ".join(value.splitlines())
        setting_from_text(name, text, owner)
        return text
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        mend = 'give a finite number in hours and kW, or text such as "2 / yr"'
        raise ModelError(f"the `{name}` of `{owner}` is {value!r}", mend=mend)
    if isinstance(value, Fraction):
        return f"({value}) * (1 {dimension.base_unit})"
    return f"{repr(float(value)).removesuffix('.0')} {dimension.base_unit}".rstrip()


def _is_given(value: object) -> bool:
    """A table's empty cell is None or `nan`."""
    return (
        value is not None
        and not (isinstance(value, float) and math.isnan(value))
        and not (isinstance(value, str) and not value)
    )


def _fields(attributes: Attributes, owner: str) -> dict[str, str]:
    found = {}
    for name, value in attributes.items():
        if name in FIELDS and _is_given(value):
            found[name] = (
                quoted(str(value)) if name == "source" else value_text(name, value, FIELDS[name].dimension, owner)
            )
        elif name not in FIELDS and (meant := _meant(str(name).strip().lower())):
            # It would be ignored, and might leave a node that never fails.
            raise ModelError(f"`{name}` on `{owner}` is not a field", mend=f"did you mean `{meant}`?")
    return found


def _meant(name: str) -> str | None:
    meant = name if name in FIELDS else OTHER_WORDS.get(name) or _MISSPELT.get("".join(sorted(name)))
    return meant if meant and (FIELDS[meant].role or FIELDS[meant].is_failure_data) else None


def _braces(fields: Mapping[str, str]) -> str:
    """A line for each, so that a comment in one ends with it."""
    return "".join([" {\n", *(f"  {name} = {text}\n" for name, text in fields.items()), "}"])
