"""A build's results as tables."""

import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from adi_addin.rounds.calculation import Calculation


@dataclass(frozen=True, repr=False)
class Result:
    """What `build` and `check` return.

    accounts    country, series, period, value, unit, status
    projection  the model's variables by quarter; NaN where the data do not identify a level
    checks      country, check, kind, result, years, worst, unit, description
    filed       what was taken from the workbooks into judgement.csv
    notices     what the reader should know, including all that was not carried over
    workbooks   each country's file, and `backup` the folder with the old ones; from `build` only
    """

    accounts: pd.DataFrame
    projection: pd.DataFrame
    checks: pd.DataFrame
    filed: tuple[str, ...]
    notices: tuple[str, ...]
    workbooks: dict[str, Path]
    backup: Path | None = None

    @property
    def ok(self) -> bool:
        """Whether every identity holds. Warnings do not count."""
        return not (self.checks["result"] == "conflict").any()

    def series(self, country: str, name: str) -> pd.Series:
        """One line of the accounts, by year."""
        rows = self.accounts[(self.accounts["country"] == country) & (self.accounts["series"] == name)]
        if rows.empty:
            raise KeyError(f"The accounts of '{country}' have no series '{name}'.")
        return pd.Series(
            rows["value"].to_numpy(), pd.PeriodIndex(rows["period"].astype(str), freq="Y"), name=name
        )

    def __repr__(self) -> str:
        return f"<Result: {', '.join(self.accounts['country'].unique())}; {'ok' if self.ok else 'conflicts'}>"


def accounts_table(result: Calculation) -> pd.DataFrame:
    rows = [
        (code, key, year, value, line.unit, accounts.cells[key, year].status)
        for code, accounts in result.accounts.items()
        for key, line in accounts.blueprint.lines.items()
        for year in accounts.timeline.years
        if not math.isnan(value := accounts.values.get((key, year), math.nan))
    ]
    return pd.DataFrame(rows, columns=["country", "series", "period", "value", "unit", "status"])


def projection_rows(result: Calculation) -> list[tuple[str, str, float, str]]:
    """series, period, value, status. An estimate is the model's reading of a past quarter."""
    projection, rows = result.projection, []
    quarters = [(str(quarter), quarter > projection.origin) for quarter in projection.variables.index]
    for name, values in projection.variables.items():
        for (quarter, ahead), value, seen in zip(
            quarters, values, projection.is_observed(name, "Q"), strict=True
        ):
            if not math.isnan(value):
                rows.append((name, quarter, value, "forecast" if ahead else "actual" if seen else "estimate"))
    return rows


def checks_table(result: Calculation) -> pd.DataFrame:
    rows = []
    for code, accounts in result.accounts.items():
        for check in accounts.checks:
            years = accounts.failing_years(check)
            if check.kind == "typed" and not years:
                continue
            values = [accounts.values[check.key, year] for year in years or check.rules]
            outcome = "ok" if not years else "warning" if check.kind == "warning" else "conflict"
            worst = max(values, key=check.excess, default=math.nan)
            text = check.complaint if years else check.label
            name = check.key.split(".", 1)[1]
            rows.append((code, name, check.kind, outcome, " ".join(map(str, years)), worst, check.unit, text))
    return pd.DataFrame(
        rows, columns=["country", "check", "kind", "result", "years", "worst", "unit", "description"]
    )
