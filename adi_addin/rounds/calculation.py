"""From data and judgement to the projection and every country's accounts. Touches no file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from adi_addin.accounts.country import Accounts, work_out
from adi_addin.accounts.grid import Timeline
from adi_addin.databank.databank import Databank
from adi_addin.rounds.doubts import doubts
from adi_addin.rounds.evidence import gather, last_quarters
from adi_addin.rounds.given import data_cells, model_cells
from adi_addin.rounds.judgement import Judgement
from adi_addin.rounds.meaning import Interpreter, address_of
from adi_addin.rounds.projection import Projection, project, settled_by_data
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

    applied, horizon = [], pd.Period(year=timeline.last, quarter=4, freq="Q")
    for one in judgement:
        last = origin if one.kind == "data" else horizon
        if one.period and (one.period.year < timeline.first or one.period.asfreq("Q", "end") > last):
            notices.append(f"{one}: kept but not applied, as it lies outside {timeline.first} to {last}.")
        else:
            applied.append(one)
    databank = published.until(origin) if origin < as_of else published
    for one in applied:
        if one.kind == "data" and one.period and one.value is not None:
            databank = databank.revised(one.country, one.series, one.period, one.value)

    progress("Solving the model")
    on_model = [one for one in applied if one.kind == "model"]
    parameters = {one.series: one.value or 0.0 for one in on_model if interpreter.is_model_parameter(one)}
    solution = solve(system.model.with_parameters(parameters))
    progress("Reading history and projecting")
    evidence = gather(databank, system.mapping, solution.model, system.countries, quarters)
    views = []
    for one in (one for one in on_model if one.series not in parameters):
        view = interpreter.view(one)
        if settled_by_data(view, evidence):
            applied.remove(one)
            notices.append(f"{one}: kept but not applied, as data now cover that period. Delete the row.")
            continue
        views.append(view)
        if view.end <= origin:
            notices.append(f"{one}: is in the past, so it changes the model's reading of history.")
    projection = project(solution, evidence, views, horizon)

    accounts = {}
    for code, country in system.countries.items():
        progress(f"Accounts of {country.name}")
        mine = [one for one in applied if one.country == code and one.kind != "model" and one.is_annual]
        judged = {address_of(one): one.value or 0.0 for one in mine}
        given = data_cells(databank, code, system, timeline) | model_cells(projection, code, system)
        try:
            accounts[code] = work_out(system.blueprints[code], timeline, given, settings.shrinkage, judged)
        except InputError as error:
            raise InputError(f"{country.name}: {error}") from None
        notices += doubts(applied, code, accounts[code], system.model_series[code])
    return Calculation(system, databank, projection, accounts, applied, caveats, list(dict.fromkeys(notices)))
