"""One replication: feeds the engine, and reads its totals at the warm-up and each curve point."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lpqueue.bilinear import engine
from lpqueue.bilinear.allocation import unsolved
from lpqueue.bilinear.arrivals import blocks
from lpqueue.bilinear.engine import ARRIVED, ROWS, SERVED, State, Truth
from lpqueue.bilinear.oracle import Oracle
from lpqueue.bilinear.own_policy import CheckedRule
from lpqueue.bilinear.sharing import FairPolicy
from lpqueue.bilinear.system import empty_system
from lpqueue.core.compiled import compiled
from lpqueue.core.errors import LimitError
from lpqueue.core.labelled import Labelled
from lpqueue.simulation.run import JobCounts, Replication, Run

if TYPE_CHECKING:
    from lpqueue.bilinear.model import BilinearScheduling

MOST_JOB_PAIRS = 5_000_000  # jobs present times server classes, for a policy that tells jobs apart
_FIRST_JOB_ROWS = 256


class _Totals(NamedTuple):
    """Sums over the slots so far."""

    payoff: float
    jobs: float
    holding_cost: float


class Driver:
    def __init__(self, model: BilinearScheduling, policy: Any, run: Run) -> None:
        self.model, self.policy, self.run = model, policy, run
        self.horizon, self.warmup = int(run.horizon), int(run.warmup)
        self.known = model._blind if getattr(policy, "learns", True) else model
        self.randoms = run.stream("service"), run.stream("policy")
        self.truth = Truth(model._rewards.copy(), model._noise.copy(), model._service_rates.copy())
        by_job = isinstance(policy, FairPolicy) and policy._by_job
        classes, servers = model._rewards.shape
        rows = _FIRST_JOB_ROWS if by_job else classes
        self.system = empty_system(rows, servers, self.horizon)
        self.state = State(
            by_job=by_job,
            counters=np.array([0 if by_job else classes, 0, 0]),
            allocated=np.zeros((classes, servers)),
            area=np.zeros(classes),
            row_class=np.arange(rows),
            allocation=np.zeros((rows, servers)),
            cumulative=np.zeros(rows),
            finished=np.zeros(rows, dtype=np.int64),
        )
        if isinstance(policy, FairPolicy):
            self.rule = policy._rule(self.known, self.horizon, rows, self.randoms[1])
            self.advance = compiled(engine.advance)
        else:
            self.rule = CheckedRule(policy, self.known, self.system, self.randoms[1])
            self.advance = engine.advance
        self.blocks = blocks(model, run)
        self.block = next(self.blocks)

    def replicate(self) -> Replication:
        model, times, totals = self.model, self.run.times, {}
        for stop in sorted({0, self.warmup, *times.tolist()}):
            self._advance_to(stop)
            totals[stop] = self._totals()
            if stop == self.warmup:
                before = self.state.allocated.copy(), self.state.area.copy()
        oracle, length = Oracle(model, self.horizon, self.warmup), self.horizon - self.warmup
        best = dict(zip(totals, [0.0, *(oracle.total(*s) for s in pairwise(totals))], strict=True))
        window = _Totals(*np.subtract(totals[self.horizon], totals[self.warmup]).tolist())
        payoff, jobs, holding_cost = np.array([totals[time] for time in times]).T
        best_so_far = np.cumsum(list(best.values()))[np.isin(list(best), times)]
        counters, spans = self.state.counters.tolist(), np.diff(times, prepend=0)
        built_in = isinstance(self.policy, FairPolicy)
        return Replication(
            metrics={
                "payoff_rate": window.payoff / length,
                "regret": sum(x for end, x in best.items() if end > self.warmup) - window.payoff,
                "jobs_in_system": window.jobs / length,
                "holding_cost": window.holding_cost / length,
            },
            jobs=JobCounts(
                counters[ARRIVED], counters[SERVED], 0, 0, int(self.system.queues.sum())
            ),
            curves={
                "payoff_rate": payoff / times,
                "regret": best_so_far - payoff,
                "jobs_in_system": np.diff(jobs, prepend=0) / spans,
                "holding_cost": np.diff(holding_cost, prepend=0) / spans,
            },
            breakdowns=self._breakdowns(*before),
            details=self.policy._details(self.rule, model) if built_in else {},
        )

    def _advance_to(self, stop: int) -> None:
        while self.system.clock[0] < stop:
            end = self.block.start + len(self.block.arrivals)
            if self.system.clock[0] == end:
                self.block = next(self.blocks)
                continue
            parts = self.rule, self.system, self.state, self.truth, self.block
            status = self.advance(*parts, min(stop, end), *self.randoms)
            self.run.report(int(self.system.clock[0]))
            if status == engine.UNSOLVED:
                raise unsolved(f"of slot {self.system.clock[0]} did not settle")
            if status == engine.NEEDS_ROWS:
                self._add_rows()

    def _add_rows(self) -> None:
        system, state, slot = self.system, self.state, self.system.clock[0]
        needed = int(state.counters[ROWS] + self.block.arrivals[slot - self.block.start].sum())
        most = MOST_JOB_PAIRS // len(system.capacities)
        if needed > most:
            raise LimitError(
                f"{self.policy.name}: more than {most:,} jobs were present in slot {slot:,}, which "
                "is the limit for a policy that tells jobs apart; shorten the horizon, add "
                "servers or choose another policy"
            )
        rows = min(2 * needed, most)

        def grown(owner: Any, *names: str) -> Any:
            parts = {name: getattr(owner, name) for name in names}
            for name, part in parts.items():
                parts[name] = np.zeros((rows, *part.shape[1:]), part.dtype)
                parts[name][: len(part)] = part
            return owner._replace(**parts)

        self.system = grown(system, "queues", "samples", "totals")
        self.state = grown(state, "row_class", "allocation", "cumulative", "finished")
        # All that such a policy has learned is in the system's rows.
        self.rule = self.policy._rule(self.known, self.horizon, rows, self.randoms[1])

    def _totals(self) -> _Totals:
        state, costs = self.state, self.model.holding_costs.to_numpy()
        payoff = (state.allocated * self.truth.rewards).sum()
        return _Totals(payoff, state.area.sum(), (state.area * costs).sum())

    def _breakdowns(self, allocated: np.ndarray, area: np.ndarray) -> dict[str, Labelled]:
        network, length = self.model.network, self.horizon - self.warmup
        flows = (self.state.allocated - allocated) / length
        schedules = self.model._staffing.schedules
        counts = np.array([schedule._average(self.warmup, self.horizon) for schedule in schedules])
        busy = np.divide(flows.sum(axis=0), counts, np.full(len(counts), np.nan), where=counts > 0)
        return {
            "flows": Labelled(network._lines, flows.ravel()),
            "utilisation": Labelled(network._servers, busy),
            "queues": Labelled(network._classes, (self.state.area - area) / length),
        }
