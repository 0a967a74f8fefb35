"""Periods as users write them: 2014, 2014Q3 or 2014-07."""

import re
from functools import lru_cache

import pandas as pd

from model_engine.errors import InputError

_PERIOD = re.compile(r"([12]\d{3})(?:\.0+|Y|[-\s:]?Q([1-4])|(?:-|M)(0?[1-9]|1[0-2]))?", re.IGNORECASE)


@lru_cache(maxsize=8192)
def _parse(text: str) -> pd.Period:
    match = _PERIOD.fullmatch(text.strip())
    if not match:
        raise InputError(f"'{text}' is not a period. Write a year, quarter or month: 2014, 2014Q3, 2014-07.")
    year, quarter, month = match.groups()
    if quarter:
        return pd.Period(year=int(year), quarter=int(quarter), freq="Q")
    return pd.Period(year=int(year), month=int(month or 1), freq="M" if month else "Y")


def as_period(period: str | int | pd.Period) -> pd.Period:
    return period if isinstance(period, pd.Period) else _parse(str(period))


def span(period: pd.Period, frequency: str) -> list[pd.Period]:
    """The periods of a model's frequency that make up `period`: a year's quarters, or a quarter itself."""
    first, last = period.asfreq(frequency, "start"), period.asfreq(frequency, "end")
    if first.asfreq(period.freq, "start") != last.asfreq(period.freq, "end"):
        raise InputError(f"{period} is shorter than the model's period, such as {first}.")
    return [first + step for step in range(last.ordinal - first.ordinal + 1)]
