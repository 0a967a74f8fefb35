"""Says why a model has no solution, or many."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from model_engine.errors import listing
from model_engine.language.model import Model
from model_engine.solution.first_order import UNIT_ROOT_TOLERANCE, FirstOrder, Matrix
from model_engine.solution.structure import blocks

Positions = NDArray[np.intp]


@dataclass(frozen=True)
class _Fault:
    """A block with `excess` stable roots too many, and each of its terms' share in the blame."""

    rows: Positions
    columns: Positions
    excess: int
    cause: str
    shares: Matrix


def explain_failure(model: Model, system: FirstOrder) -> str:
    # A regular system is singular only at its roots, and this point is unlikely to be one.
    point = 0.7319
    matrix = system.lag + point * system.current + point**2 * system.lead
    matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    left, singular, right = np.linalg.svd(matrix)
    null = singular <= 1e-11 * singular[0]
    if null.any():
        culprits = _culprits(model, system, np.abs(right[null]).max(0), np.abs(left[:, null]).max(1))
        return f"{model.name} cannot be solved: its equations repeat or contradict each other. {culprits}"
    faults = []
    for fault in _faults(system, np.arange(len(matrix)), np.arange(len(matrix)), cut=0.0):
        # Weak ties, such as small trade weights, join sound parts to the faulty one. Cutting them helps
        # for as long as the same fault stays within one part.
        for cut in (0.003, 0.01, 0.03, 0.05, 0.08):
            inner = _faults(system, fault.rows, fault.columns, cut)
            if len(inner) == 1 and inner[0].excess == fault.excess:
                fault = inner[0]
        weights = np.zeros((2, len(matrix)))
        weights[0, fault.columns], weights[1, fault.rows] = fault.shares.sum(0), fault.shares.sum(1)
        faults.append(f"{model.name} {fault.cause} {_culprits(model, system, weights[0], weights[1])}")
    forward = listing(system.entries[index][0] for index in np.flatnonzero(system.lead.any(axis=0)))
    return "\n".join(faults[:3]) or (
        f"{model.name} has no unique stable solution: its forward-looking variables cannot offset its "
        f"explosive roots. Look at {forward}."
    )


def _faults(system: FirstOrder, rows: Positions, columns: Positions, cut: float) -> list[_Fault]:
    """The faulty blocks within these rows and columns, when coefficients up to `cut` tie nothing."""
    terms = (np.abs(system.lag) + np.abs(system.current) + np.abs(system.lead))[np.ix_(rows, columns)]
    found = (_root_fault(system, rows[down], columns[across]) for down, across in blocks(terms > cut))
    return [fault for fault in found if fault]


def _root_fault(system: FirstOrder, rows: Positions, columns: Positions) -> _Fault | None:
    """A block of n variables needs n stable roots. Blames the root nearest to changing sides."""
    lag, current, lead = (part[np.ix_(rows, columns)] for part in (system.lag, system.current, system.lead))
    size = len(lag)
    one, zero = np.eye(size), np.zeros((size, size))
    earlier, later = np.block([[zero, one], [-lag, -current]]), np.block([[one, zero], [zero, lead]])
    roots, left, right = linalg.eig(earlier, later, left=True)
    moduli = np.nan_to_num(np.abs(roots), nan=np.inf, posinf=np.inf)
    stable = moduli < 1 + UNIT_ROOT_TOLERANCE
    excess = int(stable.sum()) - size
    if not excess:
        return None
    if excess < 0:
        root = int(np.argmin(np.where(stable, np.inf, moduli)))
        cause = f"has no stable solution: {-excess} explosive root(s) too many (one of {moduli[root]:.4g})."
    else:
        # Trending levels bring unit roots of their own, which are no fault.
        inside = moduli < 1 - UNIT_ROOT_TOLERANCE
        candidates = inside if np.any(inside & (moduli > 1e-6)) else stable
        root = int(np.argmax(np.where(candidates, moduli, -1)))
        cause = (
            f"has many solutions: {excess} explosive root(s) too few for its forward-looking variables, "
            "as when a policy rule answers inflation too weakly."
        )
    # A term takes part in the root as much as its equation excites the root and its variable shows it.
    terms = np.abs(lag) + np.abs(current) + np.abs(lead)
    shares = np.abs(left[size:, root])[:, None] * terms * np.abs(right[:size, root])
    return _Fault(rows, columns, excess, cause, shares + 1e-300)


def _culprits(model: Model, system: FirstOrder, on_entries: Matrix, on_rows: Matrix) -> str:
    def heaviest(weights: Matrix) -> list[int]:
        return [int(index) for index in np.argsort(-weights) if weights[index] > 0.02 * weights.max()]

    variables = listing(system.entries[index][0] for index in heaviest(on_entries))
    equations = (model.equations[row] for row in heaviest(on_rows[: len(model.equations)]))
    return f"Variables most involved: {variables}. Equations:\n  " + listing(equations, 5, "\n  ")
