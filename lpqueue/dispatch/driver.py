"""One replication: feeds the engine, and stops it wherever Python has something to do."""

from __future__ import annotations

import math
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.compiled import compiled, is_kernel_state
from lpqueue.core.errors import InputError
from lpqueue.dispatch import counts, engine, measures
from lpqueue.dispatch.own_policy import CheckedRule
from lpqueue.dispatch.system import Plan, empty_system
from lpqueue.network.forest import Forest
from lpqueue.network.payoff_noise import draw_totals
from lpqueue.simulation.policy import read_only, shown_to, start
from lpqueue.simulation.run import Replication, Run

if TYPE_CHECKING:
    from lpqueue.dispatch.model import Dispatch

_STEPS_PER_BLOCK = 2**18  # a few milliseconds of machine code


class Driver:
    def __init__(self, model: Dispatch, policy: Any, run: Run) -> None:
        network = model.network
        self.model, self.run = model, run
        self.system = empty_system(network)
        self.tally = engine.Tally(
            served=np.zeros_like(self.system.queued),
            discarded=np.zeros_like(self.system.arrived),
            area=np.zeros(len(network.servers)),
        )
        self.controller = start(policy, shown_to(policy, model), run)
        self.rule = getattr(self.controller, "rule", self.controller)
        self.advance = compiled(engine.advance)
        if not is_kernel_state(self.rule):
            self.rule, self.advance = CheckedRule(self.rule, self.system, network), engine.advance

        # Blocks depend on the model alone, so every policy and horizon meets the same counts.
        self.slots = max(_STEPS_PER_BLOCK // model._steps_per_slot, 1)
        arrivals, services = model._distributions
        self.blocks = zip(
            counts.blocks(arrivals, network._arrival_rates, self.slots, run, "arrivals"),
            counts.blocks(services, network._service_rates, self.slots, run, "services"),
            strict=True,
        )
        self.payoff_random, self.observed = run.stream("payoffs"), self.tally.served.copy()
        self.forest: Forest | None = None

    def replicate(self) -> Replication:
        run, now = self.run, 0
        replan_time = 0 if hasattr(self.controller, "replan") else math.inf
        totals = {}
        for stop in sorted({0, int(run.warmup), *run.times.tolist()}):
            while now < stop:
                if now == replan_time:
                    replan_time = self._replan(now)
                row = now % self.slots
                if row == 0:
                    arrivals, services = next(self.blocks)
                rows = slice(row, min(row + int(min(stop, replan_time)) - now, self.slots))
                self.advance(self.rule, self.system, self.tally, arrivals[rows], services[rows])
                now = int(self.system.clock[0])
                run.report(now)
            totals[stop] = measures.snapshot(self.system, self.tally)
        details = {"forest": self.forest} if hasattr(self.controller, "replan") else {}
        return measures.replication(self.model, run, totals, details)

    def _replan(self, now: int) -> int:
        model, system = self.model, self.system
        completed, self.observed = self.tally.served - self.observed, self.tally.served.copy()
        # Only sums are ever seen, so one draw per line stands for all its jobs.
        payoffs = draw_totals(model._noise, model.network._payoffs, completed, self.payoff_random)
        plan = self.controller.replan(read_only(system), completed, payoffs)
        if not (
            isinstance(plan, Plan)
            and isinstance(plan.until, numbers.Real)
            and plan.until > now
            and isinstance(plan.forest, Forest | None)
        ):
            raise InputError(
                f"replan: at slot {now} it returned {checks.shown(plan)}; "
                "return lq.dispatch.Plan(until=a later slot), with a vertex's forest or none"
            )
        if plan.discard:
            np.add.at(self.tally.discarded, system.line_class, system.queued)
            system.queued[:], system.assigned[:] = 0, 0
        self.forest = plan.forest
        return math.ceil(min(plan.until, self.run.horizon))
