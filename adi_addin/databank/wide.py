"""Reads a table with a period column and one column for each variable."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from adi_addin.tables import parse_period, read_table
from model_engine.errors import InputError, suggest


def read_wide(path: Path, variables: Sequence[str]) -> pd.DataFrame:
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
        if period.freq != next(iter(rows), period).freq:
            raise InputError(f"{place}: {period} is not of the same frequency as {next(iter(rows))}.")
        rows[period] = [table.number(cells[name], f"{place}, {name}") for name in columns]
    if not rows:
        raise InputError(f"{path}: has a header but no data.")
    return pd.DataFrame(list(rows.values()), pd.PeriodIndex(list(rows)), columns, dtype=float)
