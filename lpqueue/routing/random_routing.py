"""FCFS random routing (Algorithm 2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpqueue.core import checks
from lpqueue.core.compiled import kernel
from lpqueue.core.errors import InputError, listing
from lpqueue.network.payoff_noise import with_finite_stand_ins
from lpqueue.network.splitting import Splitter, new_splitter, set_flows
from lpqueue.network.vertex import Vertex, check_vertex_choice
from lpqueue.routing.system import WAIT, System
from lpqueue.simulation.policy import Policy
from lpqueue.simulation.run import Benchmark

if TYPE_CHECKING:
    from lpqueue.routing.model import SkillRouting


@dataclass(frozen=True)
class RandomRouting(Policy):
    """Sends each job to a server at random, in the shares of a vertex; the paper's oracle.

    ``vertex`` is a solution, any vertex, or a rank: 1, the default, is the optimum. Or give
    ``flows``, one for each line, that serve every class in full and need not be a vertex.
    """

    name = "random-routing"
    vertex: Vertex | int = 1
    flows: Sequence[float] | None = None

    def __post_init__(self) -> None:
        check_vertex_choice(self.vertex)
        if self.flows is not None:
            if self.vertex != 1:
                raise InputError("flows: they would replace the vertex; give only one of the two")
            object.__setattr__(self, "flows", tuple(checks.array(self.flows, "flows").tolist()))

    def start(
        self, model: SkillRouting, random: np.random.Generator, horizon: float
    ) -> RandomSplit:
        rule = RandomSplit(new_splitter(model.network), random)
        set_flows(rule.splitter, model.network, self._line_flows(model))
        return rule

    def _line_flows(self, model: SkillRouting) -> np.ndarray:
        if self.flows is None:
            return model._chosen_vertex(self.vertex)._line_flows
        network, flows = model.network, np.array(self.flows).clip(0)
        if len(flows) != len(network._payoffs):
            raise InputError(f"flows: there are {len(flows)}; give one for each of network.lines")
        rates = network._arrival_rates
        totals = np.bincount(network._line_class, flows, len(rates))
        # A convex solver leaves small errors, which must pass.
        for k in np.flatnonzero(np.abs(totals - rates) > 1e-4 * rates + 1e-7 * rates.max())[:1]:
            raise InputError(
                f"flows: those of {network.classes[k]} add up to {totals[k]:g}; "
                f"make them add up to its arrival rate, {rates[k]:g}"
            )
        return flows

    def _judge_stability(self, model: SkillRouting, bound: Benchmark) -> Benchmark:
        """Each server is a queue of its own, so its load settles whether it is stable."""
        network, polytope, flows = model.network, model._polytope, self._line_flows(model)
        if model.patience or model._varies:
            return bound
        rates = network._arrival_rates
        totals = np.bincount(network._line_class, flows, len(rates))
        if (totals[rates > 0] == 0).any():
            return bound  # a vertex of a model in which that class had no arrivals
        shares = flows / np.where(totals > 0, totals, 1)[network._line_class]
        loads = np.bincount(
            network._line_server, shares * rates[network._line_class], polytope.servers
        )
        is_full = loads > (1 - 1e-12) * polytope.full_rates[: polytope.servers]
        if not is_full.any():
            return bound._replace(stable=True)
        full = listing(network.servers[k] for k in np.flatnonzero(is_full))
        return bound._replace(
            overload=f"random routing loads {full} to full capacity, where a queue has no steady "
            "state; give the model some slack"
        )


@kernel
class RandomSplit(NamedTuple):
    splitter: Splitter
    random: np.random.Generator

    def on_arrival(self, system: System, job_class: int) -> int:
        return self.splitter.pick(job_class, self.random)

    def on_free(self, system: System, server: int) -> int:
        return WAIT


class Learner:
    """Random routing on whichever vertex is best under the payoffs that it is told to assume."""

    def __init__(self, model: SkillRouting, random: np.random.Generator) -> None:
        model.solve()  # an infeasible model has no vertex to route on
        self.model, self.random = model, random
        self.rule = RandomSplit(new_splitter(model.network), random)
        self._used = np.empty(0, dtype=bool)

    def follow_best(self, assumed_payoffs: np.ndarray) -> tuple[np.ndarray, bool]:
        """The new flows, and whether they changed. An infinite payoff marks a line to be tried."""
        polytope = self.model._polytope
        flows = polytope.optimise(
            with_finite_stand_ins(assumed_payoffs, polytope, self.random)
        ).flows
        changed = not np.array_equal(flows > 0, self._used)
        if changed:
            self._used = flows > 0
            set_flows(self.rule.splitter, self.model.network, flows[polytope.servers :])
        return flows[polytope.servers :], changed
