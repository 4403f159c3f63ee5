"""A user's own policy, held to answers that the engine can trust."""

from __future__ import annotations

from typing import Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.errors import InputError
from lpqueue.dispatch.system import DISCARD, WAIT, System, first_in_rank
from lpqueue.network.network import Network
from lpqueue.simulation.policy import is_whole, read_only


class CheckedRule:
    """Shows the policy a system that it cannot write to, and checks each answer."""

    def __init__(self, rule: Any, system: System, network: Network) -> None:
        if not callable(getattr(rule, "on_arrival", None)):
            raise InputError(
                f"policy: {checks.shown(rule)} has no method on_arrival; give a built-in policy, "
                "or an object with on_arrival(system, job_class, jobs)"
            )
        self._rule, self._network = rule, network
        self._shown = read_only(system)
        self._equal_ranks = np.zeros(len(system.queued))

    def on_arrival(self, system: System, job_class: int, jobs: int) -> tuple[int, int]:
        answer = self._rule.on_arrival(self._shown, job_class, int(jobs))
        line, count = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, jobs)
        if not (is_whole(line) and int(line) in (DISCARD, *system.class_lines(job_class))):
            raise InputError(
                f"on_arrival: {checks.shown(line)} is not a line of class "
                f"{self._network.classes[job_class]}; "
                "return one of system.class_lines(job_class), or DISCARD"
            )
        if not (is_whole(count) and 1 <= count <= jobs):
            raise InputError(
                f"on_arrival: {checks.shown(count)} is not a part of a batch of {jobs}; "
                f"return a whole count from 1 to {jobs}"
            )
        return int(line), int(count)

    def on_free(self, system: System, server: int) -> int:
        if not hasattr(self._rule, "on_free"):
            return first_in_rank(system, server, self._equal_ranks)
        line = self._rule.on_free(self._shown, server)
        if not is_whole(line) or (
            line != WAIT and not (line in system.server_lines(server) and system.queued[line])
        ):
            raise InputError(
                f"on_free: {checks.shown(line)} is not a line of server "
                f"{self._network.servers[server]} with a job queued; "
                "return such a one from system.server_lines(server), or WAIT"
            )
        return int(line)
