"""Ridge regression of the rewards on the features of each pair, kept as a Cholesky factor.

The paper updates the inverse by Sherman and Morrison's formula, which subtracts ever smaller terms
and can lose definiteness. Rotating each observation into the factor cannot, at the same cost.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lpqueue.core.compiled import kernel


class Ridge(NamedTuple):
    class_features: np.ndarray
    server_features: np.ndarray
    factor: np.ndarray  # upper triangular, with factor.T @ factor = Lambda
    moments: np.ndarray  # b
    whitened: np.ndarray  # the solution x of factor.T @ x = b, as of the last `settle`
    scratch: np.ndarray


@kernel
def observe(ridge: Ridge, row: int, server: int, count: int, total: float) -> float:
    """Add ``count`` rewards of one pair; return the factor by which det(Lambda) grows."""
    factor, z, growth = ridge.factor, ridge.scratch, 1.0
    _load(ridge, row, server)
    for k in range(len(z)):
        ridge.moments[k] += total * z[k]
        z[k] *= math.sqrt(count)
    for k in range(len(z)):
        if z[k] != 0:
            length = math.sqrt(factor[k, k] * factor[k, k] + z[k] * z[k])
            cosine, sine = factor[k, k] / length, z[k] / length
            growth /= cosine * cosine
            factor[k, k] = length
            for m in range(k + 1, len(z)):
                above = factor[k, m]
                factor[k, m], z[m] = cosine * above + sine * z[m], cosine * z[m] - sine * above
    return growth


@kernel
def settle(ridge: Ridge) -> None:
    """Bring the estimate up to date with the observations."""
    for k in range(len(ridge.moments)):
        ridge.whitened[k] = ridge.moments[k]
    _whiten(ridge.factor, ridge.whitened)


@kernel
def predict(ridge: Ridge, row: int, server: int) -> tuple[float, float]:
    """A pair's estimated reward, and the norm of its features under the inverse of Lambda."""
    z, estimate, square = ridge.scratch, 0.0, 0.0
    _load(ridge, row, server)
    _whiten(ridge.factor, z)
    for k in range(len(z)):
        estimate += z[k] * ridge.whitened[k]
        square += z[k] * z[k]
    return estimate, math.sqrt(square)


@kernel
def _load(ridge: Ridge, row: int, server: int) -> None:
    width = ridge.server_features.shape[1]
    for k in range(ridge.class_features.shape[1]):
        for m in range(width):
            product = ridge.class_features[row, k] * ridge.server_features[server, m]
            ridge.scratch[k * width + m] = product


@kernel
def _whiten(factor: np.ndarray, z: np.ndarray) -> None:
    """Forward substitution in place. Skipping zeros makes one-hot features cheap."""
    for k in range(len(z)):
        if z[k] != 0:
            solved = z[k] = z[k] / factor[k, k]
            for m in range(k + 1, len(z)):
                z[m] -= solved * factor[k, m]


def new_ridge(class_features: np.ndarray, server_features: np.ndarray, ridge: float) -> Ridge:
    size = class_features.shape[1] * server_features.shape[1]
    return Ridge(
        class_features.copy(),
        server_features.copy(),
        math.sqrt(ridge) * np.eye(size),
        *np.zeros((3, size)),
    )
