"""From data and judgement to the projection and every country's accounts. Touches no file."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adi_addin.accounts.country import Accounts, work_out
from adi_addin.accounts.grid import Cell, Status, Timeline
from adi_addin.accounts.lines import Address
from adi_addin.databank.databank import Databank
from adi_addin.rounds.evidence import gather, last_quarters
from adi_addin.rounds.judgement import Judgement
from adi_addin.rounds.mapping import ModelSeries, for_country
from adi_addin.rounds.meaning import Interpreter, address_of
from adi_addin.rounds.projection import Projection, project
from adi_addin.rounds.settings import as_quarter
from adi_addin.rounds.system import System
from model_engine.errors import InputError, listing
from model_engine.solution.solver import solve

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Calculation:
    """`applied` is the judgement that took effect. `caveats` concern the data, `notices` judgement."""

    system: System
    databank: Databank
    projection: Projection
    accounts: dict[str, Accounts]
    applied: list[Judgement]
    caveats: list[str]
    notices: list[str]


def calculate(
    system: System, published: Databank, judgement: Sequence[Judgement], progress: Progress
) -> Calculation:
    settings, interpreter = system.settings, Interpreter(system)
    caveats, notices = list[str](), list[str]()
    as_of = as_quarter(settings.as_of)
    published = published.until(as_of)
    ends = last_quarters(published, system.mapping, system.countries)
    members = (one for (country, _, _), one in published.series.items() if country in system.countries)
    origin = max(one.values.index[-1].asfreq("Q", "end") for one in members)
    quarters = settings.quarters(origin)
    timeline = Timeline(settings.first_year, (origin + 1).year - 1, origin.year + settings.horizon)
    if origin < as_of:
        caveats.append(
            f"The countries' data end in {origin}, so the forecast starts there and not in {as_of}."
        )
    if stale := [f"{system.countries[code].name} ({end})" for code, end in ends.items() if end < origin - 2]:
        caveats.append(
            f"GDP or prices end well before {origin} for {listing(stale)}. The model fills the gap from "
            "other series, so read those quarters as a forecast."
        )

    applied = []
    for one in judgement:
        last = origin if one.kind == "data" else pd.Period(year=timeline.last, quarter=4, freq="Q")
        if one.period and (one.period.year < timeline.first or one.period.asfreq("Q", "end") > last):
            notices.append(f"{one}: kept but not applied, as it lies outside {timeline.first} to {last}.")
        else:
            applied.append(one)
    databank = published.until(origin)
    for one in applied:
        if one.kind == "data" and one.period and one.value is not None:
            databank = databank.revised(one.country, one.series, one.period, one.value)

    progress("Solving the model")
    on_model = [one for one in applied if one.kind == "model"]
    parameters = {one.series: one.value or 0.0 for one in on_model if interpreter.is_model_parameter(one)}
    views = [interpreter.view(one) for one in on_model if one.series not in parameters]
    solution = solve(system.model.with_parameters(parameters))
    progress("Reading history and projecting")
    evidence = gather(databank, system.mapping, solution.model, system.countries, quarters)
    projection = project(solution, evidence, views, pd.Period(year=timeline.last, quarter=4, freq="Q"))

    accounts = {}
    for code, country in system.countries.items():
        progress(f"Accounts of {country.name}")
        mine = [one for one in applied if one.country == code and one.kind != "model" and one.is_annual]
        judged = {address_of(one): one.value or 0.0 for one in mine}
        given = _data_cells(databank, code, system, timeline) | _model_cells(projection, code, system)
        try:
            accounts[code] = work_out(system.blueprints[code], timeline, given, settings.shrinkage, judged)
        except InputError as error:
            raise InputError(f"{country.name}: {error}") from None
        for one in mine:
            if one.kind == "accounts" and accounts[code].grid.known(address_of(one)):
                notices.append(f"{one}: this judgement stands in place of a published value.")
    return Calculation(system, databank, projection, accounts, applied, caveats, notices)


def _data_cells(databank: Databank, code: str, system: System, timeline: Timeline) -> dict[Address, Cell]:
    cells = {}
    for name in system.blueprints[code].data_series:
        found = databank.find(code, name, "Y")
        for year, value in zip(found.values.index.year, found.values, strict=True) if found else ():
            if year >= timeline.first:
                cells[f"data.{name}", int(year)] = Cell("actual", True, float(value))
    return cells


def model_statuses(projection: Projection, series: ModelSeries, code: str, frequency: str) -> list[Status]:
    """Actual where quarterly data give the series; otherwise the model's estimate, then its forecast."""
    seen = projection.is_observed(for_country(series.variable, code), frequency)
    per_year = 4 if frequency == "Q" else 1
    if series.form == "growth":
        seen = seen & np.concatenate([np.zeros(per_year, dtype=bool), seen[:-per_year]])
    ended = (projection.origin.ordinal + 1 - projection.variables.index[0].ordinal) * per_year // 4
    return [
        "forecast" if index >= ended else "actual" if data else "estimate" for index, data in enumerate(seen)
    ]


def _model_cells(projection: Projection, code: str, system: System) -> dict[Address, Cell]:
    cells = {}
    for name, series in system.model_series[code].items():
        values = projection.shown(series, code, "Y")
        if series.lowest:
            values = pd.concat([projection.shown(series, one, "Y") for one in system.countries], axis=1).min(
                axis=1
            )
        if values.isna().all():
            raise InputError(
                f"The data say nothing of {series.label.lower()} ({name}), which '{code}' needs."
            )
        statuses = model_statuses(projection, series, code, "Y")
        firm = projection.is_observed(for_country(series.rests_on, code), "Y") | (not series.rests_on)
        for year, value, status, rests in zip(values.index.year, values, statuses, firm, strict=True):
            if math.isinf(value) or (series.form == "level" and value == 0):
                raise InputError(
                    f"The model's {name} for '{code}' runs out of range. Check the model judgement."
                )
            if not math.isnan(value):
                status = "estimate" if series.lowest and status == "actual" else status
                cell = Cell(status, bool(rests) and status != "forecast", float(value))
                cells[f"model.{name}", int(year)] = cells[f"built.{name}", int(year)] = cell
    return cells
