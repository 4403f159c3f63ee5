"""From the engine's running totals to a replication's metrics."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lpqueue.core.labelled import Labelled
from lpqueue.dispatch.engine import Tally
from lpqueue.dispatch.system import System
from lpqueue.network.forest import Forest
from lpqueue.network.solution import Solution
from lpqueue.network.support import Support
from lpqueue.simulation.run import JobCounts, Replication, Run

if TYPE_CHECKING:
    from lpqueue.dispatch.model import Dispatch

_TERMS = ("routing_regret", "capacity_regret", "backlog_regret")


class Totals(NamedTuple):
    served: np.ndarray
    discarded: np.ndarray
    area: np.ndarray
    arrived: np.ndarray
    offered: np.ndarray
    queued: np.ndarray


def snapshot(system: System, tally: Tally) -> Totals:
    return Totals(*map(np.copy, (*tally, system.arrived, system.offered, system.queued)))


def replication(
    model: Dispatch, run: Run, totals: Mapping[int, Totals], details: Mapping[str, Any]
) -> Replication:
    """``totals`` are by slot: at the warm-up, and at each of the run's times."""
    network, solution, length = model.network, model._optimum, run.horizon - run.warmup
    path = [totals[time] for time in run.times.tolist()]
    end = path[-1]
    window = Totals(*map(np.subtract, end, totals[int(run.warmup)]))
    payoff, terms = (window.served * network._payoffs).sum(), _regret_terms(solution, window)
    arrived = window.arrived.sum()
    metrics = {
        "payoff_rate": payoff / length,
        "regret": sum(terms),
        **dict(zip(_TERMS, terms, strict=True)),
        "raw_regret": solution.value * length - payoff if solution else math.nan,
        "jobs_in_system": window.area.sum() / length,
        "jobs_at_end": end.queued.sum(),
        "discard_share": window.discarded.sum() / arrived if arrived else math.nan,
    }
    if "forest" in details:
        metrics["ends_on_optimal_forest"] = _is_optimal(details["forest"], solution)

    term_paths = np.array([_regret_terms(solution, point) for point in path])
    areas = [0.0, *(point.area.sum() for point in path)]
    used = np.bincount(network._line_server, window.served, len(network.servers))
    fates = end.arrived, end.served, end.discarded, 0, end.queued
    return Replication(
        metrics={name: float(value) for name, value in metrics.items()},
        jobs=JobCounts(*(int(np.sum(jobs)) for jobs in fates)),
        curves={
            "payoff_rate": np.array([(p.served * network._payoffs).sum() for p in path])
            / run.times,
            "regret": term_paths.sum(axis=1),
            "routing_regret": term_paths[:, 0],
            "jobs_in_system": np.diff(areas) / np.diff(run.times, prepend=0),
        },
        breakdowns={
            "flows": Labelled(network._lines, window.served / length),
            "utilisation": Labelled(
                network._servers, used / np.where(window.offered > 0, window.offered, np.nan)
            ),
            "queues": Labelled(network._servers, window.area / length),
        },
        details=details,
    )


def _regret_terms(solution: Solution | None, totals: Totals) -> tuple[float, float, float]:
    """At the optimal prices: jobs on worse lines, service left unused, and jobs left undone.

    By duality they would add up to T * OPT less the payoff if the counts were their means. Using
    the counts that came keeps that expectation, and takes out the luck of the run.
    """
    if solution is None:
        return math.nan, math.nan, math.nan
    network, served = solution.model.network, totals.served
    unused = totals.offered - np.bincount(network._line_server, served, len(totals.offered))
    undone = totals.arrived - np.bincount(network._line_class, served, len(totals.arrived))
    return (
        (solution.gaps.to_numpy() * served).sum(),
        (solution.server_prices.to_numpy() * unused).sum(),
        (solution.class_prices.to_numpy() * undone).sum(),
    )


def _is_optimal(forest: Forest | None, solution: Solution | None) -> float:
    """1 if the forest, at the true rates, is feasible and earns the optimum; otherwise 0."""
    if solution is None:
        return math.nan
    if forest is None:
        return 0.0
    network, polytope = solution.model.network, solution.model._polytope
    arcs = [network._servers.position(name, "forest") for name in forest.roots]
    arcs += [polytope.servers + network._lines.position(line, "forest") for line in forest.lines]
    flows = Support(polytope, arcs).flows(polytope.wholes)
    carried = sum(flow for arc, flow in flows.items() if arc >= polytope.servers)
    if min(flows.values()) < 0 or carried != sum(polytope.wholes[polytope.servers :]):
        return 0.0
    return float(not (polytope.arc_rates(flows) * solution._arc_gaps).any())
