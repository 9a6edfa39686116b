"""Reading formulas back as a user would."""

import sympy


def read(record):
    """The JSON of `rbd formula` as its definitions, in order, and its expression."""
    names = {name: sympy.Symbol(name) for name in [*record["symbols"], "t"]}
    definitions = []
    for name, text in record["definitions"]:
        expression = sympy.sympify(text, locals=dict(names))
        assert expression.free_symbols <= set(names.values())
        assert name not in names
        names[name] = sympy.Symbol(name)
        definitions.append((names[name], expression))
    return definitions, sympy.sympify(record["expression"], locals=dict(names))


def json_value(record, **changes):
    """The value of that JSON, worked out to 60 digits."""
    definitions, expression = read(record)
    values = {sympy.Symbol(name): sympy.Float(repr(value), 60) for name, value in (record["symbols"] | changes).items()}
    for name, definition in definitions:
        values[name] = sympy.N(definition.xreplace(values), 60)
    return float(expression.xreplace(values))


def python_function(text):
    """The one function of `--format python`."""
    namespace = {"__name__": "formulas"}
    exec(text, namespace)
    (function,) = [each for each in namespace.values() if hasattr(each, "__defaults__")]
    return function
