"""A report's account of what went in: every input with its source, the files, and the assumptions."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from rbd.language.design import Design
from rbd.model.definition import Definition
from rbd.model.equipment import CERTAIN
from rbd.model.expressions import Expression
from rbd.model.inputs import Input
from rbd.model.structure import (
    Backup,
    Isolated,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    descendants,
)
from rbd.model.supplies import profiles_of
from rbd.render.report.words import Labels, field_title
from rbd.render.text import numbers
from rbd.render.text.descriptions import (
    declared_nodes,
    figure_text,
    stated_fields,
    used_inputs,
    used_params,
)


class InputRow(NamedTuple):
    name: str
    label: str
    lines: list[str]
    source: str = ""


def changes(design: Design, labels: Labels) -> Iterator[str]:
    """What was set, or taken out, for this report."""
    for name, term in design.settings.items():
        subject = labels.of_input(name) if name in design.definition.inputs else name
        yield f"{subject} = {term.span.source.text.partition('=')[2]}"
    yield from (f"{labels.of(name)} is out of service" for name in design.down)


def param_rows(definition: Definition) -> list[InputRow]:
    return [_input_row(each, definition) for each in used_params(definition)]


def argument_rows(definition: Definition, labels: Labels) -> list[InputRow]:
    """The uncertain inputs whose interval no other row shows, such as a Weibull's shape or a standby's `switch`."""
    kinds = (node.equipment for node in declared_nodes(definition).values() if isinstance(node, Unit))
    fields = {figure.name for kind in kinds for figure in kind.fields.values() if isinstance(figure, Expression)}
    others = (definition.inputs[name] for name in sorted(used_inputs(definition) - fields))
    uncertain = (each for each in others if each.interval and not each.is_param)
    return [_input_row(each, definition)._replace(label=labels.of_input(each.name)) for each in uncertain]


def _input_row(each: Input, definition: Definition) -> InputRow:
    return InputRow(each.name, each.label, [_with_interval(each, definition)], _place(each))


def equipment_rows(definition: Definition) -> list[InputRow]:
    return [
        InputRow(name, node.label, list(_field_lines(node, definition)), node.equipment.source)
        for name, node in declared_nodes(definition).items()
        if isinstance(node, Unit)
    ]


def _place(each: Input) -> str:
    name = each.span.source.name
    return "set for this report" if name == "--set" else f"{PurePath(name).name}, line {each.span.line}"


def _field_lines(unit: Unit, definition: Definition) -> Iterator[str]:
    for name, figure in stated_fields(unit).items():
        if isinstance(figure, Expression):
            yield f"{field_title(name)} {_with_interval(definition.inputs[figure.name], definition)}"
        else:
            yield f"{field_title(name)} {_grouped(figure_text(figure, definition))}"


def _with_interval(each: Input, definition: Definition) -> str:
    if each.interval is None:
        return _grouped(figure_text(each.expression, definition))
    figures = (float(each.expression), each.interval.low, each.interval.high)
    best, low, high = (numbers.quantity(figure, each.dimension) for figure in figures)
    counts = f", from {' '.join(each.text.split())}" if each.text.startswith("observed") else ""
    return f"{best} (90 % interval {low} to {high}{counts})"


def _grouped(text: str) -> str:
    """`40,000` for the language's `40_000`."""
    return re.sub(r"(?<![\w.])\d+(_\d{3})+\b", lambda digits: digits[0].replace("_", ","), text)


def file_hashes(definition: Definition) -> list[tuple[str, str]]:
    """Each file's name and the SHA-256 of its content as it was read."""
    main = definition.sources[0]
    digests = definition.files if main.name in definition.files else {main.name: _digest(main.text), **definition.files}
    return [(PurePath(path).name, digest) for path, digest in digests.items()]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def assumptions(roots: list[Node]) -> list[str]:
    """In plain words, those that bear on these systems."""
    nodes = [node for root in roots for node in descendants(root)]
    kinds = [node.equipment for node in nodes if isinstance(node, Unit)]
    has_crews = any(isinstance(node, Vote | Standby) and node.crews for node in nodes)
    has_common_cause = any(isinstance(node, Unit) and node.is_common_cause for node in nodes)
    durations = [each for kind in kinds for each in (kind.life, kind.repair) if each]
    reasons = {
        "in a group whose crews are all busy": has_crews,
        "while a failure is hidden": any(kind.testing for kind in kinds),
        "while no part is in stock": any(kind.stock for kind in kinds),
    }
    waits = [words for words, applies in reasons.items() if applies]
    has_delay = any(isinstance(node, Standby) and node.delay for node in nodes)
    sentences = {
        "Units fail and are repaired independently of each other, except where the model says otherwise. A block "
        "that appears in several places is one physical thing and counts once.": True,
        "No common cause is modelled. One event, such as a fire, a flood or an operator's error, can defeat "
        "redundancy, so a real plant is likely to do worse than these figures.": not has_common_cause,
        "A common cause strikes all the units of its type at once, and one repair mends it.": has_common_cause,
        "A plain MTBF or MTTR is the mean of an exponential time: such a unit neither wears out nor improves with "
        "age.": any(each.kind == "exponential" for each in durations),
        "A repair makes a unit as good as new. It starts at once"
        + (f", except {' or '.join(waits)}." if waits else ": crews and spares never run short."): any(
            kind.repair for kind in kinds
        ),
        "A test finds every hidden failure, takes no time and does no harm.": any(kind.testing for kind in kinds),
        "Planned jobs never overlap, and each waits until all that backs its equipment up is working. With no cover it "
        "goes ahead, and is downtime but no failure.": any(kind.replacement for kind in kinds)
        or any(isinstance(node, Serviced) for node in nodes),
        "A reserve serves the standbys in the order in which they came to need it, those of other systems too.": any(
            isinstance(node, Reserve) for node in nodes
        ),
        "Switching out a fault always succeeds.": any(isinstance(node, Isolated) for node in nodes),
        "Reliability and MTTF assume that nothing is repaired.": True,
        "A fixed chance, such as that of failing to start, has no duration: it counts as downtime but causes no "
        "failure of its own, except in a standby's spare, which draws it at each demand.": any(
            kind.drawn_once is not CERTAIN for kind in kinds
        ),
        "A spare in a standby group doesn't fail while it waits, but for its idle rate, and a change-over takes no "
        f"time{' but for its delay' * has_delay}.": any(isinstance(node, Standby) for node in nodes),
        "A backup's store is full at the start of each outage, and carries the load if it worked then.": any(
            isinstance(node, Backup) for node in nodes
        ),
        "An outage is as likely to start at any step of a load profile as at any other, and the profile repeats.": any(
            isinstance(node, Supply) and profiles_of(node) for node in nodes
        ),
        "Varying output serves first and burns no fuel, and its surplus charges the stores. Its profile is taken as "
        "certain: no other year's weather is allowed for.": any(kind.output for kind in kinds),
        "A year is 8,760 hours. The figures are as good as the inputs, and no better.": True,
    }
    return [sentence for sentence, applies in sentences.items() if applies]
