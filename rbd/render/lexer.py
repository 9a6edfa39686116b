"""A Pygments lexer for `.rbd` files. Its rules are the TextMate grammar's, so that the two can't disagree."""

import json
import re
from typing import Any

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from rbd.formats.bundled import bundled_folder

_TOKENS = {
    "comment.line.number-sign.rbd": Comment.Single,
    "constant.language.rbd": Name.Builtin.Pseudo,
    "constant.numeric.rbd": Number,
    "entity.name.type.rbd": Name.Class,
    "entity.other.attribute-name.rbd": Name.Attribute,
    "keyword.control.rbd": Keyword,
    "keyword.operator.rbd": Operator,
    "keyword.other.unit.rbd": Keyword.Type,
    "punctuation.separator.rbd": Punctuation,
    "string.quoted.double.rbd": String.Double,
    "support.class.rbd": Name.Builtin,
    "support.function.rbd": Name.Function,
    "variable.other.constant.rbd": Name.Variable,
    "variable.other.rbd": Name,
}


def _rule(pattern: dict[str, Any]) -> tuple[str, Any]:
    """In a pattern with captures, a group that has no scope holds spaces."""
    if "name" in pattern:
        return pattern["match"], _TOKENS[pattern["name"]]
    scopes = (pattern["captures"].get(str(group + 1)) for group in range(re.compile(pattern["match"]).groups))
    tokens = [_TOKENS[scope["name"]] if scope else Whitespace for scope in scopes]
    return pattern["match"], bygroups(*tokens)  # type: ignore[no-untyped-call]


def _rules() -> list[tuple[str, Any]]:
    grammar = json.loads((bundled_folder("grammars") / "rbd.tmLanguage.json").read_text(encoding="utf-8"))
    return [*map(_rule, grammar["patterns"]), (r"\s+", Whitespace), (".", Text)]


class RbdLexer(RegexLexer):
    """For reliability block diagram models."""

    name = "RBD"
    aliases = ("rbd",)
    filenames = ("*.rbd",)
    mimetypes = ("text/x-rbd",)
    tokens = {"root": _rules()}  # noqa: RUF012 - the form that Pygments asks for
