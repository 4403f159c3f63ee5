"""Built-in routing models."""

from __future__ import annotations

from lpqueue.network.network import Network
from lpqueue.routing.model import SkillRouting


def two_skills() -> SkillRouting:
    """The system of section 5.1, with rates that reproduce all six gaps of (47)."""
    network = Network(
        classes={"c1": 10, "c2": 10},
        servers={"s1": 15, "s2": 12},
        payoffs={"c1": {"s1": 0.4, "s2": 0.1}, "c2": {"s1": 0.3, "s2": 0.01}},
    )
    return SkillRouting(network, slack=0.5)


INSTANCES = {"two_skills": two_skills}
