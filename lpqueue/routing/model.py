"""The skill-based routing model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.arrival_log import ArrivalLog
from lpqueue.core.display import Block
from lpqueue.core.exact import products
from lpqueue.core.schedule import Schedule
from lpqueue.network import feasibility
from lpqueue.network.model import TransportModel, require_network
from lpqueue.network.network import Network, Payoffs
from lpqueue.network.payoff_noise import DISTRIBUTIONS, Noise, noise_for
from lpqueue.routing import arguments, benchmark
from lpqueue.routing.arrivals import alias_table
from lpqueue.routing.baselines import FCFSALIS, Greedy, Random
from lpqueue.routing.driver import Driver
from lpqueue.routing.durations import Duration
from lpqueue.routing.measures import Options
from lpqueue.routing.periods import Periods, periods
from lpqueue.routing.random_routing import RandomRouting
from lpqueue.routing.shadow_price import ShadowPrice
from lpqueue.routing.thompson import Thompson
from lpqueue.routing.ucb_qr import UCBQR
from lpqueue.simulation.policy import Policy
from lpqueue.simulation.run import Benchmark, Replication, Run

Durations = Duration | Mapping[str, Duration] | None
_POLICIES = (RandomRouting, ShadowPrice, FCFSALIS, Greedy, Random, UCBQR, Thompson)


class SkillRouting(TransportModel):
    """Jobs arrive in continuous time and each is served by one server that has the skill.

    The LP (10) keeps ``slack`` (epsilon) of each server's capacity unused. With no other argument
    this is the paper's model: Poisson arrivals and exponential service. The rest add realism:

    - ``agents``: per server, how many like agents work at its rate, or a Schedule of shifts.
    - ``arrivals``: a Schedule of rates for some classes, or an ArrivalLog to replay. The
      network's own rates remain the ones that the LP plans for.
    - ``service_times``: a Duration, for all classes or by class.
    - ``patience``: how long jobs wait before they hang up, as a mean or a Duration; also by class.
    - ``payoff_changes``: pairs of a time and the payoffs that change then.
    - ``payoff_distribution``: what learners observe: "bernoulli" (the default if all payoffs are
      between 0 and 1), "poisson", or "gaussian" with standard deviation ``payoff_noise``.
    """

    kind = "skill-routing"
    _PAYOFF_CACHES = (*TransportModel._PAYOFF_CACHES, "_noise", "_blind", "_without_slack")

    slack: float
    agents: Mapping[str, int | Schedule] | None
    arrivals: Mapping[str, Schedule] | ArrivalLog | None
    service_times: Durations
    patience: Durations
    payoff_changes: tuple[tuple[float, Payoffs], ...]
    payoff_distribution: str | None
    payoff_noise: float

    def __init__(
        self,
        network: Network,
        slack: float = 0.0,
        *,
        agents: Mapping[str, int | Schedule] | None = None,
        arrivals: Mapping[str, Schedule] | ArrivalLog | None = None,
        service_times: Durations | str | Mapping[str, Duration | str] = None,
        patience: Durations | float | Mapping[str, Duration | float] = None,
        payoff_changes: Sequence[tuple[float, Payoffs]] = (),
        payoff_distribution: str | None = None,
        payoff_noise: float = 1.0,
    ) -> None:
        if payoff_distribution is not None:
            checks.choice(payoff_distribution, "payoff_distribution", DISTRIBUTIONS, "distribution")
        self._set(
            network=require_network(network),
            slack=checks.number(slack, "slack", at_least=0),
            agents=arguments.agents(agents, network),
            arrivals=arguments.arrivals(arrivals, network),
            service_times=arguments.durations(
                service_times, network, "service_times", arguments.service_time
            ),
            patience=arguments.durations(patience, network, "patience", arguments.patience),
            payoff_changes=arguments.payoff_changes(payoff_changes, network),
            payoff_distribution=payoff_distribution,
            payoff_noise=checks.number(payoff_noise, "payoff_noise", above=0),
        )
        capacities = network._service_rates
        if self.agents:
            capacities = products(
                capacities, np.array([s.mean() for s in self._staffing_schedules])
            )
        self._set_network(network, capacities, self.slack)
        if payoff_distribution is not None:
            _ = self._noise  # refuses payoffs that the distribution cannot have

    def largest_slack(self) -> float:
        """The most slack with which the LP is feasible."""
        self._without_slack.solve()
        return feasibility.largest_slack(self._polytope) or 0.0

    def slack_bound(self, every_vertex: bool = False) -> float:
        """The bound (12): below this slack the optimal forest without slack keeps its shape.

        With ``every_vertex`` all forests do, which takes listing them. Degeneracy makes it 0.
        """
        model = self._without_slack
        vertices = model.vertices() if every_vertex else [model.solve()]
        return min(feasibility.slack_bound(model._polytope, v._arc_flows) for v in vertices)

    def periods(self, horizon: float | None = None, length: float | None = None) -> Periods:
        """The stationary model of each period with constant rates, staffing and payoffs.

        ``horizon`` defaults to the longest cycle. With ``length``, rates are averaged over periods
        that long instead; a replayed log needs it.
        """
        return periods(self, horizon, length)

    @cached_property
    def _without_slack(self) -> SkillRouting:
        capacities = self._polytope.full_rates[: self._polytope.servers]
        return (
            self._stationary(self.network._arrival_rates, capacities, 0.0) if self.slack else self
        )

    def _stationary(
        self, demands: np.ndarray, capacities: np.ndarray, slack: float
    ) -> SkillRouting:
        return SkillRouting(self.network._with_rate_arrays(demands, capacities), slack)

    def _averaged(self, start: float, end: float, slack: float | None = None) -> SkillRouting:
        """The stationary model with the rates and the staffing that hold on average in a window."""
        if not self._varies:
            return self if slack is None else self._without_slack
        if self._replay is not None:
            times, classes = self._replay
            within = classes[slice(*np.searchsorted(times, [start, end]))]
            demands = np.bincount(within, minlength=len(self.network.classes)) / (end - start)
        else:
            demands = np.array([s._average(start, end) for s in self._arrival_schedules()])
        capacities = products(self.network._service_rates, self._mean_agents(start, end))
        return self._stationary(demands, capacities, self.slack if slack is None else slack)

    @cached_property
    def _varies(self) -> bool:
        shifts = any(isinstance(count, Schedule) for count in (self.agents or {}).values())
        return shifts or self.arrivals is not None

    @cached_property
    def _staffing_schedules(self) -> list[Schedule]:
        """By server. One that can do no work has no agents, so that it strands no job."""
        constant = {0: Schedule([0], [0]), 1: Schedule([0], [1])}
        rates = self.network.service_rates
        counts = [(self.agents or {}).get(name, 1) if rate else 0 for name, rate in rates.items()]
        return [
            c if isinstance(c, Schedule) else constant.get(c) or Schedule([0], [c]) for c in counts
        ]

    def _mean_agents(self, start: float, end: float) -> np.ndarray:
        return np.array([schedule._average(start, end) for schedule in self._staffing_schedules])

    def _arrival_schedules(self) -> list[Schedule]:
        given = self.arrivals if isinstance(self.arrivals, Mapping) else {}
        return [
            given.get(n) or Schedule([0], [rate]) for n, rate in self.network.arrival_rates.items()
        ]

    @cached_property
    def _replay(self) -> tuple[np.ndarray, np.ndarray] | None:
        if not isinstance(self.arrivals, ArrivalLog):
            return None
        return self.arrivals._by_position(self.network._classes)

    @cached_property
    def _alias_table(self) -> tuple[np.ndarray, np.ndarray]:
        return alias_table(self.network._arrival_rates)

    def _payoffs_at(self, time: float) -> np.ndarray:
        network = self.network
        for start, changes in self.payoff_changes:
            network = network.with_payoffs(changes) if start <= time else network
        return network._payoffs

    @cached_property
    def _noise(self) -> Noise:
        times = [0.0, *(time for time, _ in self.payoff_changes)]
        payoffs = np.array([self._payoffs_at(time) for time in times])
        return noise_for(self.network, payoffs, self.payoff_distribution, self.payoff_noise)

    @cached_property
    def _blind(self) -> SkillRouting:
        """What a learner may know: the rates and the kind of payoff, but no mean payoff."""
        return SkillRouting(
            self.network.with_payoffs(np.zeros(len(self.network._payoffs))),
            self.slack,
            agents=self.agents,
            payoff_distribution=self._noise.distribution,
            payoff_noise=self.payoff_noise,
        )

    def _natural_horizon(self) -> float:
        """The end of the log, or else the longest cycle, or else inf."""
        if self._replay is not None:
            return math.nextafter(float(self._replay[0].max(initial=0)) or 1.0, math.inf)
        schedules = [*self._arrival_schedules(), *self._staffing_schedules]
        return max((schedule.period for schedule in schedules if schedule.period), default=math.inf)

    def _default_horizon(self) -> float:
        if self._replay is not None:
            return self._natural_horizon()
        jobs = max(200_000, 10_000 * len(self.network._payoffs) ** 0.5)
        demand = float(self.network._arrival_rates.sum())
        horizon = 10.0 ** round(math.log10(jobs / demand)) if demand else 1.0
        if self._varies and math.isfinite(cycle := self._natural_horizon()):
            return cycle * math.ceil(horizon / cycle)
        return horizon

    def _solution_notes(self) -> list[Block]:
        notes: list[Block] = [benchmark.ABANDONMENT_NOTE] if self.patience else []
        if self._varies:
            notes.append(benchmark.VARYING_NOTE)
        if (self._varies or self.payoff_changes) and self._replay is None:
            notes += self.periods()._summary()
        return notes

    @classmethod
    def _policies(cls) -> Mapping[str, type[Policy]]:
        return {policy.name: policy for policy in _POLICIES}

    def _compared_policies(self) -> Sequence[str]:
        return ["shadow-price", "random-routing", "fcfs-alis", "greedy", "thompson"]

    def _prepare(self, policy: Any, horizon: float, warmup: float, **options: Any) -> Benchmark:
        Options(**options)
        bound = benchmark.benchmark(self, horizon, warmup)
        if isinstance(policy, RandomRouting) and not bound.overload:
            return policy._judge_stability(self, bound)
        if isinstance(policy, UCBQR | Thompson):  # they only use vertices, which leave the slack
            return bound._replace(stable=self.slack > 0 and not self._varies)
        return bound

    def _replicate(  # type: ignore[override]
        self,
        policy: Any,
        run: Run,
        *,
        records: bool = False,
        plans: bool = False,
        answer_within: float | None = None,
        wait_quantiles: Sequence[float] = (),
    ) -> Replication:
        options = Options(records, plans, answer_within, wait_quantiles)
        return Driver(self, policy, run, options).replicate()
