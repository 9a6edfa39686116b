"""A study's JSON with a row on each line, written by column, since encoding row by row takes longer than the study."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from rbd.studies.designs.rows import Categorical, Columns, Result


def json_text(results: Mapping[str, Result]) -> str:
    systems = [f"{json.dumps(system)}: {_system(result)}" for system, result in results.items()]
    return '{"systems": {\n' + ",\n".join(systems) + "\n}}\n"


def _system(result: Result) -> str:
    texts: list[list[str]] = []
    template = _template(result.columns, texts)
    rows = ",\n".join(map(template.__mod__, zip(*texts, strict=True))) if result.designs else ""
    return json.dumps(result.summary).removesuffix("}") + f', "rows": [\n{rows}\n]}}'


def _template(columns: Columns, texts: list[list[str]]) -> str:
    """A row with `%s` for each value. The texts that fill each go on the end of `texts`."""
    members = []
    for key, column in columns.items():
        value = "%s"
        if isinstance(column, Categorical):
            is_numeric = all(type(each) is float for each in column.values)
            encoded = _numbers(list(column.values)) if is_numeric else [*map(_dumped, column.values)]
            texts.append(column._replace(values=encoded).cells())
        elif isinstance(column, list):
            texts.append(_numbers(column))
        else:
            value = _template(column, texts)
        members.append(f"{json.dumps(key).replace('%', '%%')}: {value}")
    return "{" + ", ".join(members) + "}"


def _dumped(value: Any) -> str:
    """JSON has no infinite number."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)}: {_dumped(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_dumped, value)) + "]"
    return _numbers([float(value)])[0] if isinstance(value, float) else json.dumps(value)


def _numbers(cells: list[Any]) -> list[str]:
    """Python spells finite numbers, and lists of them, as JSON does."""
    return "\n".join(map(repr, cells)).replace("None", "null").replace("inf", '"Infinity"').split("\n")
