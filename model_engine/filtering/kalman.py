"""The exact diffuse Kalman smoother, on plain arrays.

    s(t) = T s(t-1) + c + R e(t),    e(t) = sizes(t) * (mixing @ independent unit normals)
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
class StateSpace:
    """T, c, R, and a square root of the shocks' correlations."""

    transition: Matrix
    intercept: Matrix
    impact: Matrix
    mixing: Matrix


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


def _split(rows: Matrix) -> tuple[Matrix, Matrix]:
    """Bases of the directions that these rows, of about unit scale, do and do not see."""
    count = rows.shape[1]
    _, singular, right = np.linalg.svd(np.vstack([rows, np.zeros((count, count))]), full_matrices=False)
    seen = singular > 1e-8 * singular.max(initial=1.0)
    return right[seen].T, right[~seen].T


def _fit(rows: Matrix, start: Matrix, basis: Matrix) -> Matrix:
    """The delta in start + span(basis) that minimises |rows @ (1, delta)|."""
    if not basis.size:
        return start
    # Heaviest rows first, with pivoting, keeps QR accurate when shock sizes differ hugely.
    rows = rows[np.argsort(-np.abs(rows[:, 1:]).max(axis=1))]
    target = -rows[:, 0] - rows[:, 1:] @ start
    step = linalg.lstsq(rows[:, 1:] @ basis, target, cond=1e-300, lapack_driver="gelsy")[0]
    return np.asarray(start + basis @ step)


def smooth_shocks(space: StateSpace, usual: Matrix, sizes: Matrix, data: list[Measured]) -> Estimates:
    """`sizes` is (periods, shocks); `usual` are the sizes before the first period."""
    transition = space.transition
    first, first_spread = _start(transition, space.intercept, space.impact * usual @ space.mixing)
    columns, spread, drift = first, first_spread, first[:, 1:]
    steps, exact, reach = [], [], []
    for now, size in zip(data, sizes, strict=True):
        loading, direct = (part * size @ space.mixing for part in (space.impact, now.on_shocks))
        # Whether the data can see a diffuse direction does not depend on the shocks' sizes.
        reach.append(now.on_state @ drift / np.maximum(np.linalg.norm(now.on_state, axis=1), 1e-3)[:, None])
        drift = transition @ drift
        errors = -now.on_state @ columns
        errors[:, 0] += now.values
        cross = spread @ now.on_state.T
        covariance = now.on_state @ cross + direct @ direct.T + np.diag(now.noise**2)
        # Judged against the sum before cancellation, so that rounding is not taken for variance.
        gross = now.on_state**2 @ np.abs(np.diag(spread)) + np.abs(np.diag(covariance))
        floor = 1e-12 * max(size.max(initial=0) ** 2, 1e-12)
        white, certain = _whiten(covariance, np.sqrt(np.maximum(gross, floor)))
        exact.append(certain @ errors / np.linalg.norm(certain, axis=1, keepdims=True))
        gain = (transition @ cross + loading @ direct.T) @ white.T
        errors = white @ errors
        steps.append((errors, gain, white @ now.on_state, white @ direct, loading))
        columns = transition @ columns + gain @ errors
        columns[:, 0] += space.intercept
        spread = transition @ spread @ transition.T + loading @ loading.T - gain @ gain.T
        spread = (spread + spread.T) / 2

    # Errors with no variance bind delta exactly; the others are fitted in what freedom is left.
    seen, unseen = _split(np.vstack(reach))
    bound, free = _split(np.vstack(exact)[:, 1:] @ seen)
    delta = _fit(np.vstack(exact), np.zeros(len(seen)), seen @ bound)
    weights = np.concatenate([[1.0], _fit(np.vstack([step[0] for step in steps]), delta, seen @ free)])

    shocks, pull = np.zeros_like(sizes), np.zeros(len(transition))
    for period in reversed(range(len(steps))):
        errors, gain, on_state, direct, loading = steps[period]
        surprise = errors @ weights - gain.T @ pull
        shocks[period] = sizes[period] * (space.mixing @ (direct.T @ surprise + loading.T @ pull))
        pull = on_state.T @ surprise + transition.T @ pull
    return Estimates(first @ weights + first_spread @ pull, shocks, first[:, 1:] @ unseen)
