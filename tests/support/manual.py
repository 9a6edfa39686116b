"""The manual's pages, their blocks of code, and how what they show is held to a real output."""

import re

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
ESTIMATE = r"(\d[\d,.]*(?:e-?\d+)?)((?: [a-zA-Z/%]+)*) ±([\d.e-]+) (%|points)"


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def is_shown(shown, output):
    """White space and the length of rules don't count, and `...` stands for any text."""
    estimates, pattern = [], ""
    for text, *estimate in re.findall(rf"(.*?)(?:{ESTIMATE}|$)", " ".join(shown.split())):
        pattern += ".*?".join("-+".join(map(re.escape, re.split("---+", piece))) for piece in text.split("..."))
        if estimate[0]:
            estimates.append(estimate)
            pattern += ESTIMATE
    found = re.fullmatch(pattern, " ".join(output.split()))
    return found and all(agree(each, found.groups()[4 * n : 4 * n + 4]) for n, each in enumerate(estimates))


def agree(*estimates):
    """Within three standard errors of each, which also allows for their rounding."""
    values = [float(value.replace(",", "")) for value, *_ in estimates]
    errors = [float(e) * (v / 100 if kind == "%" else 1) for v, (*_, e, kind) in zip(values, estimates, strict=True)]
    return estimates[0][1] == estimates[1][1] and abs(values[0] - values[1]) <= 1.5 * sum(errors)
