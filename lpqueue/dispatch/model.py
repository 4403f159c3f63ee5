"""The dispatch model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.display import Block
from lpqueue.core.errors import InfeasibleError, InputError, listing
from lpqueue.dispatch import counts
from lpqueue.dispatch.cb_jsq_k import CBJSQK
from lpqueue.dispatch.counts import Counts
from lpqueue.dispatch.driver import Driver
from lpqueue.dispatch.jsq_k import JSQK
from lpqueue.dispatch.max_weight import MaxWeight
from lpqueue.dispatch.priorities import Priorities
from lpqueue.dispatch.static import Static
from lpqueue.dispatch.thompson import Thompson
from lpqueue.network.model import TransportModel
from lpqueue.network.network import Network
from lpqueue.network.payoff_noise import DISTRIBUTIONS, Noise, noise_for
from lpqueue.network.solution import Solution
from lpqueue.simulation.policy import Policy
from lpqueue.simulation.run import Benchmark, Replication, Run

_POLICIES = (Static, JSQK, MaxWeight, CBJSQK, Thompson)
_MOST_PER_SLOT = 10**7  # a slot is never interrupted
_MOST_PER_RUN = 10**15  # totals stay exact in a float


class Dispatch(TransportModel):
    """Time comes in slots. Each class is a dispatcher, which sends its jobs to servers' queues.

    Rates are jobs per slot, and payoffs are the paper's utilities (v), earned on completion.

    - ``arrival_counts``, ``service_counts``: the distribution of a slot's count, for all or by
      name: "uniform" (within 2 of the rate), "poisson", "bernoulli" or "deterministic". By default
      it is uniform where the rate is a whole number of at least 2, and Poisson elsewhere.
    - ``payoff_distribution``: what learners observe: "bernoulli" (the default if all payoffs are
      between 0 and 1), "poisson", or "gaussian" with standard deviation ``payoff_noise``.
    """

    kind = "dispatch"
    _slotted = True
    _PAYOFF_CACHES = (*TransportModel._PAYOFF_CACHES, "_noise", "_blind", "_optimum")

    arrival_counts: Counts
    service_counts: Counts
    payoff_distribution: str | None
    payoff_noise: float

    def __init__(
        self,
        network: Network,
        *,
        arrival_counts: Counts = None,
        service_counts: Counts = None,
        payoff_distribution: str | None = None,
        payoff_noise: float = 1.0,
    ) -> None:
        self._set_network(network)
        self._set(
            arrival_counts=counts.checked(arrival_counts, network.arrival_rates, "arrival_counts"),
            service_counts=counts.checked(service_counts, network.service_rates, "service_counts"),
            payoff_distribution=payoff_distribution,
            payoff_noise=checks.number(payoff_noise, "payoff_noise", above=0, at_most=1e100),
        )
        if payoff_distribution is not None:
            checks.choice(payoff_distribution, "payoff_distribution", DISTRIBUTIONS, "distribution")
            _ = self._noise  # refuses payoffs that the distribution cannot have

    @cached_property
    def _noise(self) -> Noise:
        network = self.network
        return noise_for(network, network._payoffs, self.payoff_distribution, self.payoff_noise)

    @cached_property
    def _blind(self) -> Dispatch:
        """What a learner may know: the lines and the kind of payoff. Every number is zero."""
        network = self.network.with_payoffs(np.zeros(len(self.network._payoffs)))
        return Dispatch(
            network._with_rate_arrays(0 * network._arrival_rates, 0 * network._service_rates),
            payoff_distribution=self._noise.distribution,
            payoff_noise=self.payoff_noise,
        )

    @cached_property
    def _optimum(self) -> Solution | None:
        try:
            return self.solve()
        except InfeasibleError:
            return None

    @cached_property
    def _distributions(self) -> tuple[np.ndarray, np.ndarray]:
        return (
            counts.distributions(self.arrival_counts, self.network.arrival_rates),
            counts.distributions(self.service_counts, self.network.service_rates),
        )

    @property
    def _steps_per_slot(self) -> int:
        """About how much a slot takes: a step for each node, line and job."""
        return len(self._polytope.rates) + len(self.network._payoffs) + math.ceil(self._demand)

    @property
    def _demand(self) -> float:
        return float(self.network._arrival_rates.sum())

    def _default_horizon(self) -> float:
        """Enough slots for 100,000 jobs, and at least 10,000, as far as a second allows."""
        wanted = max(1e5 / self._demand, 1e4) if self._demand else 1
        return 10 ** max(round(math.log10(min(wanted, 2e7 / self._steps_per_slot))), 0)

    def _solution_notes(self) -> list[Block]:
        return Priorities(self.solve())._summary()

    @classmethod
    def _policies(cls) -> Mapping[str, type[Policy]]:
        return {policy.name: policy for policy in _POLICIES}

    def _compared_policies(self) -> list[str]:
        too_large = len(self.network._payoffs) > 100  # for its 2k LPs an episode to be quick
        return [name for name in self._policies() if not (too_large and name == CBJSQK.name)]

    def _prepare(self, policy: Any, horizon: float, warmup: float, **options: Any) -> Benchmark:
        self._check_size(horizon)
        try:
            solution = self.solve()
        except InfeasibleError as error:
            return Benchmark(
                math.nan,
                notes=("The LP is infeasible, so there is no benchmark and no regret.",),
                overload=f"no policy can keep up, as the model is {error}",
            )
        bound = Benchmark(solution.value)
        if costly := [name for name, price in solution.class_prices.items() if price < 0]:
            note = (
                f"The jobs of {listing(costly)} have a negative price, so a policy that leaves "
                "them undone can beat the benchmark, which serves them all."
            )
            bound = bound._replace(notes=(note,))
        if isinstance(policy, Static | JSQK | MaxWeight):
            return policy._judge(self, bound)
        return bound

    def _check_size(self, horizon: float) -> None:
        for where, total in (
            ("classes", self._demand),
            ("servers", float(self.network._service_rates.sum())),
        ):
            if total > _MOST_PER_SLOT:
                raise InputError(
                    f"{where}: their rates add up to {total:g} jobs a slot, and a simulation takes "
                    f"at most {_MOST_PER_SLOT:,}; use shorter slots"
                )
            if total * horizon > _MOST_PER_RUN:
                raise InputError(
                    f"horizon: {horizon:g} slots hold over {_MOST_PER_RUN:g} jobs, too many to "
                    f"count exactly; give at most {_MOST_PER_RUN / total:.3g}"
                )

    def _replicate(self, policy: Any, run: Run) -> Replication:  # type: ignore[override]
        return Driver(self, policy, run).replicate()
