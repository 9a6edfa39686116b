"""The project as a whole: its wheel, the direction of its imports, and its limits."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib

import pytest

from rbd.language.parsing.grammar import computed_grammar, stored_grammar
from tests.support import ROOT

SOURCES = sorted((ROOT / "rbd").rglob("*.py"))
LAYERS = ["model", "formats", "language", "engines", "symbolic", "studies", "render", "api", "lsp", "cli"]
BELOW_ALL = ("rbd.results", "rbd.version")


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    assert found <= set(listed)


def imports_of(path):
    """Lazy ones too. Parsing whole files would take seconds."""
    statements = re.findall(r"^ *(from [\w.]+ import (?:\([^)]*\)|.*))", path.read_text(encoding="utf-8"), re.MULTILINE)
    return ast.parse("\n".join(statements)).body


def test_imports_flow_one_way():
    for path in SOURCES:
        layer = path.relative_to(ROOT).parts[1]
        for node in imports_of(path) if layer in LAYERS else ():
            if node.module.startswith("rbd.") and node.module not in BELOW_ALL:
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(layer), f"{path} imports {node.module}"


def test_no_import_cycle_even_through_lazy_imports():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in SOURCES
    }
    imports = {}
    for module, path in modules.items():
        named = [(f"{node.module}.{alias.name}", node.module) for node in imports_of(path) for alias in node.names]
        imports[module] = {inner if inner in modules else outer for inner, outer in named} & modules.keys()
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(modules)


@pytest.mark.parametrize("folder", ["engines", "render"])
def test_few_files_lie_loose(folder):
    assert len(list((ROOT / "rbd" / folder).glob("[!_]*.py"))) <= 5


def test_the_stored_tables_are_those_of_the_grammar():
    assert stored_grammar() == computed_grammar(), "run `python -m rbd.language.parsing.grammar`"


def declared_limits():
    from importlib import import_module

    from rbd.model.limits import Limit

    declaring = (path for path in SOURCES if "= Limit(" in path.read_text(encoding="utf-8"))
    modules = (import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)) for path in declaring)
    return {each.variable: each for module in modules for each in vars(module).values() if isinstance(each, Limit)}


def test_the_manual_states_every_limit():
    stated = re.findall(
        r"^\| `(RBD_\w+)` \| ([\d,]+) \|", (ROOT / "docs/reference/limits.md").read_text(), re.MULTILINE
    )
    assert dict(stated) == {variable: f"{limit.default:,}" for variable, limit in declared_limits().items()}


UNIT = "type x { mtbf = 1000 h, mttr = 1 h }\n"
DOUBLING = "".join(f"type t{n + 1} = series(t{n}, t{n})\n" for n in range(60))
UNLIKE = "".join(f"block u{n} {{ mtbf = {1000 + n} h, mttr = 9 h }}\n" for n in range(60))
EVERY_UNIT = ", ".join(f"u{n}" for n in range(60))
PAST_A_LIMIT = {
    "RBD_MAX_FILE_BYTES": ("check", "#" * 21_000_000),
    "RBD_MAX_NESTING": ("check", "param p = " + "(" * 100_000),
    "RBD_MAX_COPIES": ("check", UNIT + "system s = series(1e30 * x)"),
    "RBD_MAX_EXPONENT": ("check", "param p = 9^9^9^9"),
    "RBD_MAX_NODES": ("check", f"{UNIT}type t0 : x\n{DOUBLING}system s = t60"),
    "RBD_MAX_DIAGRAM_VARIABLES": (
        "eval",
        UNIT + "block a, b : x\nsystem s = series(21_000 * parallel(series(a, x), series(b, x)))",
    ),
    "RBD_MAX_VOTE_STEPS": ("eval", UNIT + "system s = kofn(1_000_000, 1e6 * x, 1e6 * x, 1e6 * x)"),
    "RBD_MAX_FORMULA_PRODUCTS": ("formula --metric mttf", f"{UNLIKE}system s = parallel({EVERY_UNIT})"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the address-space cap is Linux's")
@pytest.mark.parametrize("variable", PAST_A_LIMIT)
def test_past_a_limit_comes_a_refusal_within_4_gb(variable, tmp_path):
    import resource

    command, text = PAST_A_LIMIT[variable]
    (tmp_path / "large.rbd").write_text(text)
    result = subprocess.run(
        [sys.executable, "-m", "rbd", *command.split(), tmp_path / "large.rbd"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)),
        capture_output=True,
        text=True,
        cwd=ROOT,
        check=False,
    )
    assert result.returncode == 2
    assert variable in result.stderr


def test_a_limit_can_be_moved(cli, monkeypatch):
    monkeypatch.setenv("RBD_MAX_COPIES", "1e12")
    assert cli("check", "model.rbd", model=UNIT + "system s = series(2e9 * x)").exit_code == 0
    monkeypatch.setenv("RBD_MAX_IMPORTS", "1")
    assert "RBD_MAX_IMPORTS" in cli("check", "model.rbd", model='import "std:ups"\nimport "std:storage"').stderr
