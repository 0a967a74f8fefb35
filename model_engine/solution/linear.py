"""Equations as coefficients on dated names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from model_engine.errors import ModelError, listing
from model_engine.language.expression import OPERATIONS, Call, Expression, Name, Number, names
from model_engine.language.model import Model
from model_engine.solution.derivatives import Dated as Dated
from model_engine.solution.derivatives import Form as Form

CONSTANT: Dated = ("", 0)


class NonlinearError(ModelError):
    """Raised to say that the model must be linearised."""


@dataclass
class Remembered:
    """`last` is the values of the expression's names when it was last worked out, and its form then."""

    expression: Expression
    names: tuple[str, ...]
    has_steady: bool
    last: tuple[list[float | None], Form] | None = None


def remembered(model: Model, expression: Expression) -> Remembered:
    known: Remembered | None = model.memory.get(id(expression))
    if known is None or known.expression is not expression:
        used = list(names(expression))
        known = model.memory[id(expression)] = Remembered(
            expression, tuple({one.name for one in used}), any(one.steady for one in used)
        )
    return known


def require_values(model: Model, expressions: Iterable[Expression]) -> None:
    unset = set(model.parameter_names) - set(model.parameters)
    if unset and (
        missing := [name.name for part in expressions for name in names(part) if name.name in unset]
    ):
        raise ModelError(
            f"{model.name}: no value for {listing(missing)}. Give values in the model file, "
            "with --parameters FILE or with --set name=value."
        )


def linear_forms(
    model: Model, expressions: Iterable[Expression], steady: Mapping[str, float] | None = None
) -> list[Form]:
    """Each expression as {(name, shift): coefficient}, with its constant under CONSTANT.

    `&x` is the number `steady[x]`, or x itself when no steady state is given.
    """
    expressions = list(expressions)
    values = model.parameters
    require_values(model, expressions)
    if model.log_variables:
        raise NonlinearError(f"{model.name} has log variables.")

    def form_of(node: Expression) -> Form:
        if isinstance(node, Number):
            return {CONSTANT: node.value}
        if isinstance(node, Name):
            if node.name in values:
                return {CONSTANT: values[node.name]}
            if not node.steady or steady is None:
                return {(node.name, node.shift): 1.0}
            if not np.isfinite(steady.get(node.name, np.nan)):
                raise model.source.error(node.offset, f"'{node.name}' has no fixed steady level.")
            return {CONSTANT: steady[node.name]}
        # Long sums lean left; walking down them in a loop keeps the recursion shallow.
        terms: list[tuple[float, Expression]] = []
        while isinstance(node, Call) and node.function in ("+", "-"):
            terms.append((1.0 if node.function == "+" else -1.0, node.arguments[1]))
            node = node.arguments[0]
        if not terms:
            assert isinstance(node, Call)
            # The other branch may be the very division by zero that the test guards against.
            if node.function == "if" and (test := form_of(node.arguments[0])).keys() <= {CONSTANT}:
                return form_of(node.arguments[1 if test.get(CONSTANT) else 2])
            return _apply(model, node, [form_of(argument) for argument in node.arguments])
        total = form_of(node)
        for sign, term in reversed(terms):
            for key, weight in form_of(term).items():
                total[key] = total.get(key, 0.0) + sign * weight
        return total

    with np.errstate(all="ignore"):
        forms = []
        for part in expressions:
            known = remembered(model, part)
            given, found = [values.get(name) for name in known.names], known.last
            if found is None or found[0] != given or known.has_steady:
                found = known.last = given, {key: value for key, value in form_of(part).items() if value}
            forms.append(dict(found[1]))
    return forms


def _apply(model: Model, node: Call, forms: list[Form]) -> Form:
    fixed = [form.keys() <= {CONSTANT} for form in forms]
    numbers = [form.get(CONSTANT, 0.0) for form in forms]
    if all(fixed):
        result = {CONSTANT: float(OPERATIONS[node.function](*numbers))}
    elif node.function == "neg":
        result = {key: -weight for key, weight in forms[0].items()}
    elif node.function == "*" and any(fixed):
        factor, form = (numbers[0], forms[1]) if fixed[0] else (numbers[1], forms[0])
        result = {key: factor * weight for key, weight in form.items()}
    elif node.function == "/" and fixed[1]:
        result = {key: float(np.divide(weight, numbers[1])) for key, weight in forms[0].items()}
    elif node.function == "^" and fixed[1] and numbers[1] == 1:
        result = forms[0]
    else:
        involved = listing(name for form in forms for name, _ in form if name)
        raise NonlinearError(f"{model.source.place(node.offset)}: this is not linear in {involved}.")
    if not np.isfinite(sum(result.values())):
        raise model.source.error(node.offset, "with these parameter values, this is not a finite number.")
    return result
