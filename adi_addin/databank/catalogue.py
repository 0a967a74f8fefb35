"""The series that data may hold, their units and the values that they can take."""

import re
from typing import Literal

from pydantic import Field

from adi_addin.definitions import Strict
from model_engine.errors import InputError, suggest

RATIO = "_pct_gdp"

_BILLIONS = {"thousand": 1e-6, "m": 1e-3, "mn": 1e-3, "mln": 1e-3, "million": 1e-3, "millions": 1e-3}
_BILLIONS |= {"bn": 1.0, "bln": 1.0, "billion": 1.0, "billions": 1.0, "trn": 1e3, "trillion": 1e3}


class SeriesKind(Strict):
    label: str
    measure: Literal["lcu", "usd", "volume", "index", "price", "exchange_rate", "percent", "growth", "ratio"]
    nature: Literal["flow", "stock", "average"]
    positive: bool = False
    erratic: bool = False

    def convert(self, unit: str, currency: str, place: str) -> tuple[float, str]:
        """The factor that brings this unit to the one used throughout, and that unit's name."""
        words = re.findall(r"%|\w+", unit.lower())
        if self.measure in ("lcu", "usd"):
            wanted = "USD" if self.measure == "usd" else currency
            scales = [_BILLIONS[word] for word in words if word in _BILLIONS]
            if wanted.lower() not in words or len(scales) != 1:
                raise InputError(
                    f"{place}: the unit must be like '{wanted} bn' or '{wanted} m', not '{unit}'."
                )
            return scales[0], f"{wanted} bn"
        if self.measure == "exchange_rate" and not unit.lower().startswith(f"{currency.lower()} per usd"):
            raise InputError(f"{place}: the unit must be '{currency} per USD', not '{unit}'.")
        if self.measure in ("percent", "growth", "ratio") and not {"%", "percent", "cent"} & set(words):
            raise InputError(f"{place}: the unit must be in percent ('%'), not '{unit}'.")
        return 1.0, unit

    def require_possible(self, value: float, place: str) -> None:
        if self.positive and value <= 0:
            raise InputError(f"{place}: {self.label.lower()} must be above zero, not {value:g}.")
        if self.measure == "growth" and value <= -100:
            raise InputError(f"{place}: a growth rate must be above -100%, not {value:g}.")


class Catalogue(Strict):
    partners: list[str]
    sources: dict[str, str] = Field(default_factory=dict)
    series: dict[str, SeriesKind]

    def publisher(self, tag: str) -> str:
        return next((f"{name} ({tag})" for start, name in self.sources.items() if tag.startswith(start)), tag)

    def kinds(self) -> dict[str, SeriesKind]:
        """Every series, each amount of money followed by its ratio to GDP."""
        found = {}
        for name, kind in self.series.items():
            found[name] = kind
            if kind.measure in ("lcu", "usd"):
                found[name + RATIO] = kind.model_copy(update={"measure": "ratio", "nature": "average"})
        return found


def unknown_series(name: str, known: dict[str, SeriesKind], place: str) -> InputError:
    hint = suggest(name, known) or " docs/data.md lists the series and says how to add one."
    return InputError(f"{place}: '{name}' is not a known series.{hint}")
