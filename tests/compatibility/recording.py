"""What is recorded of a release: its commands' JSON, its Python signatures and its commands' options."""

import inspect
import json
import shlex
from functools import cached_property

import click
from click.testing import CliRunner

import rbd
from rbd.cli import commands

PROSE = ("notes", "findings", "svg", "latex", "searched")
"""Keys that stay, with their type, while what they hold may be reworded or redrawn."""

_PROTOCOLS = ("__getitem__", "__iter__", "__len__", "_repr_svg_")
_NOT_CONSTRUCTED = ("Model", "System", "Diagram")


def copy_examples():
    for name in rbd.examples():
        rbd.copy_example(name)


def run(line):
    """The exit status and the JSON of a command line, which is None for a refusal."""
    result = CliRunner().invoke(commands, [*shlex.split(line), "--json"], catch_exceptions=False)
    return result.exit_code, json.loads(result.stdout) if result.stdout else None


def essence(value):
    """The JSON without what a later release is free to change: prose, the spelling of a formula, the order of ties."""
    if isinstance(value, list):
        return [essence(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {key: type(item)() if key in PROSE else essence(item) for key, item in value.items()}
    if value.get("expression"):
        kept |= {"expression": _nearby_value(value), "definitions": type(value["definitions"]).__name__}
    if "cuts" in value:
        kept["cuts"] = {" & ".join(sorted(cut.pop("units"))): cut for cut in kept["cuts"]}
    if "ranking" in value:  # A dependent group may give way to its units here, though not under `units`.
        kept["ranking"] = {unit: row for row in kept["ranking"] for unit in row["units"] if unit not in value["groups"]}
        kept["ranking"] = {unit: {"probability": row["probability"]} for unit, row in kept["ranking"].items()}
        kept["ranking keys"] = dict.fromkeys(value["ranking"][0])
    for key in ("single_points", "long_run"):
        if value.get(key) is not None:
            kept[key] = sorted(value[key]) if key == "single_points" else dict.fromkeys(value[key])
    if "warnings" in value:
        kept["warnings"] = type(value["warnings"]).__name__
    return kept


def _nearby_value(formula):
    """With each symbol moved by a different share, so that only an equivalent formula gives the same."""
    import sympy

    ordered = enumerate(sorted(formula["symbols"].items()), 1)
    names = {name: sympy.Float(value * (1 - 0.1 / (place + 1)), 40) for place, (name, value) in ordered}
    names["t"] = sympy.Float(formula["at"] or 0, 40)
    for name, text in [*formula["definitions"], ("the result", formula["expression"])]:
        names[name] = eval(text, dict(vars(sympy)), names)
    return float(names["the result"])


def signatures():
    """Each public name and member: a function's parameters, a class's public bases, or `attribute`."""
    found = {}
    for name in rbd.__all__:
        thing = getattr(rbd, name)
        if not inspect.isclass(thing):
            found[name] = _parameters(thing)
            continue
        found[name] = {"bases": [base.__name__ for base in thing.__mro__[1:-1] if _is_public(base)]}
        if name not in _NOT_CONSTRUCTED and inspect.isfunction(thing.__init__):
            found[f"{name}.__init__"] = _parameters(thing.__init__)
        found |= {f"{name}.{field}": "attribute" for field in getattr(thing, "__dataclass_fields__", ())}
        for member, value in public_members(thing).items():
            found[f"{name}.{member}"] = _parameters(value) if inspect.isfunction(value) else "attribute"
    return found


def public_members(kind):
    return {
        name: value
        for name, value in inspect.getmembers_static(kind)
        if (name in _PROTOCOLS or not name.startswith("_"))
        and (inspect.isfunction(value) or isinstance(value, property | cached_property))
    }


def _is_public(kind):
    return kind.__module__ == "builtins" or kind.__name__ in rbd.__all__


def _parameters(function):
    listed = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    named = [each for each in listed if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return {
        "positional": [each.name for each in named if each.kind != each.KEYWORD_ONLY],
        "required": [each.name for each in named if each.default is each.empty],
        "defaults": {each.name: repr(each.default) for each in named if each.default is not each.empty},
    }


def options():
    """For each command, its arguments by position and its options by each of their spellings."""
    context = click.Context(commands)
    found = {}
    for name in commands.list_commands(context):
        parameters = commands.get_command(context, name).params
        arguments = [each for each in parameters if isinstance(each, click.Argument)]
        found[name] = {f"argument {place}": _traits(each) for place, each in enumerate(arguments, 1)}
        found[name] |= {flag: _traits(each) for each in parameters if each not in arguments for flag in each.opts}
    return found


def _traits(parameter):
    is_flag = getattr(parameter, "is_flag", False)
    traits = {"flag": is_flag, "repeatable": parameter.multiple, "required": parameter.required}
    traits["choices"] = list(getattr(parameter.type, "choices", ()))
    has_default = isinstance(parameter.default, str | int | float) and not is_flag
    return {key: value for key, value in traits.items() if value} | (
        {"default": parameter.default} if has_default else {}
    )
