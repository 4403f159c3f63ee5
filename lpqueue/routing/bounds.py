"""The constants of Theorems 1 and 2, as functions of a solution."""

from __future__ import annotations

import math

import numpy as np

from lpqueue.network.payoff_noise import noise_for
from lpqueue.network.solution import Solution
from lpqueue.routing.model import SkillRouting


def regret_lower_bound(solution: Solution, distribution: str | None = None) -> float:
    """The coefficient of ln t in Theorem 1. ``distribution`` defaults to the model's.

    A line that no payoff could make optimal adds nothing: one whose Bernoulli payoff plus gap
    reaches 1, or one that carries flow at no vertex.
    """
    model = SkillRouting._owner_of(solution)
    payoffs, gaps = model.network._payoffs, solution.gaps.to_numpy()
    noise = noise_for(
        model.network, payoffs, distribution or model.payoff_distribution, model.payoff_noise
    )
    if solution.unique_prices:
        rises = gaps
    else:
        rises = np.array([_rise_to_enter(solution, line) for line in range(len(gaps))])
    return sum(
        rise / noise.divergence(payoff, payoff + rise)
        for payoff, rise in zip(payoffs.tolist(), rises.tolist(), strict=True)
        if 0 < rise < math.inf
    )


def _rise_to_enter(solution: Solution, line: int) -> float:
    """A line's largest gap over all optimal prices: the cheapest cycle of flow that uses it."""
    import networkx as nx

    polytope, graph = solution.model._polytope, nx.DiGraph()
    ends = list(zip(polytope.tails.tolist(), polytope.heads.tolist(), strict=True))
    for (tail, head), gap, flow in zip(ends, solution._arc_gaps, solution._arc_flows, strict=True):
        graph.add_edge(tail, head, weight=gap)
        if flow > 0:
            graph.add_edge(head, tail, weight=0.0)
    tail, head = ends[polytope.servers + line]
    back = nx.single_source_dijkstra_path_length(graph, head).get(tail, math.inf)
    return float(graph[tail][head]["weight"] + back)


def regret_upper_bound(solution: Solution) -> float:
    """The right side of (37): the coefficient of ``alpha * ln(t) ** (2 * beta)``.

    It counts the vertices, so it raises LimitError on a large network.
    """
    model = SkillRouting._owner_of(solution)
    capacities = model._polytope.rates[: model._polytope.servers]
    routing = solution.gaps.to_numpy() @ capacities[model.network._line_server]
    return float(routing + solution.server_prices.to_numpy() @ capacities) * model.count_vertices()


def alpha_bound(solution: Solution) -> float:
    """The least alpha that (35) allows; inf if some vertex loads a server fully.

    The expression grows with the load, so each server's heaviest load settles it, with no listing.
    """
    model = SkillRouting._owner_of(solution)
    network, polytope = model.network, model._polytope
    reach = np.bincount(
        network._line_server, network._arrival_rates[network._line_class], polytope.servers
    )
    bound = 1.0
    for load, rate in zip(
        np.minimum(reach, polytope.rates[: polytope.servers]), polytope.full_rates, strict=False
    ):
        if load == rate > 0:
            return math.inf
        if load > 0:
            log, spare = math.log(load / rate), rate - load
            root = math.sqrt(spare**2 + 9 * load * rate * log**2)
            bound = max(bound, (3 * (load + rate) * log - 2 * root) / (2 * spare**2 * log))
    return float(bound)


def h0_bound(solution: Solution) -> float:
    """The least H0 that (36) allows. It lists the vertices to find their smallest flow."""
    batches = SkillRouting._owner_of(solution).vertices()._batches()
    servers = solution.model._polytope.servers
    flows = (batch[:, servers:] for batch in batches)
    return max(4 / min(float(part[part > 0].min(initial=math.inf)) for part in flows), 1.0)
