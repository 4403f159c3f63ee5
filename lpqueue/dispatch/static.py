"""The static randomised policy (section 4.2.2)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpqueue.core.compiled import kernel
from lpqueue.core.errors import listing
from lpqueue.dispatch.counts import is_random
from lpqueue.dispatch.system import DISCARD, System, first_in_rank
from lpqueue.network.splitting import Splitter, new_splitter, set_flows
from lpqueue.network.vertex import Vertex, check_vertex_choice
from lpqueue.simulation.policy import Policy
from lpqueue.simulation.run import Benchmark

if TYPE_CHECKING:
    from lpqueue.dispatch.model import Dispatch


@dataclass(frozen=True)
class Static(Policy):
    """Sends each job to a server at random, in the shares of a vertex.

    ``vertex`` is a solution, any vertex, or a rank: 1, the default, is the optimum. A server does
    its best-paid jobs first, which is the most that scheduling can do for this routing.
    """

    name = "static"
    vertex: Vertex | int = 1

    def __post_init__(self) -> None:
        check_vertex_choice(self.vertex)

    def start(self, model: Dispatch, random: np.random.Generator, horizon: int) -> RandomShares:
        network, splitter = model.network, new_splitter(model.network)
        set_flows(splitter, network, model._chosen_vertex(self.vertex)._line_flows)
        return RandomShares(splitter, network._payoffs.copy(), random)

    def _judge(self, model: Dispatch, bound: Benchmark) -> Benchmark:
        """Each server is a queue of its own, which wanders off if it is full and at all random."""
        network, vertex = model.network, model._chosen_vertex(self.vertex)
        if not vertex.model._has_polytope_of(model):
            return bound
        used = vertex._line_flows > 0
        senders, receivers = network._line_class[used], network._line_server[used]
        is_split = np.bincount(senders, minlength=len(network.classes)) > 1
        varies = is_random(model.service_counts, network.service_rates)
        varying_senders = is_split | is_random(model.arrival_counts, network.arrival_rates)
        varies[receivers[varying_senders[senders]]] = True
        critical = np.flatnonzero(varies & (vertex.spare.to_numpy() == 0))
        if not len(critical):
            return bound._replace(stable=True)
        return bound._replace(
            overload=f"static routing loads {listing(network.servers[k] for k in critical)} to "
            "full capacity, where a queue grows as the square root of time; jsq-k avoids that"
        )


@kernel
class RandomShares(NamedTuple):
    splitter: Splitter
    payoffs: np.ndarray
    random: np.random.Generator

    def on_arrival(self, system: System, job_class: int, jobs: int) -> tuple[int, int]:
        first, end = self.splitter.starts[job_class], self.splitter.starts[job_class + 1]
        if end - first > 1:
            return self.splitter.pick(job_class, self.random), 1
        return (self.splitter.lines[first] if end > first else DISCARD), jobs

    def on_free(self, system: System, server: int) -> int:
        return first_in_rank(system, server, self.payoffs)
