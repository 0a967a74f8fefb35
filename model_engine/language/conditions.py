"""Works out the conditions and ranges of !if, !switch and !for, on numbers and texts."""

import re
from collections.abc import Mapping

import numpy as np

from model_engine.errors import ModelError, suggest
from model_engine.language.expression import OPERATIONS, Expression, Name, Number
from model_engine.language.parser import QUOTED, parse_expression

# Each is true if its first argument equals any other.
_MATCHES = dict.fromkeys(("strcmp", "strcmpi", "isequal", "ismember"), (2, 999))


def condition_value(text: str, place: str, settings: Mapping[str, float | str], used: set[str]) -> float:
    """Adds to `used` the settings that it reads."""
    known: dict[str, float | str] = {"true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}

    def named(match: re.Match[str]) -> str:
        known[name := f"text_{len(known)}"] = match[0][1:-1]
        return name

    def value(node: Expression) -> float | str:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Name):
            if node.name in known:
                return known[node.name]
            if node.name not in settings:
                hint = suggest(node.name, settings) or f" Give it one, as in --set {node.name}=1."
                raise ModelError(f"{place}: '{node.name}' has no value.{hint}")
            used.add(node.name)
            return settings[node.name]
        parts = [value(part) for part in node.arguments]
        texts, compares = (
            sum(isinstance(part, str) for part in parts),
            node.function in (*_MATCHES, "==", "!="),
        )
        if texts and not (compares and texts == len(parts)):
            raise ModelError(f"{place}: a text can only be compared with a text, but this has {parts}.")
        if node.function in _MATCHES:
            first, *others = (str(part).lower() if node.function == "strcmpi" else part for part in parts)
            return float(first in others)
        return float(parts[0] if node.function == "any" else OPERATIONS[node.function](*parts))

    plain = re.sub(r"[{}]|^\s*<|>\s*$", " ", re.sub(QUOTED, named, text))
    with np.errstate(all="ignore"):
        result = value(parse_expression(" ".join(plain.split()), place, _MATCHES | {"any": (1, 1)}))
    if isinstance(result, str):
        raise ModelError(f"{place}: expected a number or a comparison, not the text '{result}'.")
    return float(result)
