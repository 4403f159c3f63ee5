"""The model of scheduling with bilinear rewards."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lpqueue.bilinear import arguments, oracle, stability, tables
from lpqueue.bilinear.driver import Driver
from lpqueue.bilinear.known_rewards import KnownRewards
from lpqueue.bilinear.sabr import SABR, RarelySwitching, WeightedSABR
from lpqueue.bilinear.sharing import FairPolicy
from lpqueue.bilinear.stability import Stability
from lpqueue.bilinear.staffing import Staffing
from lpqueue.bilinear.tables import Matrix
from lpqueue.bilinear.ugda_ol import UGDAOL
from lpqueue.core import checks
from lpqueue.core.arrival_log import ArrivalLog
from lpqueue.core.display import Block
from lpqueue.core.errors import InputError
from lpqueue.core.exact import rational
from lpqueue.core.labelled import Labelled, Labels
from lpqueue.core.schedule import Schedule
from lpqueue.network.model import TransportModel
from lpqueue.network.network import Network
from lpqueue.simulation.policy import Policy
from lpqueue.simulation.run import Benchmark, Replication, Run

REWARD_NOISE = 0.1
_POLICIES = (SABR, WeightedSABR, RarelySwitching, KnownRewards, UGDAOL)


class BilinearScheduling(TransportModel):
    """In each slot every server may draw a job, earn a noisy reward, and perhaps finish it.

    ``classes`` gives the arrivals per slot (lambda), and ``servers`` how many each server class has
    (n), or a Schedule of that. Each is a dict by name, or a list. Give one of:

    - ``interactions`` (Theta), with ``class_features`` (u) and ``server_features`` (v): the mean
      reward of a pair is ``u @ interactions @ v``;
    - ``rewards``: a table with the mean of every pair. Learners still use any features.

    ``service_rates`` (mu) is the chance that one draw finishes a job, and ``holding_costs`` (c) the
    cost of a job per slot; each is one number, or by class. ``reward_noise`` is the standard
    deviation of a reward, as one number or a table. ``arrivals`` is an ArrivalLog to replay;
    a job at time 3.7 comes in slot 3.

    ``network`` is that of the oracle's LP: its rates are the loads (rho) and the server counts, so
    a flow is a number of busy servers.
    """

    kind = "bilinear"
    _slotted = True
    _PAYOFF_CACHES = (*TransportModel._PAYOFF_CACHES, "_oracle_values")

    arrival_rates: Labelled
    servers: Mapping[str, int | Schedule]
    class_features: np.ndarray | None
    server_features: np.ndarray | None
    interactions: np.ndarray | None
    service_rates: Labelled
    holding_costs: Labelled
    reward_noise: Matrix
    arrivals: ArrivalLog | None
    _service_rates: np.ndarray
    _noise: np.ndarray
    _staffing: Staffing

    def __init__(
        self,
        classes: Any,
        servers: Any,
        *,
        class_features: Any = None,
        server_features: Any = None,
        interactions: Any = None,
        rewards: Any = None,
        service_rates: Any = 1.0,
        holding_costs: Any = 1.0,
        reward_noise: Any = REWARD_NOISE,
        arrivals: Any = None,
    ) -> None:
        classes = arguments.by_name(classes, "classes", "c", "arrival rate")
        servers = arguments.by_name(servers, "servers", "s", "count")
        servers = {
            name: arguments.server_count(n, f"servers.{name}") for name, n in servers.items()
        }
        rows, columns = Labels(classes, "class"), Labels(servers, "server")
        rates = tables.vector(classes, rows, "classes", **arguments.ARRIVAL_RATE)
        chances = tables.vector(service_rates, rows, "service_rates", 1, **arguments.SERVICE_RATE)
        costs = tables.vector(holding_costs, rows, "holding_costs", 1, above=0)
        noise = tables.matrix_or_number(reward_noise, rows, columns, "reward_noise", at_least=0)
        left = arguments.features(class_features, rows, "class_features")
        right = arguments.features(server_features, columns, "server_features")
        if (interactions is None) == (rewards is None):
            raise InputError(
                f"rewards: there are {'none' if rewards is None else 'also interactions'}; give "
                "either rewards, as a table, or interactions, as a matrix over the features"
            )
        if interactions is None:
            rewards = tables.matrix(rewards, rows, columns, "rewards")
        else:
            interactions, rewards = arguments.interactions(interactions, left, right)
        self._set(
            arrival_rates=Labelled(rows, rates, "arrival rate"),
            servers=servers,
            class_features=left,
            server_features=right,
            interactions=interactions,
            service_rates=Labelled(rows, chances, "service rate"),
            holding_costs=Labelled(rows, costs, "holding cost"),
            reward_noise=Matrix(rows, columns, noise, "noise"),
            arrivals=arguments.arrivals(arrivals, rows),
            _service_rates=chances,
            _noise=noise,
            _staffing=Staffing(servers.values()),
        )
        self._set_loads(rates, self._staffing.means, rewards)

    def _set_loads(self, rates: np.ndarray, counts: np.ndarray, rewards: np.ndarray) -> None:
        pairs = zip(rates, self._service_rates, strict=True)
        loads = [float(rational(rate) / rational(chance)) for rate, chance in pairs]
        names = {"classes": list(self.arrival_rates), "servers": list(self.servers)}
        self._set_network(Network.from_arrays(loads, counts, rewards, **names))

    @property
    def rewards(self) -> Matrix:
        """The mean reward of one draw (r), for each class and server class."""
        return Matrix(self.network._classes, self.network._servers, self._rewards, "reward")

    @property
    def _rewards(self) -> np.ndarray:
        return self.network._payoffs.reshape(self._noise.shape)

    def with_payoffs(self, payoffs: Any) -> Self:
        """The same model with other mean rewards, which are then a table."""
        model = super().with_payoffs(payoffs)
        model._set(interactions=None)
        return model

    def stability(self) -> Stability:
        """The paper's stability conditions that apply to this model, and which of them fail."""
        fewest = self._staffing.extremes()[0] if self._staffing.varies else None
        return self._stability(self.arrival_rates.to_numpy(), self._staffing.means, fewest)

    def _stability(self, rates: np.ndarray, counts: np.ndarray, fewest: int | None) -> Stability:
        return stability.judge(rates, self._service_rates, counts, fewest)

    def at(self, slot: int) -> BilinearScheduling:
        """The model that keeps one slot's servers for ever. Its LP is that slot's oracle."""
        slot = checks.whole(slot, "slot", at_most=arguments.LAST_SLOT)
        return self._changed(servers=self._staffing.at(np.array([slot]))[0])

    def _changed(self, servers: Any = None, **changes: Any) -> BilinearScheduling:
        if servers is not None:
            servers = dict(zip(self.servers, servers, strict=True))
        settings = {
            "classes": self.arrival_rates,
            "servers": servers or self.servers,
            "class_features": self.class_features,
            "server_features": self.server_features,
            "interactions": self.interactions,
            "rewards": self._rewards if self.interactions is None else None,
            "service_rates": self.service_rates,
            "holding_costs": self.holding_costs,
            "reward_noise": self._noise,
            "arrivals": self.arrivals,
        }
        return BilinearScheduling(**settings | changes)

    def _stationary(self, rates: np.ndarray, counts: np.ndarray) -> BilinearScheduling:
        """A model fit only for solving the LP, whose counts need not be whole."""
        model = self.with_payoffs(self.network._payoffs)
        model._set_loads(rates, counts, self._rewards)
        return model

    @cached_property
    def _oracle_values(self) -> dict[tuple[bytes, bytes], float]:
        return {}

    @cached_property
    def _replay(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each logged job's slot and class."""
        if self.arrivals is None:
            return None
        times, classes = self.arrivals._by_position(self.network._classes)
        return times.astype(np.int64), classes

    @cached_property
    def _blind(self) -> BilinearScheduling:
        """What a learner may know: the names, features, servers and holding costs."""
        return self._changed(
            classes=dict.fromkeys(self.arrival_rates, 0.0),
            interactions=None,
            rewards=np.zeros(self._noise.shape),
            service_rates=1.0,
            reward_noise=0.0,
            arrivals=None,
        )

    def _default_horizon(self) -> float:
        if self._replay is not None:
            return int(self._replay[0].max(initial=0)) + 1
        return 10_000

    def _solution_notes(self) -> list[Block]:
        notes = ["A class's rate is its load, and a flow is a number of busy servers."]
        notes += [oracle.VARYING_NOTE] * self._staffing.varies
        return [*notes, *map(str, self._stability_so_far().failed)]

    def _stability_so_far(self) -> Stability:
        """For printing, which should not fail: schedules too long to check are left out."""
        fewest = None
        if self._staffing.varies and self._staffing.repeats_soon():
            fewest = self._staffing.extremes()[0]
        return self._stability(self.arrival_rates.to_numpy(), self._staffing.means, fewest)

    def _summary(self) -> list[Block]:
        network = self.network
        classes: dict[str, Any] = {
            "arrival rate": self.arrival_rates.values(),
            "service rate": self._service_rates,
            "load": network._arrival_rates,
            "holding cost": self.holding_costs.values(),
        }
        return [
            network._classes.table("Classes", classes),
            network._servers.table("Servers", {"count": network._service_rates}),
            network._lines.table("Lines", {"reward": network._payoffs}),
            *self._stability_so_far()._summary(),
        ]

    @classmethod
    def _policies(cls) -> Mapping[str, type[Policy]]:
        return {policy.name: policy for policy in _POLICIES}

    def _compared_policies(self) -> Sequence[str]:
        weighted = ["w-sabr"] * (len(set(self.holding_costs.values())) > 1)
        return ["known-rewards", "sabr", *weighted, "ugda-ol"]

    def _prepare(self, policy: Any, horizon: float, warmup: float, **options: Any) -> Benchmark:
        bound = oracle.benchmark(self, int(horizon), int(warmup))
        if not isinstance(policy, FairPolicy):
            return bound._replace(stable=False)
        policy._rule(self, int(horizon), 1, np.random.default_rng(0))  # refuses bad parameters
        return bound._replace(warnings=tuple(policy._warnings(self)))

    def _replicate(self, policy: Any, run: Run) -> Replication:  # type: ignore[override]
        return Driver(self, policy, run).replicate()
