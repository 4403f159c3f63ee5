"""What a policy is told, and the checks on what a user's own policy answers."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.errors import InputError

NO_QUEUE = -1
_METHODS = ("rejects", "admit", "schedule")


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


def require_own_policy(policy: Any) -> None:
    if not callable(getattr(policy, "start", None)):
        raise InputError(
            f"policy: {checks.shown(policy)} is not a policy; give a built-in one, "
            "or an object with a method start(system, random)"
        )


class CheckedRule:
    """Stands between the engine and a user's rule, so that a wrong answer is an error."""

    def __init__(self, rule: Any) -> None:
        for name in _METHODS:
            if not callable(getattr(rule, name, None)):
                raise InputError(
                    f"policy: what start() returned has no method {name}; "
                    f"return an object with {', '.join(_METHODS)}"
                )
        self._rule = rule

    def rejects(self, period: int, job: int) -> bool:
        return checks.flag(self._rule.rejects(period, int(job)), "policy.rejects")

    def admit(self, period: int, job: int, queues: np.ndarray) -> int:
        return _queue(self._rule.admit(period, int(job), queues.copy()), len(queues), "admit")

    def schedule(self, period: int, queues: np.ndarray) -> int:
        return _queue(self._rule.schedule(period, queues.copy()), len(queues), "schedule")

    def learn(self, period: int, job: int, cost: float) -> None:
        if hasattr(self._rule, "learn"):
            self._rule.learn(period, int(job), float(cost))


def _queue(answer: Any, queues: int, method: str) -> int:
    if answer is None:
        return NO_QUEUE
    whole = isinstance(answer, numbers.Integral) and not isinstance(answer, bool)
    if not (whole and 0 <= answer < queues):
        raise InputError(
            f"policy.{method}: {checks.shown(answer)} is not a queue; "
            f"return a number from 0 to {queues - 1}, or None"
        )
    return int(answer)
