"""A parsed program and its settings, to a checked model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rbd.language.calls import self_call
from rbd.language.context import Context, wider_names
from rbd.language.evaluator import Evaluator
from rbd.language.instances import Instances
from rbd.language.memory import paused_collection
from rbd.language.parts import Parts
from rbd.language.program import Program
from rbd.language.references import References
from rbd.language.results import Results
from rbd.language.scopes import Symbol, build_scopes
from rbd.language.syntax import Declaration, Param, Part, Result, Term
from rbd.language.tables.bad_rows import settle_rows
from rbd.language.templates import PART_KINDS, Composite, Mention, Template
from rbd.language.traces import Traced
from rbd.model.definition import Definition
from rbd.model.errors import Diagnostic, ModelError, did_you_mean
from rbd.model.expressions import STEPS, Expression, input_names
from rbd.model.fields import FIELDS
from rbd.model.jobs import calendar_constraints
from rbd.model.reserves import check_reserves, with_rivals_named
from rbd.model.walk import Recursion, post_order, run


class Built(NamedTuple):
    """A model, with the means to make a node of any part, whether or not a system uses it."""

    definition: Definition
    parts: Parts
    instances: Instances


def build(program: Program, settings: Mapping[str, Term] | None = None, plain: Definition | None = None) -> Definition:
    """Raises every error at once. With `settings`, `plain` is the model that was built without them."""
    return build_with_parts(program, settings, plain).definition


@paused_collection()
def build_with_parts(
    program: Program, settings: Mapping[str, Term] | None = None, plain: Definition | None = None
) -> Built:
    diagnostics = list(program.diagnostics)
    main, declared = build_scopes(program, diagnostics)
    context = Context(program, main, diagnostics, settings or {}, plain.inputs if plain else {}, declared)
    evaluator = Evaluator(context)
    parts, made = Parts(evaluator), Results(evaluator)
    symbols = list(_resolved(context, parts, made))
    requirements = tuple(each for written in main.file.requirements for each in made.requirements(written) or ())
    settle_rows(context, context.symbols)
    parts.networks.check()
    references = None if plain else _check_uncalled(context, parts)
    _check_settings(context)
    for extra in main.file.titles[1:]:
        context.error("the model already has a title", extra.span, "remove one `model` line")

    own = [made.made[symbol] for symbol in symbols if symbol.kind == "result" and symbol.scope is main]
    results = {each.name: each for each in [*own, *(requirement.result for requirement in requirements)] if each}
    required = {each.system for each in requirements} | {name for each in results.values() for name in each.systems}
    reported = [s for s in symbols if s.kind == "system" and (s.scope is main or s.key in required)]
    instances = Instances(parts)
    try:
        systems = {symbol.key: run(instances.block(symbol)) for symbol in reported if parts.resolved.get(symbol)}
        parts.networks.check_outs(systems.values())
        check_reserves(systems.values())
        context.constraints += calendar_constraints(systems.values())
    except ModelError as error:
        context.report(error)
    _raise_errors(context)

    if systems and not plain:
        _warn_of_unused(context, references)
    unused = [warning for warning in plain.warnings if warning.message.endswith(_UNUSED)] if plain else []
    rounded = post_order(context.counts, lambda node: () if node.operator in STEPS else node.operands)
    definition = Definition(
        title=main.file.titles[0].text if main.file.titles else "",
        systems=with_rivals_named(systems),
        requirements=requirements,
        statements=tuple(written.text for written in main.file.requirements),
        results=results,
        inputs=context.inputs,
        structural=frozenset(input_names(context.structural + context.counts)),
        counting=frozenset(expression.name for expression in rounded if expression.name),
        counts=tuple(context.counts),
        counts_of=_counts_of([symbol for symbol in reported if symbol.key in systems], parts),
        shaping=context.shaping,
        beyond_counts=frozenset(input_names(context.structural)),
        constraints=tuple(context.constraints),
        warnings=_in_order(program, diagnostics + unused),
        findings=tuple(dict.fromkeys(program.findings + context.findings)),
        sources=tuple(file.source for file in program.files),
        files={str(path): program.digest(path) for path in program.paths},
    )
    return Built(definition, parts, instances)


def _counts_of(systems: list[Symbol], parts: Parts) -> dict[str, frozenset[Expression]]:
    def mentioned(item: Symbol | Template) -> tuple[Symbol | Template, ...]:
        if isinstance(item, Symbol):
            resolved = parts.resolved[item]
            if resolved and isinstance(resolved.content, Composite):
                return (resolved.content if resolved.origin is item else resolved.origin,)
            return ()
        return (item.symbol,) if isinstance(item, Mention) else parts.inside(item)

    own = parts.context.counts_in
    found: dict[Symbol | Template, frozenset[Expression]] = {}
    roots: list[Symbol | Template] = [*systems] if own else []
    for item in post_order(roots, mentioned):
        written = own.get(item, ()) if isinstance(item, Symbol) else ()
        found[item] = frozenset(written).union(*map(found.__getitem__, mentioned(item)))
    return {system.key: found.get(system, frozenset()) for system in systems}


def _resolved(context: Context, parts: Parts, results: Results) -> Iterator[Symbol]:
    """Work out each declaration in the written order, and each member of an indexed one."""
    evaluator = parts.evaluator
    for declared in context.symbols:
        if declared.is_callable:
            continue
        members = (run(evaluator.loops.members(declared)) or {}).values() if declared.pattern else [declared]
        for symbol in members:
            if isinstance(symbol.declaration, Param):
                run(evaluator.param(symbol))
            elif isinstance(symbol.declaration, Part):
                run(parts.resolve(symbol))
            elif isinstance(symbol.declaration, Result):
                run(results.result(symbol))
            yield symbol


def _check_uncalled(context: Context, parts: Parts) -> References | None:
    """A type with parameters is checked at its calls. Of one that has none, the names can still be."""
    uncalled = {each.declaration for each in context.symbols if each.is_callable} - parts.calls.called
    if not uncalled:
        return None
    references = References(context.program)
    for name, scope, declaration in references.undeclared:
        if declaration in uncalled:
            context.undeclared(name, scope, (*PART_KINDS, "param"))
    done: set[Declaration] = set()
    path: dict[Declaration, None] = {}

    def visit(declaration: Declaration) -> Recursion[None]:
        path[declaration] = None
        for name, callee in references.calls.get(declaration, ()):
            if callee.declaration in path:
                chain = [*list(path)[list(path).index(callee.declaration) :], callee.declaration]
                context.report(self_call([each.name.text for each in chain], name))
            elif callee.declaration in uncalled and callee.declaration not in done:
                yield visit(callee.declaration)
        done.add(path.popitem()[0])

    for symbol in context.symbols:
        if symbol.declaration in uncalled and symbol.declaration not in done:
            run(visit(symbol.declaration))
    return references


_UNUSED = "is never used"


def _warn_of_unused(context: Context, references: References | None) -> None:
    own = (each for each in context.symbols if each.scope.file is context.main.file and not each.scope.is_repeated)
    unused = [symbol for symbol in own if not symbol.used and symbol.kind not in ("system", "result")]
    if unused and (references or context.has_loops):  # An empty loop, or a type that is never called, may use them.
        names = (references or References(context.program)).names.values()
        mentioned = {named.symbol.declaration for named in names if named.references}
        unused = [symbol for symbol in unused if symbol.declaration not in mentioned]
    for symbol in unused:
        context.warn(f"{symbol.kind} `{symbol.name}` {_UNUSED}", symbol.declaration.name.span, "use it or remove it")


def _check_settings(context: Context) -> None:
    unknown = [name for name in context.settings if name not in context.bound and name not in context.applied]
    if context.has_errors:
        return  # The input may have gone unread only because of that error.
    for name in unknown:
        owner = name.rpartition(".")[0]
        known = sorted({wider for bound in context.bound for wider in wider_names(bound)})
        is_unit = any(bound.startswith(f"{owner}.") and bound.rpartition(".")[2] in FIELDS for bound in known)
        choices = [*known, *(f"{owner}.{field}" for field in FIELDS if is_unit)]
        mend = did_you_mean(name, choices, "name a param, or a field as in `inverter.mtbf`")
        span = context.settings[name].span
        context.error(f"the model has no input `{name}`", span._replace(start=0, end=len(name)), mend)


def _raise_errors(context: Context) -> None:
    errors = [diagnostic for diagnostic in context.diagnostics if diagnostic.severity == "error"]
    if errors:
        raise ModelError(_in_order(context.program, errors))


def _in_order(program: Program, diagnostics: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    """By file and place, each once. Of all that the turns and calls find at one place, only the first is kept."""
    rank = {file.source: number for number, file in enumerate(program.files)}
    first: dict[object, Diagnostic] = {}
    for each in diagnostics:
        first.setdefault((tuple(each.span), each.severity) if isinstance(each, Traced) and each.span else each, each)
    return tuple(
        sorted(
            first.values(),
            key=lambda each: (rank.get(each.span.source, -1), each.span.start) if each.span else (-1, 0),
        )
    )
