"""What is believed of a parameter before the data are seen."""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from model_engine.errors import ModelError, suggest
from model_engine.text import read_text

SHAPES = ("normal", "beta", "gamma", "inverse_gamma", "inverse_gamma2", "uniform", "flat")


@dataclass(frozen=True)
class Prior:
    """A distribution by its mean and standard deviation, as in Dynare.

    `inverse_gamma` is for a standard deviation, and `inverse_gamma2` for a variance. `support` moves a beta
    from (0, 1) or a gamma from zero, or gives a uniform's ends. `bounds` only cut the prior off.
    """

    name: str
    shape: str
    mean: float = math.nan
    std: float = math.nan
    support: tuple[float, float] | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    start: float | None = None


def read_priors(path: Path) -> tuple[Prior, ...]:
    """A TOML file of lines such as rho = { shape = "beta", mean = 0.7, std = 0.1 }."""
    text = read_text(path)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise ModelError(f"{path}: is not valid TOML: {error}.") from None
    priors, keys = [], ("shape", "mean", "std", "support", "bounds", "start")
    for name, given in table.items():
        for key in (key for key in (given if isinstance(given, dict) else ()) if key not in keys):
            raise ModelError(f"{path}: {name}: '{key}' is not one of {', '.join(keys)}.{suggest(key, keys)}")
        try:
            numbers: dict[str, Any] = {
                key: float(given[key]) for key in ("mean", "std", "start") if key in given
            }
            for key in (key for key in ("support", "bounds") if key in given):
                low, high = given[key]
                numbers[key] = (float(low), float(high))
            priors.append(Prior(name, str(given["shape"]), **numbers))
        except (TypeError, ValueError, KeyError):
            raise ModelError(
                f'{path}: write it as {name} = {{ shape = "beta", mean = 0.7, std = 0.1, bounds = [0, 1] }}.'
            ) from None
    return tuple(priors)
