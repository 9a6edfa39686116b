"""`rbd fmt`: the layout, what it keeps, and how it treats files."""

import dataclasses
import os
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbd
from rbd.language.parsing.parser import parse_file
from rbd.language.parsing.tokens import scan
from rbd.model.errors import Source, Span
from tests.support import MODELS, ROOT

NAMES = ", ".join(f"unit_{number}" for number in range(30))
LONG = "series(first_long_name, second_long_name, third_long_name)"
LAYOUTS = {
    "spaces": (
        'block  a"A",b:t{rate=2/yr,fts=.5%}\nparam p=-2 ^ -n*( 1+x [ 1 ] [2])- -3\nrequire s . reliability (1d)>=9%',
        'block a "A", b : t { rate = 2 / yr, fts = .5 % }\nparam p = -2^-n * (1 + x[1][2]) - -3\n'
        "require s.reliability(1 d) >= 9 %\n",
    ),
    "loops": ("block a[i]:t for i in(1) .. n-1", "block a[i] : t for i in (1)..n - 1\n"),
    "tokens that would merge": ("param a[i]=1*- -2 for i in 1. ..3", "param a[i] = 1 * - -2 for i in 1. ..3\n"),
    "blank lines": ("\n\nparam a = 1\t\n\n\n\nblock b {\n\n x = 1\n\n}\n\n", "param a = 1\n\nblock b {\n  x = 1\n}\n"),
    "braces": ("block b\n{ x = 1\n\ty = 2 }\nwith\n{\n}", "block b {\n  x = 1\n  y = 2\n} with {}\n"),
    "brackets": (
        "system s = f(a, g(b\n, c), d, e)",
        "system s = f(\n  a,\n  g(\n    b,\n    c\n  ),\n  d, e\n)\n",
    ),
    "continued lines": (
        "system s = network{in->a\n->out\na--b}\nparam p = 1 +\n2\nblock a,\nb : t\nparam q = (1\n+ 2)",
        "system s = network {\n  in -> a\n    -> out\n  a -- b\n}\nparam p = 1 +\n  2\nblock a,\n  b : t\n"
        "param q = (\n  1\n  + 2\n)\n",
    ),
    "comments": (
        "  #top  \nblock b { # one\nx = 1 # two\n      # three\n}",
        "#top\nblock b {   # one\n  x = 1     # two\n  # three\n}\n",
    ),
    "a comma after a comment": ("param p = [1 # one\n, 2]", "param p = [\n  1   # one\n    ,\n  2\n]\n"),
    "a long line": (f"system s = f({LONG}, {LONG}, x)", f"system s = f(\n  {LONG},\n  {LONG},\n  x\n)\n"),
    "a long list": (
        f"system s = f({NAMES})",
        "system s = f(\n  " + NAMES.replace(" unit_14", "\n  unit_14").replace(" unit_27", "\n  unit_27") + "\n)\n",
    ),
    "nothing": (" \n\n", ""),
}


@pytest.mark.parametrize("case", LAYOUTS)
def test_the_layout(case):
    written, laid_out = LAYOUTS[case]
    assert rbd.format_text(written) == laid_out
    assert rbd.format_text(laid_out) == laid_out


def test_the_bundled_models_and_the_manuals_examples_are_in_the_layout():
    for path in MODELS.rglob("*.rbd"):
        assert not rbd.format_file(path, check=True), f"run `rbd fmt {path}`"
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for example in re.findall(r"^```rbd\b.*?\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S):
            assert example == rbd.format_text(example), page.name


def tree(item):
    """The syntax, with no places."""
    if isinstance(item, Span | Source):
        return None
    if dataclasses.is_dataclass(item):
        return type(item), [tree(getattr(item, each.name)) for each in dataclasses.fields(item) if each.name != "end"]
    return [tree(each) for each in item] if isinstance(item, list | tuple) else item


def parsed(text):
    errors = []
    file = parse_file(Source("", text), errors)
    return None if errors else tree(file)


def comments(text):
    return [word.rstrip() for kind, word, _ in scan(text, 0, len(text)) if kind == "COMMENT"]


STATEMENTS = [
    'model "A # in a ""title"""',
    'import "parts.csv" with { spares, test_interval }',
    "param p “Curly” = -2^-n * (1 + 3e2 h) - -.5 % + [1., 2, ][1] -- 4",
    "param for = if(result <= 1, [], f())",
    'type cable(metres, for = 2) "Câble 電" { rate = metres * 2e-5 / yr, mttr = 12 h, }',
    'block a "A", b[i][j] : cable(40) { x = 1 } for i in 1. ..n - 1 for j in -1.. .5',
    f"system s = kofn(2, {LONG}, 3 * {LONG}, g({NAMES}), crews = 1)",
    f"type t = series(x, y) with {{ block x {{ a = 1, b = {LONG} }}, param q = 2, type y : z {{}} }}",
    "block n = f(network { junction p, q[i] for i in 1..2, in -> a -- c(4) -> out, b[i] -- b[i + 1] for i in 1..3 })",
    "result r = sum(u[i] * load[i, 2].outage_risk(5 yr) for i in 1..n) / sum(u)",
    "require s[i].downtime <= 5 min / yr for i in 1..2",
]
SPACES = ["", " ", "  ", "\t", "\u00a0", "\n", "\n\n\n ", " # a, (comment \n", "\n#\n", "#} \x0c é\n\n"]


@st.composite
def respaced(draw):
    """Statements with other white space and comments between any tokens, wherever they can still be read."""
    text = ""
    for statement in draw(st.lists(st.sampled_from(STATEMENTS), min_size=1, max_size=3)):
        starts = [start for _, _, start in scan(statement, 0, len(statement))]
        changes = draw(st.dictionaries(st.sampled_from(starts), st.sampled_from(SPACES), max_size=12))
        for start, space in sorted(changes.items(), reverse=True):
            changed = statement[:start].rstrip(" ") + space + statement[start:]
            statement = changed if parsed(changed) else statement
        text += statement + draw(st.sampled_from(SPACES[5:]))
    return text


@given(respaced())
def test_meaning_and_comments_are_kept_and_a_second_pass_changes_nothing(text):
    result = rbd.format_text(text)
    assert parsed(result) == parsed(text) is not None
    assert comments(result) == comments(text)
    assert "".join(result.split()) == "".join(text.split())
    assert rbd.format_text(result) == result


def test_deep_and_long_statements():
    for value in ("f(" * 1100 + "1" + ")" * 1100, "[" + "1, " * 2000 + "]"):
        result = rbd.format_text(f"param p = {value}")
        assert "".join(result.split()) == "".join(f"paramp={value}".split())


UNTIDY, TIDY = 'block a"Café €"{mtbf=1h}#é\n\n\nsystem s=a', 'block a "Café €" { mtbf = 1 h }   #é\n\nsystem s = a\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "cp1252"), ("\ufeff", "utf-32-le")]
    + [(mark, encoding) for mark in ("", "\ufeff") for encoding in ("utf-8", "utf-16-le", "utf-16-be")],
)
def test_the_encoding_and_the_line_ends_are_kept(cli, mark, encoding, end):
    Path("a.rbd").write_bytes((mark + UNTIDY.replace("\n", end)).encode(encoding))
    assert cli("fmt", "a.rbd").output == "formatted a.rbd\n"
    assert Path("a.rbd").read_bytes() == (mark + TIDY.replace("\n", end)).encode(encoding)


def test_bytes_of_another_encoding_in_utf_8_are_kept(cli):
    Path("a.rbd").write_bytes("param a=1 #ééé\n".encode() + b"# caf\xe9\n")
    cli("fmt", "a.rbd")
    assert Path("a.rbd").read_bytes() == "param a = 1   #ééé\n".encode() + b"# caf\xe9\n"


def test_check_writes_nothing(cli):
    result = cli("fmt", "--check", "model.rbd", model=UNTIDY)
    assert (result.exit_code, result.output) == (1, "would format model.rbd\n")
    assert Path("model.rbd").read_text(encoding="utf-8") == UNTIDY
    result = cli("fmt", "--check", "model.rbd", model=TIDY)
    assert (result.exit_code, result.output) == (0, "")


def test_a_file_with_a_syntax_error_is_left_alone_and_the_others_are_done(cli):
    Path("bad.rbd").write_text("param a=1\nparam b=(\n")
    result = cli("fmt", "bad.rbd", "absent.rbd", "model.rbd", model="system s=undeclared")
    assert result.exit_code == 2
    assert "bad.rbd:2:9: error: this `(` is never closed" in result.stderr
    assert "there is no file `absent.rbd`" in result.stderr
    assert Path("bad.rbd").read_text() == "param a=1\nparam b=(\n"
    assert Path("model.rbd").read_text() == "system s = undeclared\n"


def test_a_failed_write_leaves_the_file_as_it_was(cli, monkeypatch):
    def write_half(path, data):
        with path.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_half)
    result = cli("fmt", "model.rbd", model=UNTIDY)
    assert (result.exit_code, os.listdir()) == (2, ["model.rbd"])
    assert Path("model.rbd").read_text(encoding="utf-8") == UNTIDY
