"""Reads a forecast's plan from a table with a row for each shock or condition."""

import re
from pathlib import Path

import pandas as pd

from adi_addin.tables import Table, parse_period, parse_yes_or_no, read_table
from model_engine.errors import InputError, suggest
from model_engine.forecasting.plan import Condition, Plan, Shock
from model_engine.language.model import Model
from model_engine.periods import span

REQUIRED, OPTIONAL = ("name", "period", "value"), ("by", "anticipated", "std")


def read_plan(path: Path, model: Model, frequency: str) -> Plan:
    """A shock's name gives that shock, and a variable's a condition. Each is labelled with its line."""
    table = read_table(path, REQUIRED, ("value", "std"))
    for column in table.columns:
        if column.lower() not in REQUIRED + OPTIONAL:
            hint = suggest(column, OPTIONAL) or f" It has {', '.join(REQUIRED + OPTIONAL)}."
            raise InputError(f"{path}: a plan has no column '{column}'.{hint}")
    items: dict[tuple[str, pd.Period, bool], Shock | Condition] = {}
    for place, cells in table.rows:
        named = {column.lower(): text for column, text in cells.items()}
        item = _item(table, place, dict.fromkeys(OPTIONAL, "") | named, model, frequency)
        # A shock may be part news and part surprise. Otherwise a repeated row would count twice.
        key = item.name, item.period, isinstance(item, Shock) and item.anticipated
        if key in items:
            raise InputError(f"{item}: repeats {items[key]}.")
        items[key] = item
    return Plan(
        tuple(item for item in items.values() if isinstance(item, Shock)),
        tuple(item for item in items.values() if isinstance(item, Condition)),
    )


def _item(table: Table, place: str, cells: dict[str, str], model: Model, frequency: str) -> Shock | Condition:
    name, period = cells["name"], parse_period(cells["period"], place)
    if name not in (known := model.variables + model.shocks):
        hint = suggest(name, known)
        raise InputError(f"{place}: '{name}' is not a transition variable or shock of {model.name}.{hint}")
    try:
        span(period, frequency)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    value, std = (table.number(cells[column], f"{place}, {column}") for column in ("value", "std"))
    if value is None:
        raise InputError(f"{place}: the value is missing.")
    anticipated = parse_yes_or_no(cells["anticipated"], place)
    by, label = tuple(re.findall(r"[^\s,;+]+", cells["by"])), f"{place} ({name} in {period})"
    if name in model.shocks:
        if by or std:
            raise InputError(f"{place}: {name} is a shock, and only a variable takes by or std.")
        return Shock(name, period, value, anticipated, label)
    for shock in by:
        if shock not in model.shocks:
            hint = suggest(shock, model.shocks)
            raise InputError(f"{place}: '{shock}' is not a shock of {model.name}.{hint}")
    if std is not None and std < 0:
        raise InputError(f"{place}: std cannot be negative.")
    return Condition(name, period, value, by, anticipated, label=label, std=std or 0.0)
