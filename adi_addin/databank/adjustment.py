"""Seasonal adjustment and trends of quarterly series. Holes are bridged for the purpose, then reopened."""

import pandas as pd

FEWEST_QUARTERS = 12


def _bridged(series: pd.Series) -> pd.Series:
    return series.reindex(pd.period_range(series.index[0], series.index[-1])).interpolate()


def seasonally_adjusted(logs: pd.Series) -> pd.Series:
    """Less its STL seasonal. The fit is robust, so that a crisis is not taken for a season."""
    from statsmodels.tsa.seasonal import STL

    whole = _bridged(logs)
    seasonal = STL(whole.to_numpy(), period=4, seasonal=7, robust=True).fit().seasonal
    return (whole - seasonal).reindex(logs.index)


def hp_gap(logs: pd.Series) -> pd.Series:
    """The Hodrick-Prescott cycle, with the usual smoothing of 1600."""
    from statsmodels.tsa.filters.hp_filter import hpfilter

    whole = _bridged(logs)
    return pd.Series(hpfilter(whole.to_numpy(), 1600)[0], index=whole.index).reindex(logs.index)
