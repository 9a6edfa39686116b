"""The Pygments lexer, and through it the TextMate grammar whose rules it runs."""

import json
import re
import tomllib

import pytest
from pygments.token import Comment, Keyword, Name, Number, Operator, String, Text, Whitespace

from rbd.language.evaluator import MATHEMATICS
from rbd.language.functions import FUNCTIONS
from rbd.language.groups import GROUPS
from rbd.language.parsing.syntax_errors import KEYWORDS
from rbd.language.scopes import BUILT_IN_VALUES
from rbd.model.dimensions import MEASURES
from rbd.model.fields import FIELDS
from rbd.model.metrics import METRICS
from rbd.render.lexer import RbdLexer
from tests.support import MODELS, ROOT

GRAMMARS = ROOT / "grammars"
GRAMMAR = json.loads((GRAMMARS / "rbd.tmLanguage.json").read_text(encoding="utf-8"))
PARAMETERS = [name for kind in (*GROUPS.values(), *FUNCTIONS.values()) for name in kind.parameters]


def tokens(text):
    return [(kind, value) for kind, value in RbdLexer().get_tokens(text) if kind is not Whitespace]


@pytest.mark.parametrize(
    ("rule", "words", "usage", "kind"),
    [
        ("keyword", KEYWORDS, "{}", Keyword),
        ("structure", [*GROUPS, "fed"], "{}(a)", Name.Builtin),
        ("function", [*FUNCTIONS, *MATHEMATICS], "2 / {}(1)", Name.Function),
        ("field", [*FIELDS, *PARAMETERS], "{} = 1", Name.Attribute),
        ("metric", METRICS, "hall.{} >= 1", Name.Attribute),
        ("unit", MEASURES.keys() - {"%"}, "4 {}", Keyword.Type),
        ("constant", BUILT_IN_VALUES, "2 * {}", Name.Builtin.Pseudo),
    ],
)
def test_the_grammar_has_exactly_the_words_of_the_language(rule, words, usage, kind):
    [pattern] = [pattern["match"] for pattern in GRAMMAR["patterns"] if pattern["comment"] == rule]
    assert set(re.search(r"\(\?:([\w|]+)\)", pattern)[1].split("|")) == set(words)
    for word in words:
        assert (kind, word) in tokens(usage.format(word))


@pytest.mark.parametrize("path", sorted(MODELS.rglob("*.rbd")), ids=lambda path: path.name)
def test_a_rule_matches_everything_in_a_bundled_model(path):
    text = path.read_text(encoding="utf-8")
    found = list(RbdLexer().get_tokens(text))
    assert "".join(value for _, value in found) == text
    assert [value for kind, value in found if kind is Text] == []
    declared = re.findall(r"^(?:type|block|system) (\w+)", text, re.MULTILINE)
    assert {(Name.Class, name) for name in declared} <= set(found)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"a ""#"" \\" # b', [(String.Double, '"a ""#"" \\"'), (Comment.Single, "# b")]),
        ("“pasted”", [(String.Double, "“pasted”")]),
        ("1_000.5e-3h", [(Number, "1_000.5e-3"), (Keyword.Type, "h")]),
        ("2 / yr", [(Number, "2"), (Operator, "/"), (Keyword.Type, "yr")]),
        ("99 %", [(Number, "99"), (Keyword.Type, "%")]),
        ("g1 -- d", [(Name, "g1"), (Operator, "--"), (Name, "d")]),
        (
            "for i in 1..4",
            [(Keyword, "for"), (Name, "i"), (Keyword, "in"), (Number, "1"), (Operator, ".."), (Number, "4")],
        ),
        ("result r = for", [(Keyword, "result"), (Name.Variable, "r"), (Operator, "="), (Name, "for")]),
        ("block supply", [(Keyword, "block"), (Name.Class, "supply")]),
        ("param load =", [(Keyword, "param"), (Name.Variable, "load"), (Operator, "=")]),
        ("inverter type2 発電機", [(Name, "inverter"), (Name, "type2"), (Name, "発電機")]),
    ],
)
def test_tokens(text, expected):
    assert tokens(text) == expected


def test_the_extension_points_at_its_files():
    contributes = json.loads((GRAMMARS / "package.json").read_text())["contributes"]
    [language], [grammar] = contributes["languages"], contributes["grammars"]
    assert language["extensions"] == [".rbd"]
    assert grammar["language"] == language["id"]
    assert json.loads((GRAMMARS / grammar["path"]).read_text())["scopeName"] == grammar["scopeName"]
    assert json.loads((GRAMMARS / language["configuration"]).read_text())["comments"] == {"lineComment": "#"}


def test_the_lexer_is_offered_to_pygments():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["pygments.lexers"] == {"rbd": f"{RbdLexer.__module__}:{RbdLexer.__name__}"}
