"""Writes a model as a .mod file."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping

import numpy as np

from model_engine.errors import ModelError, listing
from model_engine.language.dynare.estimated import SHAPES
from model_engine.language.dynare.syntax import BLOCKS, COMMANDS, REFUSED
from model_engine.language.expression import OPERATIONS, Call, Expression, Name, Number, evaluate, names
from model_engine.language.model import Model
from model_engine.language.priors import Prior

_RESERVED = {
    *BLOCKS,
    *COMMANDS,
    *REFUSED,
    *OPERATIONS,
    "var",
    "varexo",
    "varobs",
    "parameters",
    "model",
    "end",
    "shocks",
}
_RESERVED |= {
    "initval",
    "stderr",
    "corr",
    "values",
    "ln",
    "diff",
    "inf",
    "nan",
    "steady_state",
    "expectation",
    "data",
}
# Those of its options that an economist might use as a name.
_RESERVED |= set(
    "ar block chain coeff constants cutoff dates default duration freq growth horizon hybrid instruments "
    "monthly "
    "case constant discount disp drop init lag linear mean name period shift std type variance "
    "optimal order quarterly regime series shape smooth stdev structural surprise targets vintage".split()
)
_STRENGTH = {"+": 2, "-": 2, "*": 3, "/": 3, "^": 5} | dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 1)


def dynare_name(name: str) -> str:
    return name + "_" * (name.lower().rstrip("_") in _RESERVED)


def _only_branch(parts: tuple[Expression, ...], model: Model) -> Expression | None:
    """The branch that the parameters choose, if the other is no number: zero times that would not be zero."""
    if any(one.name not in model.parameters for one in names(parts[0])):
        return None
    with np.errstate(all="ignore"):
        test, *values = (
            evaluate(part, lambda one: np.float64(model.parameters.get(one.name, 1))) for part in parts
        )
    taken = 0 if test else 1
    return None if np.isfinite(values[1 - taken]) else parts[1 + taken]


def _text(node: Expression, model: Model, weakest: int = 0) -> str:
    def inner(part: Expression, strength: int = 0) -> str:
        return _text(part, model, strength)

    if isinstance(node, Number):
        return f"({node.value!r})" if node.value < 0 else repr(node.value).removesuffix(".0")
    if isinstance(node, Name):
        if (
            node.name.startswith("std_")
            and node.name not in model.parameter_names
            and node.name in model.parameters
        ):
            return inner(Number(model.parameters[node.name]))
        name, dated = dynare_name(node.name), node.name not in model.parameter_names
        name = (
            f"STEADY_STATE({name})"
            if node.steady and dated
            else f"{name}({node.shift:+})"
            if node.shift and dated
            else name
        )
        return f"exp({name})" if node.name in model.log_variables else name
    function, parts = node.function, node.arguments
    if function in _STRENGTH:
        strength, gap = _STRENGTH[function], " " * (_STRENGTH[function] < 3)
        text = gap.join(
            [inner(parts[0], strength + (function == "^")), function, inner(parts[1], strength + 1)]
        )
        return f"({text})" if strength < weakest else text
    if function in ("min", "max") and len(parts) > 2:
        return inner(Call(function, (parts[0], Call(function, parts[1:]))))
    if function == "if" and (branch := _only_branch(parts, model)):
        return inner(branch, weakest)
    # Dynare has no logic, but its comparisons give 0 or 1.
    forms = {
        "neg": "(-{0})",
        "not": "({0} == 0)",
        "and": "(({0} != 0)*({1} != 0))",
        "or": "max({0} != 0, {1} != 0)",
        "if": "(({0} != 0)*{1} + ({0} == 0)*{2})",
    }
    return (
        forms[function].format(*(inner(one, 4) for one in parts))
        if function in forms
        else f"{function}({', '.join(map(inner, parts))})"
    )


def _quoted(text: str) -> str:
    """A label reaches Octave's code and the macro processor, so it keeps only what is inert in both."""
    return "'" + " ".join(re.sub(r"""['"\\@{}]""", " ", text).split()) + "'"


def _estimated(prior: Prior, model: Model) -> str:
    def number(value: float | None) -> str:
        return "" if value is None or math.isnan(value) else repr(value)

    kind, _, rest = prior.name.partition("_")
    name = (
        "corr " + ", ".join(map(dynare_name, rest.split("__")))
        if kind == "corr" and "__" in rest
        else dynare_name(prior.name)
    )
    name = f"stderr {dynare_name(rest)}" if prior.name not in model.parameter_names else name
    parts = [number(prior.start), *(number(one) if math.isfinite(one) else "" for one in prior.bounds)]
    if prior.shape != "flat":
        shape = next(word for word, one in SHAPES.items() if one == prior.shape)
        parts = [
            *(parts if any(parts) else ()),
            shape,
            number(prior.mean),
            number(prior.std),
            *map(number, prior.support or ()),
        ]
    return f"  {', '.join([name, *parts])};"


def mod_text(model: Model, levels: Mapping[str, float], linear: bool, grows: bool) -> str:
    """`levels` are the steady state, with log variables in logarithms.

    With `grows`, they are a point on its path.
    """
    variables, shocks = model.variables + model.measurement_variables, model.shocks + model.measurement_shocks
    values = model.parameters
    pairs = {
        name: name.removeprefix("corr_").split("__")
        for name in model.parameter_names
        if name.startswith("corr_") and "__" in name
    }
    parameters = [name for name in model.parameter_names if name in values and name not in pairs]
    if bad := [
        name
        for name in (*variables, *shocks, *parameters)
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)
    ]:
        raise ModelError(f"Dynare's names have only Latin letters, digits and '_'. Rename {listing(bad)}.")

    def lines() -> Iterator[str]:
        yield "// Written by ADI. Parameters that were defined by others have their present values."
        if model.log_variables:
            yield textwrap.fill(
                f"These are logarithms: {', '.join(model.log_variables)}.",
                100,
                initial_indent="// ",
                subsequent_indent="// ",
            )
        for keyword, declared in (("var", variables), ("varexo", shocks), ("parameters", parameters)):
            described = (
                f"  {dynare_name(one)}"
                + (f" (long_name={_quoted(text)})" if (text := model.descriptions.get(one)) else "")
                for one in declared
            )
            yield from ("", keyword, *described, ";") if declared else ()
        yield from (
            "",
            *(f"{dynare_name(name)} = {values[name]!r};" for name in parameters),
            "",
            f"model{'(linear)' * linear};",
        )
        seen = set()
        for one in model.equations + model.measurement_equations:
            sides = (
                one.dynamic.arguments
                if isinstance(one.dynamic, Call) and one.dynamic.function == "-"
                else (one.dynamic, Number(0))
            )
            yield from [f"  [name={_quoted(one.label)}]"] * ("=" not in one.label and one.label not in seen)
            seen.add(one.label)
            yield f"  {_text(sides[0], model)} = {_text(sides[1], model)};"
        yield from ("end;", "", "steady_state_model;" if grows else "initval;")
        yield from (f"  {dynare_name(name)} = {float(levels.get(name, 0.0))!r};" for name in variables)
        yield from ("end;", "")
        yield from (
            ("// Some variables grow, or have no fixed level.", "steady(nocheck);") if grows else ("steady;",)
        )
        if shocks:
            yield from (
                "",
                "shocks;",
                *(f"  var {dynare_name(name)}; stderr {values[f'std_{name}']!r};" for name in shocks),
            )
            yield from (
                f"  corr {', '.join(map(dynare_name, pair))} = {values[name]!r};"
                for name, pair in pairs.items()
                if name in values
            )
            yield "end;"
        if observed := list(model.observed.values()) or model.measurement_variables:
            yield from (
                "",
                textwrap.fill(f"varobs {' '.join(map(dynare_name, observed))};", 100, break_long_words=False),
            )
        if model.priors:
            yield from ("", "estimated_params;", *(_estimated(one, model) for one in model.priors), "end;")
        yield from ("", "stoch_simul(order=1, irf=0, nomoments, nocorr, nofunctions, nograph);")

    return "\n".join(lines()) + "\n"
