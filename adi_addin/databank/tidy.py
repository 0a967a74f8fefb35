"""Reads and checks tidy files: country,series,period,value,unit,source."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from adi_addin.databank.catalogue import Catalogue, SeriesKind, unknown_series
from adi_addin.databank.databank import Databank, Key, Published
from adi_addin.definitions import Country
from adi_addin.tables import parse_period, read_table
from model_engine.errors import InputError, listing, suggest

# Belarusian prices rose eightfold in 1995; a slip of unit is a hundredfold or more.
_LARGEST_JUMP = 50
_LARGEST_RATIO = 500


class _Row(NamedTuple):
    period: pd.Period
    value: float
    unit: str
    source: str
    place: str


def data_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder of data.")
    found = sorted(
        path for path in folder.iterdir() if path.suffix.lower() == ".csv" and path.name[0] not in ".~"
    )
    if not found:
        raise InputError(f"{folder}: holds no CSV files (country,series,period,value,unit,source).")
    return found


def read_databank(folder: Path, catalogue: Catalogue, countries: Mapping[str, Country]) -> Databank:
    kinds, codes = catalogue.kinds(), [*countries, *catalogue.partners]
    # Keyed by the ordinal, since hashing a Period is slow.
    groups: dict[Key, dict[int, _Row]] = defaultdict(dict)
    for path in data_files(folder):
        table = read_table(path, ("country", "series", "period", "value", "unit"), numbers=("value",))
        source_column = next((name for name in table.columns if name.lower() == "source"), "")
        for place, row in table.rows:
            country, name = row["country"].lower(), row["series"].lower()
            if country not in codes:
                hint = suggest(country, codes) or f" The codes are {', '.join(codes)}."
                raise InputError(f"{place}: '{row['country']}' is not a known country.{hint}")
            if name not in kinds:
                raise unknown_series(row["series"], kinds, place)
            period = parse_period(row["period"], place)
            value = table.number(row["value"], place)
            if value is None:
                continue
            rows = groups[country, name, period.freqstr[0]]
            if period.ordinal in rows:
                raise InputError(
                    f"{place}: {country} {name} for {period} is also at {rows[period.ordinal].place}."
                )
            rows[period.ordinal] = _Row(
                period, value, " ".join(row["unit"].split()), row.get(source_column, ""), place
            )
    series = {}
    for (country, name, frequency), rows in groups.items():
        currency = countries[country].currency if country in countries else "USD"
        series[country, name, frequency] = _published(f"{country} {name}", rows, kinds[name], currency)
    databank = Databank(series, kinds)
    _require_one_scale(databank, groups)
    return databank


def _published(title: str, rows: dict[int, _Row], kind: SeriesKind, currency: str) -> Published:
    ordered = [rows[ordinal] for ordinal in sorted(rows)]
    first = before = ordered[0]
    for row in ordered:
        if row.unit.lower() != first.unit.lower():
            raise InputError(
                f"{row.place}: {title} mixes units: '{row.unit}' here, '{first.unit}' at {first.place}."
            )
        kind.require_possible(row.value, f"{row.place} ({title})")
        if (
            kind.positive
            and not kind.erratic
            and max(row.value / before.value, before.value / row.value) > _LARGEST_JUMP
        ):
            raise InputError(
                f"{row.place}: {title} jumps to {row.value:g} in {row.period} from {before.value:g} at "
                f"{before.place}. That looks like a change of unit."
            )
        before = row
    factor, unit = kind.convert(first.unit, currency, f"{first.place} ({title})")
    values = pd.Series(
        [row.value * factor for row in ordered], pd.PeriodIndex([row.period for row in ordered])
    )
    return Published(values, unit, listing((row.source for row in rows.values() if row.source), 2))


def _require_one_scale(databank: Databank, groups: dict[Key, dict[int, _Row]]) -> None:
    """Catches a whole series that is a thousand times too large or small for the country's GDP."""
    for (country, name, frequency), one in databank.series.items():
        kind = databank.kinds[name]
        if frequency != "Y" or kind.measure not in ("lcu", "usd"):
            continue
        gdp = databank.values(country, "gdp_nominal", "Y")
        if kind.measure == "usd":
            gdp = gdp / databank.values(country, "exchange_rate", "Y")
        ratios = (100 * one.values / gdp).abs().dropna()
        if len(ratios) and (
            ratios.max() > _LARGEST_RATIO or (kind.positive and not kind.erratic and ratios.max() < 0.05)
        ):
            year = ratios.idxmax()
            raise InputError(
                f"{groups[country, name, frequency][year.ordinal].place}: {country} {name} is "
                f"{ratios.max():,.3f}% of GDP in {year}. Check its unit and that of gdp_nominal."
            )
