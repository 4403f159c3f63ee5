"""The check that every answer passes before it is called optimal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lpqueue.core.errors import SolverError
from lpqueue.lp.arrays import Arrays

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Certificate:
    """The worst primal and dual violations and the duality gap, each relative to its own terms."""

    primal_residual: float
    dual_residual: float
    duality_gap: float

    def require(self, solver: str) -> Certificate:
        """Return the certificate if it proves optimality, and raise otherwise."""
        errors = (self.primal_residual, self.dual_residual, self.duality_gap)
        if not all(error <= TOLERANCE for error in errors):
            raise SolverError(
                f"the answer of {solver} failed its check (primal residual {errors[0]:.1e}, dual "
                f"residual {errors[1]:.1e}, gap {errors[2]:.1e}; the limit is {TOLERANCE:g}); "
                "try another solver, or bring the model's numbers closer in size"
            )
        return self


def certify(program: Arrays, values: np.ndarray, prices: np.ndarray) -> Certificate:
    """Measure a primal and dual pair of a scaled program."""
    matrix, sizes = program.matrix, program.matrix.absolute()
    least_rhs, least_cost = _yardstick(program.rhs, prices), _yardstick(program.costs, values)
    slacks = program.rhs - matrix.times(values)
    reduced = program.sense * (matrix.transposed_times(prices) - program.costs)
    row_terms = sizes.times(np.abs(values)) + np.abs(program.rhs) + least_rhs
    column_terms = sizes.transposed_times(np.abs(prices)) + np.abs(program.costs) + least_cost
    value_terms = np.abs(program.costs * values).sum() + np.abs(program.rhs * prices).sum()
    gap = abs((program.costs * values).sum() - (program.rhs * prices).sum())
    return Certificate(
        primal_residual=_worst(
            _row_violation(slacks, program.relations) / row_terms,
            -program.signs * values / least_rhs,
        ),
        dual_residual=_worst(
            _row_violation(reduced, program.signs) / column_terms,
            -program.sense * program.relations * prices / least_cost,
        ),
        duality_gap=float(gap / (value_terms + least_rhs * least_cost)),
    )


def smallest_size(values: np.ndarray) -> float:
    """The yardstick for terms that are zero: the least magnitude, within what floats resolve."""
    sizes = np.abs(values[values != 0])
    return float(max(sizes.min(), 1e-12 * sizes.max())) if len(sizes) else 1.0


def _yardstick(numbers: np.ndarray, weights: np.ndarray) -> float:
    """As ``smallest_size``, but past numbers that are only rounding beside those the answer uses.

    Neither a forbidding cost that it does not use, nor a large row, loosens the check of the rest.
    """
    total = np.abs(weights).sum()
    typical = float(np.abs(numbers * weights).sum() / total) if total else 0.0
    above_noise = smallest_size(numbers[np.abs(numbers) > 1e-14 * typical])
    return max(smallest_size(numbers), min(above_noise, 1e-7 * typical))


def _row_violation(slacks: np.ndarray, wanted_signs: np.ndarray) -> np.ndarray:
    return np.where(wanted_signs == 0, np.abs(slacks), -wanted_signs * slacks)


def _worst(*violations: np.ndarray) -> float:
    return float(np.concatenate(violations).max(initial=0.0)) + 0.0
