"""What a policy is told."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

NO_QUEUE = -1


@dataclass(frozen=True, eq=False)
class System:
    """All that a learner may know. Arrays have an entry for each of ``classes``.

    ``cost_bounds`` (c_max) bound the mean size of a cost, and ``noise`` (sigma_max) its
    sub-Gaussian scale. ``known_losses`` has those of accepting and of rejecting, or NaN.
    ``features`` is None if the model has none. ``norm_bound`` (U) bounds the length of the
    features and of the losses' coefficients.
    """

    classes: tuple[str, ...]
    horizon: int
    service_rates: np.ndarray
    most_reviewers: float
    cost_bounds: np.ndarray
    noise: np.ndarray
    known_losses: np.ndarray
    features: np.ndarray | None
    norm_bound: float
