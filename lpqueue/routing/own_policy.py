"""A user's own policy, held to answers that the engine can trust."""

from __future__ import annotations

from typing import Any

from lpqueue.core import checks
from lpqueue.core.errors import InputError
from lpqueue.network.network import Network
from lpqueue.routing.system import WAIT, System
from lpqueue.simulation.policy import is_whole, read_only


class CheckedRule:
    """Shows the policy a system that it cannot write to, and checks each answer."""

    def __init__(self, rule: Any, system: System, network: Network) -> None:
        for method in ("on_arrival", "on_free"):
            if not callable(getattr(rule, method, None)):
                raise InputError(
                    f"policy: {checks.shown(rule)} has no method {method}; give a built-in policy, "
                    "or an object with on_arrival(system, job_class) and on_free(system, server)"
                )
        self._rule, self._shown, self._network = rule, read_only(system), network

    def on_arrival(self, system: System, job_class: int) -> int:
        line = self._rule.on_arrival(self._shown, job_class)
        if _waits(line):
            return WAIT
        if not (is_whole(line) and int(line) in system.class_lines(job_class)):
            raise InputError(
                f"on_arrival: {checks.shown(line)} is not a line of class "
                f"{self._network.classes[job_class]}; "
                "return one of system.class_lines(job_class), or WAIT"
            )
        return int(line)

    def on_free(self, system: System, server: int) -> int:
        line = self._rule.on_free(self._shown, server)
        if _waits(line):
            return WAIT
        mine = is_whole(line) and line in system.server_lines(server)
        if not (mine and system.waiting[system.line_class[line]]):
            raise InputError(
                f"on_free: {checks.shown(line)} is not a line of server "
                f"{self._network.servers[server]} with a job waiting; "
                "return such a one from system.server_lines(server), or WAIT"
            )
        return int(line)


def _waits(answer: Any) -> bool:
    return answer is None or (is_whole(answer) and answer == WAIT)
