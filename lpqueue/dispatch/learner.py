"""What both learners share: the estimated polytope (Definition 1), and JSQ-K on its vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lpqueue.core import checks
from lpqueue.dispatch.jsq_k import check_threshold, follow, threshold_for, without_forest
from lpqueue.dispatch.system import Plan, System
from lpqueue.network.forest import Forest
from lpqueue.network.polytope import Basis, Polytope

if TYPE_CHECKING:
    from lpqueue.dispatch.cb_jsq_k import CBJSQK
    from lpqueue.dispatch.model import Dispatch
    from lpqueue.dispatch.thompson import Thompson


def check_control(policy: CBJSQK | Thompson) -> None:
    check_threshold(policy.threshold, policy.discard)
    checks.flag(policy.discard_on_change, "discard_on_change")


class Estimated:
    """The polytope at the mean counts so far. It is built on their sums, which are exact."""

    def __init__(self, system: System) -> None:
        self.slots = max(int(system.clock[0]), 1)
        self.arrival_rates = system.arrived / self.slots
        sums = system.arrived.astype(float), system.offered.astype(float)
        self.polytope = Polytope(system.line_class, system.line_server, *sums)

    def flows(self, basis: Basis) -> np.ndarray:
        """Jobs per slot on each line (r)."""
        return basis.flows[self.polytope.servers :] / self.slots

    def best_flows(self, payoffs: np.ndarray) -> np.ndarray:
        return self.flows(self.polytope.optimise(payoffs))


class Learner:
    """JSQ-K on a changing forest. Until it has one, each batch joins the shortest queue."""

    def __init__(
        self, policy: CBJSQK | Thompson, model: Dispatch, random: np.random.Generator, horizon: int
    ) -> None:
        self.control, self.model, self.random, self.horizon = policy, model, random, horizon
        self.rule = without_forest(model, policy.discard)
        self.forest: Forest | None = None

    def plan(self, estimated: Estimated, basis: Basis, until: int) -> Plan:
        """Move to the basis's forest. If the polytope is empty, or no job has come, stay."""
        if not (basis.feasible and estimated.arrival_rates.any()):
            return Plan(until, forest=self.forest)
        polytope, had_one = estimated.polytope, self.forest is not None
        flows, prices = basis.flows / estimated.slots, basis.tree.price[: polytope.servers]
        self.forest = Forest(self.model.network, polytope, flows, prices)
        changed = follow(self.rule, self.forest)
        self.rule.threshold[0] = threshold_for(
            self.control.threshold, self.horizon, estimated.arrival_rates
        )
        return Plan(until, changed and had_one and self.control.discard_on_change, self.forest)
