"""adi model solve, irf and smooth."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import model_engine
from adi_addin.cli.output import assignments, notify, print_by_period, print_frame, print_table, say

if TYPE_CHECKING:
    from model_engine.filtering.smoother import History
    from model_engine.language.model import Model as Parsed
    from model_engine.solution.solver import Solution

app = typer.Typer(help="Work with a model on its own.", no_args_is_help=True)

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="An IRIS or Dynare model file; or ism, belarus-qpm, demur, russia-cror or belarus-ecm.",
    ),
]
Data = Annotated[
    Path, typer.Argument(metavar="DATA", help="CSV: period, and a column for each observed variable.")
]
Parameters = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A flat JSON or TOML table. A shock's size is std_<shock>."),
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="One parameter. Repeatable.")
]


def loaded(model: str, parameters: Path | None, settings: list[str] | None) -> "Parsed":
    from adi_addin.tables import parse_number
    from model_engine.language.loading import read_parameters

    values = read_parameters(parameters) if parameters else {}
    for name, text in assignments(settings).items():
        text = {"true": "1", "false": "0"}.get(text.strip().lower(), text.strip(" '\""))
        values[name] = text if text[:1].isalpha() else parse_number(text, f"--set {name}", ".")
    return model_engine.load_model(model, values)


def _solution(parsed: "Parsed") -> "Solution":
    from threadpoolctl import threadpool_limits

    from model_engine.solution.solver import solve

    with threadpool_limits(1):
        return solve(parsed)


def solved(model: str, parameters: Path | None, settings: list[str] | None) -> "Solution":
    return _solution(loaded(model, parameters, settings))


def smoothed(solution: "Solution", data: Path) -> "History":
    from adi_addin.databank.wide import read_wide

    model = solution.model
    return model_engine.smooth(solution, *read_wide(data, model.measurement_variables + model.variables))


@app.command()
def solve(model: Model, parameters: Parameters = None, settings: Settings = None) -> None:
    """Size, roots and steady state. A level is empty where the variable trends or is not pinned down."""
    from model_engine.systems.ordering import is_system
    from model_engine.systems.responses import overview

    if is_system(parsed := loaded(model, parameters, settings)):
        summary = overview(parsed)
        notify(summary.attrs["notices"])
        return print_frame(summary)
    solution = _solution(parsed)
    stable = solution.roots[solution.unit_roots :]
    say(
        f"{parsed.name}: {len(parsed.equations)} equations, {len(parsed.shocks)} shocks, "
        f"{len(parsed.measurement_variables)} measurement variables, {len(solution.states)} states.\n"
        f"One stable solution: {solution.forward_looking} forward-looking roots, {solution.unit_roots} unit "
        f"roots, largest stable root {max(stable, default=0):.4f}."
    )
    steady = model_engine.steady_state(parsed)
    print_table(
        ("variable", "level", "change_per_period", "description"),
        (
            (name, level, change, parsed.descriptions.get(name, ""))
            for name, level, change in steady.itertuples()
        ),
    )


@app.command()
def irf(
    model: Model,
    shock: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeatable. Default: all.")] = None,
    horizon: Annotated[int, typer.Option(min=1, max=1000, help="Periods, counted from 0.")] = 20,
    parameters: Parameters = None,
    settings: Settings = None,
) -> None:
    """Responses to unit shocks."""
    from model_engine.systems.ordering import is_system
    from model_engine.systems.responses import baseline_responses

    if is_system(parsed := loaded(model, parameters, settings)):
        table = baseline_responses(parsed, shock or (), horizon)
        notify(table.attrs["notices"])
    else:
        table = model_engine.impulse_responses(_solution(parsed), shock or (), horizon)
    rows = (
        (name, variable, step, value)
        for name, responses in table.groupby(level="shock", sort=False)
        for variable, path in zip(table.columns, responses.to_numpy().T.tolist(), strict=True)
        for step, value in enumerate(path)
    )
    print_table(("shock", "variable", "horizon", "response"), rows)


@app.command()
def smooth(
    model: Model,
    data: Data,
    parameters: Parameters = None,
    settings: Settings = None,
) -> None:
    """Smoothed variables and shocks. A level that the data cannot identify is left empty."""
    history = smoothed(solved(model, parameters, settings), data)
    table = history.variables.join(history.shocks)
    if unidentified := list(table.columns[table.isna().any()]):
        say(f"The data do not identify the level of: {', '.join(unidentified)}.")
    print_by_period(table)
