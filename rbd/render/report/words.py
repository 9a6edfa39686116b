"""The model in a client's words: labels for names, titles for metrics, and notes without the command line."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from rbd.model.definition import Definition, Requirement
from rbd.model.errors import listing
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import ResultMetric
from rbd.model.structure import Node, Unit, descendants
from rbd.render.text import numbers

_TITLES = {
    "downtime": "Downtime",
    "failure_frequency": "Outage frequency",
    "outage_risk": "Chance of an outage",
    "outage_free": "Chance of no outage",
    "mtbf": "MTBF",
    "mttr": "MTTR",
    "mttf": "MTTF",
    "mttff": "MTTFF",
    "shed": "Load shed",
    "served": "Energy served",
    "mffp": "MFFP",
}
_FIELDS = {
    "mtbf": "MTBF",
    "mttf": "MTTF",
    "mttr": "repair time",
    "rate": "failure rate",
    "fts": "failure to start",
    "oa": "operational availability",
    "beta": "common-cause share",
    "idle_rate": "failure rate while waiting",
    "switch": "change-over success",
    "hold": "ride-through",
    "delay": "change-over time",
    "after": "time to isolate",
    "every": "service interval",
    "takes": "service time",
    "replace_at": "replacement age",
    "repair.mean": "mean repair time",
    "life.mean": "mean life",
}
_COMPARISONS = {">=": "at least", "<=": "at most", ">": "above", "<": "below"}
_INDEX = re.compile(r"\[(\d+)(?:\.\.(\d+))?\]")
_DOT = re.compile(r"\.(?![^()\[\]]*[)\]])")
_FOR_THE_COMMAND_LINE = re.compile(r"`--|`rbd |RBD_")


def metric_title(metric: Metric, time: float | None = None) -> str:
    if isinstance(metric, ResultMetric):
        return metric.words or metric.name
    title = _TITLES.get(metric.name) or capitalized(metric.name.replace("_", " "))
    return title if time is None else f"{title} {_joint(metric)} {numbers.mission_time(time)}"


def titled(heading: str) -> str:
    """A heading of the text tables, such as `outage_risk at 1 yr`."""
    name, _, time = heading.partition(" at ")
    title = metric_title(METRICS[name])
    return f"{title} {_joint(METRICS[name])} {time}" if time else title


def _joint(metric: Metric) -> str:
    return "within" if metric.regime == "first_failure" else "at"


def field_title(name: str) -> str:
    return _FIELDS.get(name) or re.sub(r"[._]", " ", name)


def joined(labels: Iterable[str], most: int) -> str:
    """As `listing`, but with semicolons where a label has a comma or an "and" of its own."""
    texts = list(labels)
    if not any(re.search(", | and ", text) for text in texts[:most]):
        return listing(texts, most)
    return "; ".join(texts if len(texts) <= most else [*texts[: most - 1], f"and {len(texts) - most + 1:,} more"])


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_a_sentence(title: str) -> str:
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]


def requirement_words(requirement: Requirement, labels: Labels) -> str:
    """`Critical load: availability at least 99.999 %`."""
    metric, target = requirement.metric, float(requirement.target)
    shown = numbers.metric_value(metric, target, float(1 - requirement.target.value)).partition(" (")[0]
    bound = f"{_COMPARISONS[requirement.comparison]} {shown}"
    if requirement.result:
        return f"{requirement.result.label or requirement.result.name}: {bound}"
    title = metric_title(metric, float(requirement.time) if requirement.time else None)
    return f"{labels.of(requirement.system)}: {in_a_sentence(title)} {bound}"


class Labels:
    """What has no label goes by its name."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._nodes: dict[str, Node] = {}
        self._types: dict[str, str] = {}
        for node in dict.fromkeys(node for root in definition.systems.values() for node in descendants(root)):
            if node.title:
                self._nodes[node.name] = node
                self._nodes.setdefault(_INDEX.sub("[]", node.name), node)
                self._types.setdefault(node.title, "" if node.is_block else node.label)
        self._uses = Counter(self._own(node) for node in set(self._nodes.values()))

    def of(self, name: str) -> str:
        """`Chiller #2 (Chilled water)`: with what it is in, where that tells it from others."""
        if not (node := self._node(name)):
            return self._in_a_description(name)
        *outer, last = _DOT.split(name)
        is_numbered = not isinstance(node.path[-1], str) or self._uses[self._own(node)] > 1
        index = _INDEX.search(last) if is_numbered and node.label else None
        text = self._own(node) if node.label or node.title.endswith("(common cause)") else last
        text += f" #{index[1]}{f' to #{index[2]}' if index[2] else ''}" if index else ""
        others = {_DOT.split(each.name)[0] for each in self._nodes.values() if self._own(each) == self._own(node)}
        is_placed = outer and (len(others) > 1 or len(outer) > 1 or _INDEX.search(outer[-1]))
        if not is_placed or not self._node(".".join(outer)):
            return text
        around = self.of(".".join(outer))
        return f"{text} ({around.replace(' (', ', ').replace(')', '') if len(outer) > 1 else around})"

    def is_unit(self, name: str) -> bool:
        return isinstance(self._node(name), Unit)

    def kind(self, name: str) -> str:
        """Its label alone, which like units share."""
        return self._own(node) if (node := self._node(name)) else self._in_a_description(name)

    def gathered(self, names: Iterable[str], *, placed: bool = True, most: int = 6) -> str:
        """Like units counted. With `placed`, one that is alone of its kind says which it is."""
        kinds: dict[str, list[str]] = {}
        for name in names:
            kinds.setdefault(self.kind(name), []).append(name)
        counts = {kind: sum(map(count_in, each)) for kind, each in kinds.items()}
        return joined(
            (
                f"{counts[kind]:,} × {kind}" if counts[kind] > 1 else self.of(each[0]) if placed else kind
                for kind, each in kinds.items()
            ),
            most,
        )

    def of_input(self, name: str) -> str:
        each = self._definition.inputs[name]
        if each.is_param:
            return each.label or name
        parts = _DOT.split(name)
        cut = -2 if len(parts) > 2 and parts[-2] in ("life", "repair", "delay", "after", "lead_time") else -1
        owner = ".".join(parts[:cut])
        label = self._types.get(owner) or (self.of(owner) if self._node(owner) else self._of_type(owner))
        return f"{label}: {field_title('.'.join(parts[cut:]))}"

    def reworded(self, note: str) -> str:
        """With labels and titles, and without any advice on the command line."""
        sentences = []
        for sentence in re.split(r"(?<=\.) (?=[A-Z`])", note):
            clauses = [each for each in sentence.split("; ") if not _FOR_THE_COMMAND_LINE.search(each)]
            sentences += ["; ".join(clauses).rstrip(".") + "." * sentence.endswith(".")] if clauses else []

        def word(found: re.Match[str]) -> str:
            name = found[1] or found[0]
            if found[1] and name in self._definition.inputs:
                return self.of_input(name)
            if name in METRICS and not self._node(name):
                return in_a_sentence(metric_title(METRICS[name]))
            return (
                self.of(name) if found[1] and (self._node(name) or "(" in name) else self._types.get(name) or found[0]
            )

        return re.sub(rf"`([^`]+)`|\b(?:{'|'.join(METRICS)})\b", word, " ".join(sentences))

    def _node(self, name: str) -> Node | None:
        return self._nodes.get(name) or self._nodes.get(_INDEX.sub("[]", name))

    def _own(self, node: Node) -> str:
        if isinstance(node, Unit) and node.is_common_cause:
            owner = node.title.removesuffix(" (common cause)")
            return f"Common cause of {self._of_type(owner)}"
        return node.label.strip() or node.title

    def _of_type(self, name: str) -> str:
        """A type that only blocks with labels of their own are made from goes by those."""
        if label := self._types.get(name):
            return label
        made = (node for node in self._nodes.values() if node.is_block and name in _owners(node))
        return listing(dict.fromkeys(self._own(node) for node in made), 2) or name

    def _in_a_description(self, text: str) -> str:
        """A group with no name goes by what it holds: `standby(utility, genset)`."""
        if not (found := re.match(r"(\w+)\((.*)\)", text)):
            return text
        held = [self.kind(name) for name in re.findall(r"[^\W\d][\w.\[\]]*", found[2]) if self._node(name)]
        return f"the {found[1]} group of {listing(dict.fromkeys(held))}" if held else text


def count_in(name: str) -> int:
    """How many things a name with ranges stands for."""
    count = 1
    for first, last in _INDEX.findall(name):
        count *= int(last or first) - int(first) + 1
    return count


def _owners(node: Node) -> set[str]:
    """The declarations that its own figures, and those of its nameless members, are written in."""
    nodes = [node, *(member for member in node.members if not member.title)]
    return {_DOT.split(figure.name)[0] for each in nodes for figure in each.expressions() if figure.name}
