"""Prints an expression as a spreadsheet formula."""

from collections.abc import Callable

from model_engine.language.expression import Call, Expression, Name, Number

_STRENGTH = {"<": 1, "<=": 1, ">": 1, ">=": 1, "==": 1, "!=": 1, "+": 2, "-": 2, "*": 3, "/": 3, "^": 4}
_SYMBOLS = {"==": "=", "!=": "<>"}
_FUNCTIONS = {"log": "LN", "given": "ISNUMBER"}


def literal(value: float) -> str:
    """Spreadsheets keep fifteen digits."""
    text = f"{value + 0.0:.15g}".upper()
    return f"({text})" if value < 0 else text


def formula(expression: Expression, reference: Callable[[Name], str], within: int = 0) -> str:
    """`within` is how tightly the surrounding operator binds."""
    if isinstance(expression, Name):
        return reference(expression)
    if isinstance(expression, Number):
        return literal(expression.value)
    function, parts = expression.function, expression.arguments
    if function == "optional":
        return formula(parts[0], reference, within)
    if function == "neg":
        # A spreadsheet's minus binds tighter than its power, unlike anyone else's.
        text, strength = "-" + formula(parts[0], reference, 5), 3
    elif function in _STRENGTH:
        strength = _STRENGTH[function]
        left, right = formula(parts[0], reference, strength), formula(parts[1], reference, strength + 1)
        text = left + _SYMBOLS.get(function, function) + right
    elif function == "average" and _adjacent(expression):
        text, strength = (
            f"AVERAGE({formula(parts[0], reference)}:{formula(parts[-1], reference).split('!')[-1]})",
            9,
        )
    else:
        arguments = ",".join(formula(part, reference) for part in parts)
        text, strength = f"{_FUNCTIONS.get(function, function.upper())}({arguments})", 9
    return f"({text})" if strength < within else text


def _adjacent(average: Call) -> bool:
    shifts = [part.shift for part in average.arguments if isinstance(part, Name)]
    return len(shifts) > 1 and shifts[-1] - shifts[0] == len(shifts) - 1
