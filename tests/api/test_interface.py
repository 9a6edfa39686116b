"""The public interface is typed, has examples that run, and is all that the command line uses."""

import ast
import contextlib
import doctest
import inspect
import re
import types
import typing
from functools import cached_property

import pytest

import rbd
from rbd import results
from rbd.model.metrics import METRICS
from tests.compatibility.recording import public_members
from tests.support import MODELS, ROOT


def public_functions():
    found = {}
    for name in rbd.__all__:
        thing = getattr(rbd, name)
        members = public_members(thing) if inspect.isclass(thing) else {"": thing}
        for member, value in members.items():
            value = value.fget if isinstance(value, property) else value
            if not member.startswith("_"):
                found[f"{name}.{member}".rstrip(".")] = value.func if isinstance(value, cached_property) else value
    return found


FUNCTIONS = public_functions()


def run_examples(name, text, namespace):
    test = doctest.DocTestParser().get_doctest(text or "", namespace, name, name, 0)
    assert test.examples, f"{name} has no example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, clear_globs=False).failed
    return test.globs


@pytest.fixture(scope="module")
def namespace(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("examples")):
        yield run_examples("rbd", rbd.__doc__, {})


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_has_an_example_that_runs(name, namespace):
    run_examples(name, FUNCTIONS[name].__doc__, namespace)


def test_nothing_public_returns_any():
    returned = {name: str(function.__annotations__.get("return", "Any")) for name, function in FUNCTIONS.items()}
    assert [name for name, kind in returned.items() if re.search(r"\bAny\b|\b(dict|list|object)\b(?!\[)", kind)] == []
    assert "Any" not in vars(results)


def test_every_metric_has_its_key():
    declared = typing.get_type_hints(results.ByMetric)
    assert {name: kind.__name__ == "_Timed" for name, kind in declared.items()} == {
        name: metric.timed for name, metric in METRICS.items()
    }


# Before Python 3.12 a TypedDict doesn't record its bases.
BASES = {
    node.name: [eval(ast.unparse(base), vars(results)) for base in node.bases]
    for node in ast.parse(inspect.getsource(results)).body
    if isinstance(node, ast.ClassDef)
}


def keys_of(kind, bound):
    """Each key of a TypedDict with its type, and what the type variables in that stand for."""
    origin = typing.get_origin(kind) or kind
    arguments = [(argument, bound) for argument in typing.get_args(kind)]
    own = dict(zip(getattr(origin, "__parameters__", ()), arguments, strict=True))
    keys = {key: (hint, own) for key, hint in typing.get_type_hints(origin).items()}
    for base in BASES.get(origin.__name__, ()):
        keys |= keys_of(base, own) if typing.is_typeddict(typing.get_origin(base) or base) else {}
    return keys


def conforms(value, kind, bound=None):
    origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
    if isinstance(kind, typing.TypeVar):
        return conforms(value, *bound[kind])
    if origin in (typing.Union, types.UnionType):
        return any(conforms(value, each, bound) for each in arguments)
    if typing.is_typeddict(origin) and type(value) is dict:
        keys = keys_of(kind, bound)
        assert origin.__required_keys__ <= value.keys() <= keys.keys(), f"the keys of {origin.__name__}"
        for key, item in value.items():
            assert conforms(item, *keys[key]), f"{origin.__name__}[{key!r}] is {item!r}"
        return True
    if origin in (list, dict) and type(value) is origin:
        return all(conforms(item, arguments[-1], bound) for item in (value.values() if origin is dict else value))
    if origin is typing.Literal:
        return value in arguments
    return type(value) is kind or (kind is float and type(value) is int)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("System.evaluate", lambda m, s: s.evaluate(bounds=True, samples=5)),
        ("System.importance", lambda m, s: s.importance()),
        ("System.cuts", lambda m, s: s.cuts(top=2)),
        ("System.single_points", lambda m, s: s.single_points()),
        ("System.closed_form", lambda m, s: s.closed_form("unavailability", wrt="repair", approx=True)),
        ("System.sensitivity", lambda m, s: s.sensitivity("mttff")),
        ("Model.simulate", lambda m, s: m.simulate("plant", runs=5, at=24)),
        ("Model.check", lambda m, s: m.check()),
        ("Model.input", lambda m, s: m.input("module.fts")),
        ("Model.plot", lambda m, s: m.plot("curves.svg", systems="plant")),
        ("Model.sweep", lambda m, s: m.sweep({"spares": [1]}, system="plant", runs=5)),
        ("Model.optimize", lambda m, s: m.optimize({"spares": "0:1"}, minimize="plant.cost")),
        ("Model.solve", lambda m, s: m.solve("spares", require="plant.availability >= 99.9999 %", between=(0, 2))),
        ("Model.diff", lambda m, s: m.diff(m.with_values({"spares": 2}), systems="plant")),
        ("size", lambda m, s: rbd.size(500, 4, alpha=0.1)),
    ],
)
def test_a_result_has_its_declared_type(name, call, namespace):
    text = (MODELS / "redundancy_levels.rbd").read_text().replace("mttr = 12 h", "mttr = repair")
    model, function = rbd.loads(f"{text}\nparam repair = 12 h"), FUNCTIONS[name]
    declared = function.__annotations__["return"]
    declared = eval(declared, function.__globals__) if isinstance(declared, str) else declared
    assert conforms(call(model, model["plant"]), declared)


def test_the_command_line_uses_only_the_public_interface():
    """Besides, it has `render` to write results, and a few helpers for errors and files."""
    helpers = r"lsp\.server|formats\.(text|extensions)|model\.(errors|metrics)"
    allowed = re.compile(rf"rbd(\.(results|version|cli.*|render.*|{helpers}))?")
    for path in (ROOT / "rbd" / "cli").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [alias.name for alias in node.names]
                modules = [node.module] if isinstance(node, ast.ImportFrom) else names
                assert all(allowed.fullmatch(each) for each in modules if each.startswith("rbd")), (path, modules)
                assert modules != ["rbd"] or set(names) <= {*rbd.__all__, "rbd", "results"}, (path, names)
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                assert ast.unparse(node.value) == "self", f"{path}:{node.lineno} uses {node.attr}"
