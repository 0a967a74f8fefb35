"""The quarterly projection: history smoothed, then forecast, under the model judgement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adi_addin.rounds.evidence import Evidence
from adi_addin.rounds.mapping import ModelSeries, for_country
from model_engine.errors import InputError, listing
from model_engine.filtering.smoother import History, Observation, smooth
from model_engine.forecasting.conditional import forecast
from model_engine.forecasting.plan import Condition, Plan, Shock
from model_engine.solution.solver import Solution


@dataclass(frozen=True)
class View:
    """Judgement on a variable or shock of the model, in the units of `series`."""

    series: ModelSeries
    variable: str
    period: pd.Period
    value: float
    by: tuple[str, ...]
    anticipated: bool
    label: str

    @property
    def when(self) -> pd.Period:
        at_end = self.series.year == "end"
        return self.period.asfreq("Q", "end") if at_end else self.period

    @property
    def since(self) -> int:
        return 4 if self.series.form == "growth" else 0


@dataclass(frozen=True)
class Projection:
    """`variables` is NaN where a level is unidentified; `paths` has some value there, good for growth."""

    variables: pd.DataFrame
    paths: pd.DataFrame
    observed: pd.DataFrame
    origin: pd.Period

    def shown(self, series: ModelSeries, country: str, frequency: str) -> pd.Series:
        table = self.variables if series.form == "level" else self.paths
        return series.shown(table[for_country(series.variable, country)], frequency)

    def is_observed(self, variable: str, frequency: str) -> NDArray[np.bool_]:
        """Whether quarterly data cover each whole period."""
        seen = np.zeros(len(self.variables), dtype=bool)
        if variable in self.observed:
            seen |= self.observed[variable].to_numpy()
        return np.asarray(seen.reshape(-1, 4).all(axis=1)) if frequency == "Y" else seen


def project(solution: Solution, evidence: Evidence, views: Sequence[View], last: pd.Period) -> Projection:
    origin, model = evidence.quarterly.index[-1], solution.model
    past = [view for view in views if view.period.asfreq("Q", "end") <= origin]
    data = evidence.quarterly.copy()
    for view in past:
        if view.variable in data and view.when.freqstr[0] == "Q" and not view.since:
            data.loc[view.when, view.variable] = np.nan
    history = _smooth(solution, replace(evidence, quarterly=data), past)

    ahead = [view for view in views if view not in past]
    shocks = tuple(
        Shock(view.variable, view.period, view.value, view.anticipated, view.label)
        for view in ahead
        if view.variable in model.shocks
    )
    ahead = [view for view in ahead if view.variable not in model.shocks]
    wanted = np.array([view.series.to_model(view.value) for view in ahead])
    index, targets = pd.period_range(data.index[0], last, name="period"), wanted.copy()
    # The model averages logarithms and users average levels. The small difference is iterated away.
    for _ in range(100):
        conditions = tuple(
            Condition(view.variable, view.when, target, view.by, view.anticipated, view.since, view.label)
            for view, target in zip(ahead, targets, strict=True)
        )
        future = forecast(solution, history, last.ordinal - origin.ordinal, Plan(shocks, conditions))
        numbers = np.vstack([history.path, future.path])[:, : len(model.variables)]
        paths = pd.DataFrame(numbers, index=index, columns=list(model.variables))
        with np.errstate(all="ignore"):
            reached = [view.series.shown(paths[view.variable], view.period.freqstr[0]) for view in ahead]
            got = [
                view.series.to_model(values[view.period]) for view, values in zip(ahead, reached, strict=True)
            ]
        misses = wanted - got
        if np.all(np.abs(misses) < 1e-10):
            variables = pd.concat([history.variables, future.variables])
            return Projection(variables, paths, data.notna().reindex(index, fill_value=False), origin)
        if not np.isfinite(misses).all():
            break
        targets += misses
    unmet = (view.label for view, miss in zip(ahead, misses, strict=True) if not abs(miss) < 1e-10)
    raise InputError(
        "No path of the model meets this judgement. Check its units:\n  " + listing(unmet, 8, "\n  ")
    )


def _smooth(solution: Solution, evidence: Evidence, views: list[View]) -> History:
    judged = [
        Observation(view.variable, view.when, view.series.to_model(view.value), 0, view.since, view.label)
        for view in views
    ]
    replaced = {(one.name, str(one.period)) for one in judged}
    others = [one for one in evidence.others if (one.name, str(one.period)) not in replaced]
    for view in views:
        quarters = evidence.quarterly.get(view.variable)
        if quarters is not None and view.when.freqstr[0] == "Y":
            years = [view.when.year - 1, view.when.year] if view.since else [view.when.year]
            if quarters[quarters.index.year.isin(years)].notna().all():
                raise InputError(
                    f"{view.label}: quarterly data already settle that year. Judge its quarters, or "
                    "revise the data."
                )
    return smooth(solution, evidence.quarterly, [*others, *judged], evidence.shock_sizes)
