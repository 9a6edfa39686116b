"""From the parser's complaint to a plain message with a mend."""

import re

from rbd.language.parsing.lalr import END, Token
from rbd.language.parsing.tokens import NESTING, STRAY, TOO_DEEP
from rbd.model.dimensions import MEASURES
from rbd.model.errors import Diagnostic, Span, did_you_mean

STATEMENTS = ("model", "import", "param", "type", "block", "system", "require", "result")
KEYWORDS = (*STATEMENTS[:-1], "with", "network", "junction", "in", "out")

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_BRACKET = re.compile(r'"[^"\n]*"|“[^”\n]*”|#.*|([][(){}])')
_GROUPED_NUMBER = re.compile(r"(?<![\w.])\d{1,3}(?:[,'’\s]\d{3})+(?!\d)(?:\.\d+)?|(?<![\w.])\d+(?:,\d+)")
_LOOK_ALIKES = {
    **dict.fromkeys("−–—‑", "-"),
    **dict.fromkeys("×·∗", "*"),
    **dict.fromkeys("'‘’", '"'),
    "≥": ">=",
    "≤": "<=",
    "→": "->",
    "÷": "/",
    ";": ",",
}
_EXPECTED = {
    "EQUAL": "`=`",
    "LBRACE": "`{`",
    "COLON": "`:`",
    "DOT": "`.`",
    "_RANGE": "`..`",
    "_COMMA": "`,`",
    "ARROW": "`->`",
    "TIE": "`--`",
    "RPAR": "`)`",
    "RSQB": "`]`",
    "RBRACE": "`}`",
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in double quotes",
    "COMPARISON": "a comparison such as `>=`",
    "_NEWLINE": "the end of the line",
}


def explain(token: Token, expected: set[str], parsed: Span) -> Diagnostic:
    """`token` came in place of one of the terminals `expected`. `parsed` is the text that the parser was given."""
    kind, word, start = token
    text = parsed.source.text
    if kind == "NAME" and not word.isidentifier():
        kind = STRAY
        start += next(length for length in range(len(word)) if not word[: length + 1].isidentifier())
    if kind == STRAY:
        return _stray_character(Span(parsed.source, start, start + 1))
    at_end = kind == END or (kind == "_NEWLINE" and not text[start : parsed.end].strip())
    start = parsed.start + len(parsed.text.rstrip()) if at_end else start
    span = Span(parsed.source, start, start + (0 if at_end else len(word.rstrip("\n"))))
    if kind == TOO_DEEP:
        return NESTING.refusal("this bracket", span).diagnostics[0]
    before = text[parsed.source.line_starts[span.line - 1] : start]
    if misspelt := _number_with_separators(span, before):
        return misspelt
    opening = _open_bracket(Span(parsed.source, parsed.start, start))
    if opening and (at_end or kind == "_NEWLINE"):
        return Diagnostic(f"this `{opening.text}` is never closed", opening, f"add `{_CLOSERS[opening.text]}`")
    found = f"`{span.text}`" if span.text else "end of the line"
    return Diagnostic(f"unexpected {found}", span, _mend(span.text, before.strip(), expected, opening))


def _mend(found: str, before: str, expected: set[str], opening: Span | None) -> str:
    closer = _CLOSERS[opening.text] if opening else None
    if found == "/" and (not before or before.endswith("/")):
        return "a comment starts with `#`"
    if "MODEL" in expected:
        return did_you_mean(found, STATEMENTS, f"a statement starts with one of: {', '.join(STATEMENTS)}")
    if found in KEYWORDS and "NAME" in expected and "NUMBER" not in expected and not before.endswith("}"):
        return f"`{found}` is a keyword; choose another name"
    if found in _CLOSERS.values() and found != closer:
        return f"the `{opening.text}` of line {opening.line} needs its `{closer}` first" if opening else "remove it"
    if found == "*" and before.endswith("*"):
        return "write a power with `^`"
    if found in MEASURES and re.search(r"[\w)]$", before) and "STAR" in expected:
        return f"a unit follows a number directly; after anything else write `* {found}`"
    if found == "-" and "EQUAL" in expected:
        return "a name can't hold `-`; write `_`"
    if found == ":" and "EQUAL" in expected:
        return "write `=`"
    if found == "=" and before.startswith("require"):
        return "compare with `>=`, `>`, `<=` or `<`"
    if found == "for" or re.search(r"\bfor \w+ in\b(?!.*\.\.)", before):
        return "write a loop like `for i in 1..4`, after a declaration, a member, a chain or a requirement"
    if "STAR" in expected:  # A whole value came before, and the parser's list holds all that may ever follow one.
        return (
            f"expected `,` or `{closer}`, or an operator" if closer else "expected an operator or the end of the line"
        )
    if "NUMBER" in expected:
        return "expected a value or a name"
    wanted = [words for terminal, words in _EXPECTED.items() if terminal in expected]
    return f"expected {' or '.join(wanted)}" if wanted else ""


def _stray_character(span: Span) -> Diagnostic:
    character = span.text
    line = span.source.text[span.source.line_starts[span.line - 1] : span.start]
    if misspelt := _number_with_separators(span, line):
        return misspelt
    if character in '"“”„':
        return Diagnostic("this text is never closed", span, 'end it with `"` on the same line')
    shown = f"`{character}`" if character.isprintable() else f"U+{ord(character):04X}"
    if character in "$€£¥":
        mend = "money is a plain number; remove the sign"
    else:
        mend = f"write `{_LOOK_ALIKES[character]}`" if character in _LOOK_ALIKES else "remove it"
    return Diagnostic(f"unexpected character {shown}", span, mend)


def _number_with_separators(span: Span, before: str) -> Diagnostic | None:
    """`100,000`, `100 000` or `0,5` around the place of the error."""
    first = span.start - min(len(before), 40)
    for match in _GROUPED_NUMBER.finditer(span.source.text, first, span.start + 40):
        if match.start() < span.start < match.end() and "\n" not in match[0]:
            place = Span(span.source, match.start(), match.end())
            if re.fullmatch(r"[1-9]\d{0,2}(\D\d{3})+(\.\d+)?", match[0]):
                mended = re.sub(r"[^\d.]", "_", match[0])
                return Diagnostic(f"`{match[0]}` has a thousands separator", place, f"write `{mended}`")
            return Diagnostic(f"`{match[0]}` has a decimal comma", place, f"write `{match[0].replace(',', '.')}`")
    return None


def _open_bracket(read: Span) -> Span | None:
    opened: list[int] = []
    for match in _BRACKET.finditer(read.source.text, read.start, read.end):
        if match[1] in _CLOSERS:
            opened.append(match.start())
        elif match[1] and opened:
            opened.pop()
    return Span(read.source, opened[-1], opened[-1] + 1) if opened else None
