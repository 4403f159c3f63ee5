"""One replication: feeds the engine, and stops it wherever Python has something to do."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.compiled import compiled, is_kernel_state
from lpqueue.core.errors import InputError, LimitError
from lpqueue.core.labelled import Labelled
from lpqueue.routing import engine
from lpqueue.routing.arrivals import blocks
from lpqueue.routing.containers import NONE, Jobs, Queues, extended, heap_with_room
from lpqueue.routing.engine import ARRIVED, FREE_SLOT, NEXT_ARRIVAL, PRESENT, State
from lpqueue.routing.measures import Measures, Options
from lpqueue.routing.own_policy import CheckedRule
from lpqueue.routing.system import Plan, empty_system
from lpqueue.simulation.policy import read_only, shown_to, start
from lpqueue.simulation.run import Replication, Run

if TYPE_CHECKING:
    from lpqueue.routing.model import SkillRouting

MOST_JOBS_PRESENT = 20_000_000
_NOBODY = np.empty(0, dtype=np.int64)


class Driver:
    def __init__(self, model: SkillRouting, policy: Any, run: Run, options: Options) -> None:
        self.model, self.run, self.options = model, run, options
        self.state = _empty_state(model)
        self.system = empty_system(
            model.network, self.state.queues.length, self.state.queues.oldest
        )
        self.shown = read_only(self.system)
        self.measures = Measures(model, run, options)
        self.controller = start(policy, shown_to(policy, model), run)
        self.rule = getattr(self.controller, "rule", self.controller)
        self.advance = compiled(engine.advance)
        if not is_kernel_state(self.rule):
            self.rule = CheckedRule(self.rule, self.system, model.network)
            self.advance = engine.advance
        self.blocks = blocks(model, run)
        self.on_duty = np.zeros(len(model.network.servers), dtype=np.int64)
        self.returned, self.woken = _NOBODY, _NOBODY
        self.details: dict[str, Any] = {"plans": []} if options.plans else {}
        self._next_block()

    def replicate(self) -> Replication:
        run, measures = self.run, self.measures
        shifts = _shift_changes(self.model)
        shift_time, shift = next(shifts)
        replan_time = 0.0 if hasattr(self.controller, "replan") else math.inf
        now = 0.0
        while now < run.horizon:
            if now == shift_time:
                self._change_shift(shift, now)
                shift_time, shift = next(shifts, (math.inf, []))
            if now == replan_time:
                replan_time = self._replan(now)
            now = min(shift_time, replan_time, measures.next_boundary)
            self._advance_to(now)
            if now == measures.next_boundary:
                measures.close_segment(self.system, self.state)
        return measures.replication(self.state, self.details)

    def _advance_to(self, stop: float) -> None:
        while True:
            status = self.advance(
                self.rule,
                self.system,
                self.state,
                self.measures.tally,
                self.block,
                stop,
                self.returned,
                self.woken,
            )
            self.returned, self.woken = _NOBODY, _NOBODY
            self.run.report(self.system.clock[0])
            if status == engine.REACHED_STOP:
                return
            self._next_block()

    def _next_block(self) -> None:
        self.block = next(self.blocks)
        state, room = self.state, len(self.block.time)
        present = int(state.counters[PRESENT])
        if present > MOST_JOBS_PRESENT:
            raise LimitError(
                f"unstable: more than {MOST_JOBS_PRESENT:,} jobs were waiting at time "
                f"{self.system.clock[0]:g} of {self.run.horizon:g}, which is the limit; "
                "shorten the horizon, add capacity or choose another policy"
            )
        state.counters[NEXT_ARRIVAL] = 0
        if present + room > len(state.jobs.arrival):
            slots = (present + room) * 3 // 2
            state = state._replace(jobs=Jobs(*(extended(part, slots) for part in state.jobs)))
        if len(self.block.patience):
            state = state._replace(deadlines=heap_with_room(room, state.deadlines))
        self.state = state
        self.measures.reserve_records(self.block, int(state.counters[ARRIVED]))

    def _change_shift(self, changes: list[tuple[int, int]], now: float) -> None:
        system = self.system
        self.measures.settle_overtime(system, now)
        was_idle = system.idle > 0
        servers, agents = np.array(changes, dtype=np.int64).T
        system.idle[servers] += agents - self.on_duty[servers]
        self.on_duty[servers] = agents
        system.idle_since[~was_idle] = now
        self._wake(servers)

    def _wake(self, servers: np.ndarray) -> None:
        """Have each free agent of these servers look for work."""
        free = self.system.idle[servers].clip(0, self.state.counters[PRESENT])
        self.woken = np.append(self.woken, np.repeat(servers, free))

    def _replan(self, now: float) -> float:
        plan = self.controller.replan(self.shown, *self.measures.observe())
        if not isinstance(plan, Plan) or not plan.until > now:
            raise InputError(
                f"replan: at time {now:g} it returned {checks.shown(plan)}; "
                "return lq.routing.Plan(until=a later time)"
            )
        if plan.flows is not None:
            flows = Labelled(self.model.network._lines, np.array(plan.flows), "flow")
            self.details["flows"] = flows
            if self.options.plans:
                self.details["plans"].append((now, flows))
        if plan.reroute:
            self._empty_server_queues()
        if self.system.waiting.any():
            self._wake(np.arange(len(self.on_duty)))
        return float(plan.until)

    def _empty_server_queues(self) -> None:
        """Hand every waiting job back to the policy, oldest first."""
        jobs, queues, slots = self.state.jobs, self.state.queues, []
        for job in queues.first[queues.length > 0].tolist():
            while job != NONE:
                slots.append(job)
                job = jobs.behind.item(job)
        self.returned = np.array(slots, dtype=np.int64)[np.argsort(jobs.number[slots])]
        queues.first[:], queues.last[:], queues.length[:], queues.oldest[:] = NONE, NONE, 0, np.inf


def _empty_state(model: SkillRouting) -> State:
    queues = len(model.network.classes) + len(model.network.servers)
    rates = model.network._service_rates
    counters = np.zeros(engine.COUNTERS, dtype=np.int64)
    counters[FREE_SLOT] = NONE
    agents = sum(int(max(schedule.values)) for schedule in model._staffing_schedules)
    return State(
        jobs=Jobs(*np.zeros((3, 0)), *np.zeros((5, 0), dtype=np.int64)),
        queues=Queues(
            np.full(queues, NONE),
            np.full(queues, NONE),
            np.zeros(queues, dtype=np.int64),
            np.full(queues, np.inf),
        ),
        completions=heap_with_room(agents),
        deadlines=heap_with_room(0),
        service_time=np.divide(1, rates, out=np.full(len(rates), np.inf), where=rates > 0),
        counters=counters,
    )


def _shift_changes(model: SkillRouting) -> Iterator[tuple[float, list[tuple[int, int]]]]:
    """Each time at which staffing changes, from 0, with the (server, agents) that apply."""

    def changes(server: int) -> Iterator[tuple[float, int, int]]:
        return ((time, server, int(n)) for time, n in model._staffing_schedules[server].steps())

    merged = heapq.merge(*map(changes, range(len(model.network.servers))), key=lambda c: c[0])
    for time, group in itertools.groupby(merged, key=lambda change: change[0]):
        yield time, [(server, agents) for _, server, agents in group]
