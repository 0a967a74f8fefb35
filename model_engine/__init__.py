"""Linear rational-expectations models: read, solve, smooth and forecast. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from model_engine.errors import InputError, ModelError

if TYPE_CHECKING:
    from model_engine.filtering.smoother import Observation, smooth
    from model_engine.forecasting.conditional import forecast
    from model_engine.forecasting.plan import Condition, Plan, Shock
    from model_engine.forecasting.responses import impulse_responses
    from model_engine.language.loading import load_model
    from model_engine.solution.solver import solve
    from model_engine.solution.steady import steady_state

__all__ = [
    "Condition",
    "InputError",
    "ModelError",
    "Observation",
    "Plan",
    "Shock",
    "forecast",
    "impulse_responses",
    "load_model",
    "smooth",
    "solve",
    "steady_state",
]

# Imported on first use, so that `adi --help` does not wait for scipy.
_HOMES = {
    "Condition": "forecasting.plan",
    "Observation": "filtering.smoother",
    "Plan": "forecasting.plan",
    "Shock": "forecasting.plan",
    "forecast": "forecasting.conditional",
    "impulse_responses": "forecasting.responses",
    "load_model": "language.loading",
    "smooth": "filtering.smoother",
    "solve": "solution.solver",
    "steady_state": "solution.steady",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
