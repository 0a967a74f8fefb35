"""The balanced growth path."""

import numpy as np
import pandas as pd

from model_engine.errors import ModelError, listing
from model_engine.language.model import Model
from model_engine.solution.linear import CONSTANT, linear_forms
from model_engine.solution.structure import require_square


def steady_state(model: Model) -> pd.DataFrame:
    """`level` and `change` per period of each variable, from the equations' `!!` forms where given.

    Putting x(t) = level + change * t into sum_k A_k x(t+k) + c = 0 gives

        (sum_k A_k) level + (sum_k k A_k) change + c = 0,      (sum_k A_k) change = 0.

    A value that these leave free, such as the level of a price index, is NaN.
    """
    require_square(model, model.variables, model.equations)
    size = len(model.variables)
    position = {name: index for index, name in enumerate(model.variables)}
    system, target = np.zeros((2 * size, 2 * size)), np.zeros(2 * size)
    for row, form in enumerate(linear_forms(model, (equation.steady for equation in model.equations))):
        target[row] = -form.get(CONSTANT, 0.0)
        for (name, shift), weight in form.items():
            if name in position:
                system[row, position[name]] += weight
                system[row, size + position[name]] += weight * shift
                system[size + row, size + position[name]] += weight
    left, singular, right = np.linalg.svd(system)
    rank = int(np.sum(singular > 1e-11 * singular[0]))
    values = right[:rank].T @ (left[:, :rank].T @ target / singular[:rank])
    miss = np.abs(system @ values - target).reshape(2, size).max(axis=0)
    if miss.max() > 1e-8 * max(1.0, np.abs(target).max()):
        failing = (model.equations[row] for row in np.argsort(-miss) if miss[row] > 0.01 * miss.max())
        raise ModelError(
            f"{model.name} has no balanced growth path. These equations cannot all hold on one:\n  "
            + listing(failing, separator="\n  ")
        )
    values[np.abs(values) < 1e-11] = 0.0
    values[np.linalg.norm(right[rank:], axis=0) > 1e-7] = np.nan
    index = pd.Index(model.variables, name="variable")
    return pd.DataFrame({"level": values[:size], "change": values[size:]}, index=index)
