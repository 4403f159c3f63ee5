"""One replication: feeds the engine block by block, and turns its ledger into a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lpqueue.core.compiled import compiled
from lpqueue.core.labelled import Labelled
from lpqueue.core.schedule import Schedule
from lpqueue.deferral import engine
from lpqueue.deferral.draws import BLOCK, blocks
from lpqueue.deferral.own_policy import CheckedRule
from lpqueue.deferral.policy import DeferralPolicy
from lpqueue.simulation.policy import start
from lpqueue.simulation.run import JobCounts, Replication, Run

if TYPE_CHECKING:
    from lpqueue.deferral.model import Deferral

_LOSSES = {
    "classification_loss": engine.CLASSIFICATION,
    "idiosyncrasy_loss": engine.IDIOSYNCRASY,
    "delay_loss": engine.DELAY,
}


class Snapshot(NamedTuple):
    """The totals from the warm-up's end, or from time 0."""

    ledger: np.ndarray
    areas: np.ndarray
    holding: float


def replicate(model: Deferral, policy: Any, run: Run, window: int | None) -> Replication:
    horizon, warmup, classes = int(run.horizon), int(run.warmup), len(model.classes)
    random, built_in = run.stream("policy"), isinstance(policy, DeferralPolicy)
    if built_in:
        rule = policy._rule(model, horizon)
    else:
        rule = CheckedRule(start(policy, model._system(horizon), run))
    advance = compiled(engine.advance) if built_in else engine.advance
    queues = engine.empty_queues(classes + 1)
    books = engine.Books(
        model._knapsack.service_rates,
        model._rejected,
        np.zeros((engine.LEDGER_ROWS, classes)),
        np.zeros(classes + 1),
        np.zeros((2, BLOCK), dtype=np.int64),
    )
    holding, points = 0.0, set(run.times.tolist())
    marks, path = sorted({warmup, *points}), []

    def snapshot(now: int) -> Snapshot:
        waiting = queues.jobs >= 0
        ledger = books.ledger.copy()
        # Summed afresh, since the running total keeps the rounding of jobs that have left.
        ledger[engine.DELAY] = np.bincount(queues.jobs[waiting], queues.stakes[waiting], classes)
        accrued = _holding_cost(model, queues.jobs[waiting], now - queues.arrivals[waiting])
        return Snapshot(ledger, books.areas.copy(), holding + accrued)

    before = snapshot(0)
    for block in blocks(model, run):
        queues, now, last = engine.with_room(queues), block.first, block.first + len(block.jobs)
        if built_in:
            policy._refill(rule, model, block, random)
        for stop in [*(mark for mark in marks if block.first < mark < last), last]:
            reviews = advance(rule, queues, books, block, now, stop)
            holding += _holding_cost(model, *books.waits[:, :reviews])
            now = stop
            if now == warmup:
                before = snapshot(now)
            if now in points:
                path.append((books.ledger[engine.CLASSIFICATION :].sum(), books.areas.sum()))
        run.report(now)

    after = snapshot(horizon)
    measured = Snapshot(
        after.ledger - before.ledger, after.areas - before.areas, after.holding - before.holding
    )
    losses, areas = np.array(path).T
    arrived, admitted, reviewed = map(int, books.ledger[: engine.REVIEWED + 1].sum(axis=1))
    prices = policy._queue_prices(rule, measured.areas / (horizon - warmup)) if built_in else None
    return Replication(
        _metrics(model, measured, warmup, horizon, window),
        JobCounts(arrived, reviewed, arrived - admitted, 0, int(queues.lengths.sum())),
        {
            "loss": losses,
            "regret": losses - [model._bound(0, time) for time in run.times.tolist()],
            "jobs_in_system": np.diff(areas, prepend=0) / np.diff(run.times, prepend=0),
        },
        _breakdowns(model, measured.ledger, prices, warmup, horizon),
    )


def _metrics(
    model: Deferral, measured: Snapshot, start: int, end: int, window: int | None
) -> dict[str, float]:
    parts = {name: float(measured.ledger[row].sum()) for name, row in _LOSSES.items()}
    loss = sum(parts.values())
    return {
        "loss": loss,
        "regret": loss - model._bound(start, end),
        **({"window_regret": loss - model._bound(start, end, window)} if window else {}),
        **parts,
        "holding_adjusted_loss": loss + measured.holding,
        "jobs_in_system": measured.areas.sum() / (end - start),
    }


def _breakdowns(
    model: Deferral, ledger: np.ndarray, prices: np.ndarray | None, start: int, end: int
) -> dict[str, Labelled]:
    arrived = np.where(ledger[engine.ARRIVED] > 0, ledger[engine.ARRIVED], np.nan)
    columns = {
        "class_loss": ledger[engine.CLASSIFICATION :].sum(axis=0),
        "admitted": ledger[engine.ADMITTED],
        "reviewed": ledger[engine.REVIEWED],
        "wrong_sign_share": ledger[engine.MISJUDGED] / arrived,
    }
    if prices is not None:
        columns |= {"queue_price": prices, "fluid_price": model._mean_prices(start, end)}
    return {name: Labelled(model._labels, values, name) for name, values in columns.items()}


def _holding_cost(model: Deferral, jobs: np.ndarray, waits: np.ndarray) -> float:
    """The sum of h_k(D) in (36)."""
    total = 0.0
    for job, cost in model._holding_costs.items():
        own = waits[jobs == job]
        if isinstance(cost, Schedule):
            distinct, counts = np.unique(own, return_counts=True)
            total += float(counts @ np.array([cost.total(wait) for wait in distinct.tolist()]))
        else:
            total += cost * float(own.sum())
    return total
