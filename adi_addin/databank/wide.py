"""Reads a table with a period column and one column for each variable."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from adi_addin.tables import parse_period, read_table
from model_engine.errors import InputError, suggest
from model_engine.filtering.smoother import Observation


def read_wide(path: Path, variables: Sequence[str]) -> tuple[pd.DataFrame, list[Observation]]:
    """The rows of the shortest period, and any longer ones as averages."""
    table = read_table(path, ("period",))
    columns = [name for name in table.columns if name != "period"]
    for name in columns:
        if name not in variables:
            raise InputError(
                f"{path}: the column '{name}' is not a variable of the model.{suggest(name, variables)}"
            )
    rows: dict[pd.Period, list[float | None]] = {}
    for place, cells in table.rows:
        period = parse_period(cells["period"], place)
        if period in rows:
            raise InputError(f"{place}: the period {period} appears twice.")
        rows[period] = [table.number(cells[name], f"{place}, {name}") for name in columns]
    if not rows:
        raise InputError(f"{path}: has a header but no data.")
    frequency = min((period.freqstr[0] for period in rows), key="MQY".index)
    ends = [period.asfreq(frequency, end) for period in rows for end in ("start", "end")]
    shortest = {period: values for period, values in rows.items() if period.freqstr[0] == frequency}
    data = pd.DataFrame(list(shortest.values()), pd.PeriodIndex(list(shortest)), columns, dtype=float)
    averages = [
        Observation(name, period, value)
        for period, values in rows.items()
        for name, value in zip(columns, values, strict=True)
        if period not in shortest and value is not None
    ]
    return data.reindex(pd.period_range(min(ends), max(ends), freq=frequency)), averages
