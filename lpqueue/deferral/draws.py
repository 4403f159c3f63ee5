"""The random arrivals, costs and review outcomes, which are the same for every policy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpqueue.simulation.run import Run

if TYPE_CHECKING:
    from lpqueue.deferral.model import Deferral

BLOCK = 16_384


class Block(NamedTuple):
    """Up to BLOCK periods, from a multiple of BLOCK."""

    first: int
    jobs: np.ndarray  # the class that arrives; the number of classes if none does
    costs: np.ndarray
    finishes: np.ndarray  # a review ends if this is below reviewers x service rate
    row_of: np.ndarray  # each period's row in the two tables below
    rates: np.ndarray
    reviewers: np.ndarray


def blocks(model: Deferral, run: Run) -> Iterator[Block]:
    arrivals, costs, noise, reviews = map(run.stream, ("arrivals", "costs", "noise", "reviews"))
    classes = len(model.classes)
    values, ladder, deviations = model._cost_ladder
    for first in range(0, int(run.horizon), BLOCK):
        size = min(BLOCK, int(run.horizon) - first)
        edges = model._timeline.edges(first, first + size)
        rows = model._timeline.at(edges[:-1])
        row_of = np.repeat(np.arange(len(rows)), np.diff(edges))
        rates, reviewers = rows[:, :-1].copy(), rows[:, -1].copy()
        # Row r's cumulative chances lie from 2r on, so that one search serves every row.
        steps = (rates.cumsum(axis=1) + 2 * np.arange(len(rows))[:, None]).ravel()
        jobs = np.searchsorted(steps, arrivals.random(size) + 2 * row_of, "right")
        jobs -= classes * row_of
        drawn = values[np.searchsorted(ladder, costs.random(size) + 2 * jobs, "right")]
        if deviations.any():
            drawn += deviations[jobs] * noise.standard_normal(size)
        yield Block(first, jobs, drawn, reviews.random(size), row_of, rates, reviewers)


def cost_ladder(model: Deferral) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All classes' values, their cumulative chances from 2k on, and the normal deviations.

    One more class, of cost zero, stands for no arrival.
    """
    costs = [job.cost for job in model.classes.values()]
    steps = [np.append(cost._atoms[1].cumsum()[:-1], 1.5) + 2 * k for k, cost in enumerate(costs)]
    return (
        np.concatenate([*(cost._atoms[0] for cost in costs), [0.0]]),
        np.concatenate(steps),
        np.array([*(cost.deviation or 0.0 for cost in costs), 0.0]),
    )
