"""`require system.metric >= target`."""

from rbd.language.evaluator import Evaluator, Site
from rbd.language.quantities import Quantity
from rbd.language.syntax import Call, MetricOf, Name, Require
from rbd.model.definition import Requirement
from rbd.model.dimensions import HOURS_PER_YEAR, NUMBER, TIME
from rbd.model.errors import ModelError
from rbd.model.expressions import number
from rbd.model.inputs import ANY, CHANCE, NOT_NEGATIVE
from rbd.model.metrics import metric_named
from rbd.model.walk import run


def build_requirement(statement: Require, evaluator: Evaluator) -> Requirement | None:
    """None means that an error is on record."""
    try:
        return _build(statement, evaluator)
    except ModelError as error:
        evaluator.context.report(error)
        return None


def _build(statement: Require, evaluator: Evaluator) -> Requirement | None:
    context = evaluator.context
    site = Site(context.main, "require")
    subject = statement.subject
    if not isinstance(subject, MetricOf) or not isinstance(subject.system, Name):
        raise ModelError("a requirement is on a metric", subject.span, "write it like `hall.availability >= 99.9 %`")
    system = context.find(subject.system, context.main, ("system",))
    written = subject.metric
    name, times = (written.function, written.arguments) if isinstance(written, Call) else (written, ())
    target, *placed_times = (run(evaluator.place(term, site)) for term in (statement.target, *times))
    metric = metric_named(name.text, name.span)
    if len(times) != metric.timed or (isinstance(written, Call) and written.keywords):
        mend = f"write `{name.text}(14 d)`" if metric.timed else f"write just `{name.text}`"
        raise ModelError(f"`{name.text}` takes {'one' if metric.timed else 'no'} time", written.span, mend)
    comparison = statement.comparison
    if comparison.text in ("==", "!="):
        raise ModelError(f"a requirement can't use `{comparison.text}`", comparison.span, "use `>=`, `>`, `<=` or `<`")
    if system is None or target is None or None in placed_times:
        return None
    time = next((context.figure(placed, "the time", TIME, NOT_NEGATIVE) for placed in placed_times if placed), None)
    per_year = isinstance(target.value, Quantity) and target.value.dimension == NUMBER and "/" in target.span.text
    if metric.name == "downtime" and per_year:  # `5 min / yr`
        goal = context.figure(target, "the target", NUMBER, CHANCE) * number(HOURS_PER_YEAR)
    else:
        goal = context.figure(target, "the target", metric.dimension, CHANCE if metric.is_chance else ANY)
    return Requirement(system.key, metric, time, comparison.text, goal, statement.span)
