"""A parsed program and its settings, to a checked model."""

from __future__ import annotations

from collections.abc import Mapping

from rbd.language.context import Context
from rbd.language.evaluator import Evaluator
from rbd.language.instances import Instances
from rbd.language.parts import Parts
from rbd.language.program import Program
from rbd.language.requirements import build_requirement
from rbd.language.scopes import Symbol, build_scopes
from rbd.language.syntax import Param, Part, Term
from rbd.model.definition import Definition
from rbd.model.errors import Diagnostic, ModelError, did_you_mean
from rbd.model.expressions import STEPS, input_names
from rbd.model.fields import FIELDS
from rbd.model.reserves import check_reserves, with_rivals_named
from rbd.model.walk import post_order, run


def build(program: Program, settings: Mapping[str, Term] | None = None, plain: Definition | None = None) -> Definition:
    """Raises every error at once. With `settings`, `plain` is the model that was built without them."""
    diagnostics = list(program.diagnostics)
    main, symbols = build_scopes(program, diagnostics)
    context = Context(program, main, diagnostics, settings or {}, plain.inputs if plain else {})
    evaluator = Evaluator(context)
    parts = Parts(evaluator)
    for symbol in symbols:
        if isinstance(symbol.declaration, Param):
            run(evaluator.param(symbol))
        elif isinstance(symbol.declaration, Part):
            run(parts.resolve(symbol))
    requirements = tuple(filter(None, (build_requirement(r, evaluator) for r in main.file.requirements)))
    _check_settings(context)
    for extra in main.file.titles[1:]:
        context.error("the model already has a title", extra.span, "remove one `model` line")

    required = {requirement.system for requirement in requirements}
    reported = [s for s in symbols if s.kind == "system" and (s.scope is main or s.key in required)]
    instances = Instances(parts)
    try:
        systems = {symbol.key: run(instances.block(symbol)) for symbol in reported if parts.resolved.get(symbol)}
        check_reserves(systems.values())
    except ModelError as error:
        context.report(error)
    _raise_errors(context)

    if systems and not plain:
        _warn_of_unused(context, symbols)
    unused = [warning for warning in plain.warnings if warning.message.endswith(_UNUSED)] if plain else []
    rounded = post_order(context.counts, lambda node: () if node.operator in STEPS else node.operands)
    return Definition(
        title=main.file.titles[0].text if main.file.titles else "",
        systems=with_rivals_named(systems),
        requirements=requirements,
        inputs=context.inputs,
        structural=frozenset(input_names(context.structural + context.counts)),
        counting=frozenset(expression.name for expression in rounded if expression.name),
        counts=tuple(context.counts),
        constraints=tuple(context.constraints),
        warnings=_in_order(program, diagnostics + unused),
        findings=tuple(dict.fromkeys(program.findings + context.findings)),
        sources=tuple(file.source for file in program.files),
        files={str(path): program.digest(path) for path in program.paths},
    )


_UNUSED = "is never used"


def _warn_of_unused(context: Context, symbols: list[Symbol]) -> None:
    for symbol in symbols:
        if not symbol.used and symbol.kind != "system" and symbol.scope.file is context.main.file:
            context.warn(
                f"{symbol.kind} `{symbol.name}` {_UNUSED}", symbol.declaration.name.span, "use it or remove it"
            )


def _check_settings(context: Context) -> None:
    unknown = [name for name in context.settings if name not in context.bound]
    if any(diagnostic.severity == "error" for diagnostic in context.diagnostics):
        return  # The input may have gone unread only because of that error.
    for name in unknown:
        owner = name.rpartition(".")[0]
        is_unit = any(bound.startswith(f"{owner}.") and bound.rpartition(".")[2] in FIELDS for bound in context.bound)
        choices = [*context.bound, *(f"{owner}.{field}" for field in FIELDS if is_unit)]
        mend = did_you_mean(name, choices, "name a param, or a field as in `inverter.mtbf`")
        span = context.settings[name].span
        context.error(f"the model has no input `{name}`", span._replace(start=0, end=len(name)), mend)


def _raise_errors(context: Context) -> None:
    errors = [diagnostic for diagnostic in context.diagnostics if diagnostic.severity == "error"]
    if errors:
        raise ModelError(_in_order(context.program, errors))


def _in_order(program: Program, diagnostics: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    """By file and place, each once."""
    rank = {file.source: number for number, file in enumerate(program.files)}
    return tuple(
        sorted(
            dict.fromkeys(diagnostics),
            key=lambda each: (rank.get(each.span.source, -1), each.span.start) if each.span else (-1, 0),
        )
    )
