"""The exact diffuse Kalman smoother, on plain arrays.

    s(t) = T s(t-1) + c + R e(t),    e(t) ~ N(0, diag(sizes(t))^2)
    y(t) = Z(t) s(t-1) + D(t) e(t) + u(t),    u(t) ~ N(0, diag(noise(t))^2)

The first state is mean + diffuse @ delta + a stationary part. The filter carries one column for the
data and one for each element of delta, which is then found by least squares (de Jong, "The Diffuse
Kalman Filter", 1991). A large prior variance in its place would cost five digits.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from model_engine.solution.first_order import UNIT_ROOT_TOLERANCE, Matrix


@dataclass(frozen=True)
class Measured:
    """One period's y, Z, D and noise."""

    values: Matrix
    on_state: Matrix
    on_shocks: Matrix
    noise: Matrix


@dataclass(frozen=True)
class Estimates:
    """The state before the first period, the shocks, and the directions of that state the data cannot see."""

    first_state: Matrix
    shocks: Matrix
    unseen: Matrix


def _start(transition: Matrix, intercept: Matrix, loading: Matrix) -> tuple[Matrix, Matrix]:
    """The columns (mean, diffuse directions) and the covariance of the first state."""
    if not len(transition):
        return np.zeros((0, 1)), np.zeros((0, 0))
    form, basis, count = linalg.schur(
        transition, sort=lambda real, imaginary: np.hypot(real, imaginary) > 1 - UNIT_ROOT_TOLERANCE
    )
    stable, inner = basis[:, count:], form[count:, count:]
    mean = stable @ np.linalg.solve(np.eye(len(inner)) - inner, stable.T @ intercept)
    noise = stable.T @ loading
    spread = linalg.solve_discrete_lyapunov(inner, noise @ noise.T) if len(inner) else inner
    return np.column_stack([mean, basis[:, :count]]), stable @ spread @ stable.T


def _whiten(covariance: Matrix, scale: Matrix) -> tuple[Matrix, Matrix]:
    """Rows that turn the errors into independent unit ones, and rows that give errors with no variance."""
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    live = values > 1e-11
    return (vectors[:, live] / np.sqrt(values[live])).T / scale, vectors[:, ~live].T / scale


def _least_squares(rows: Matrix, floor: float) -> tuple[Matrix, Matrix]:
    """The shortest delta that minimises |rows @ (1, delta)|, and the directions that make no difference."""
    count = rows.shape[1] - 1
    padded = np.vstack([rows, np.zeros((count, count + 1))])
    left, singular, right = np.linalg.svd(padded[:, 1:], full_matrices=False)
    seen = singular > 1e-8 * singular.max(initial=floor)
    return -right[seen].T @ (left[:, seen].T @ padded[:, 0] / singular[seen]), right[~seen].T


def smooth_shocks(
    transition: Matrix, intercept: Matrix, impact: Matrix, usual: Matrix, sizes: Matrix, data: list[Measured]
) -> Estimates:
    """`sizes` is (periods, shocks); `usual` are the sizes before the first period."""
    first, first_spread = _start(transition, intercept, impact * usual)
    columns, spread = first, first_spread
    steps, exact = [], []
    for now, size in zip(data, sizes, strict=True):
        loading, direct = impact * size, now.on_shocks * size
        errors = -now.on_state @ columns
        errors[:, 0] += now.values
        cross = spread @ now.on_state.T
        covariance = now.on_state @ cross + direct @ direct.T + np.diag(now.noise**2)
        # Judged against the sum before cancellation, so that rounding is not taken for variance.
        gross = now.on_state**2 @ np.abs(np.diag(spread)) + np.abs(np.diag(covariance))
        white, certain = _whiten(
            covariance, np.sqrt(np.maximum(gross, 1e-12 * max(size.max(initial=0) ** 2, 1e-12)))
        )
        exact.append(certain @ errors / np.linalg.norm(certain, axis=1, keepdims=True))
        gain = (transition @ cross + loading @ direct.T) @ white.T
        errors = white @ errors
        steps.append((errors, gain, white @ now.on_state, white @ direct, loading))
        columns = transition @ columns + gain @ errors
        columns[:, 0] += intercept
        spread = transition @ spread @ transition.T + loading @ loading.T - gain @ gain.T
        spread = (spread + spread.T) / 2

    # Errors with no variance bind delta exactly; the others are fitted in what freedom is left.
    delta, free = _least_squares(np.vstack(exact), floor=1.0)
    rows = np.vstack([step[0] for step in steps])
    fitted, unseen = _least_squares(
        np.column_stack([rows[:, 0] + rows[:, 1:] @ delta, rows[:, 1:] @ free]), floor=1e-3
    )
    weights = np.concatenate([[1.0], delta + free @ fitted])

    shocks, pull = np.zeros_like(sizes), np.zeros(len(transition))
    for period in reversed(range(len(steps))):
        errors, gain, on_state, direct, loading = steps[period]
        surprise = errors @ weights - gain.T @ pull
        shocks[period] = sizes[period] * (direct.T @ surprise + loading.T @ pull)
        pull = on_state.T @ surprise + transition.T @ pull
    return Estimates(first @ weights + first_spread @ pull, shocks, first[:, 1:] @ free @ unseen)
