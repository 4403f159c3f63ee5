"""Thompson sampling on the lines."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lpqueue.core import checks
from lpqueue.network.payoff_noise import sample_posterior
from lpqueue.routing.random_routing import Learner
from lpqueue.routing.system import Plan, System
from lpqueue.simulation.policy import Policy

if TYPE_CHECKING:
    from lpqueue.routing.model import SkillRouting


@dataclass(frozen=True)
class Thompson(Policy):
    """Learns the payoffs: routes on the LP's optimum under a draw from their posterior.

    It draws again whenever time has grown by the share ``growth``, but no sooner than it takes for
    one job per line to arrive.
    """

    name = "thompson"
    learns = True
    growth: float = 0.02

    def __post_init__(self) -> None:
        checks.number(self.growth, "growth", above=0)

    def start(self, model: SkillRouting, random: np.random.Generator) -> PosteriorSampling:
        return PosteriorSampling(self.growth, model, random)


class PosteriorSampling(Learner):
    def __init__(self, growth: float, model: SkillRouting, random: np.random.Generator) -> None:
        super().__init__(model, random)
        lines, demand = len(model.network._payoffs), model.network._arrival_rates.sum()
        self.growth, self.shortest = growth, lines / demand if demand else np.inf
        self.counts, self.totals = np.zeros((2, lines))

    def replan(self, system: System, counts: np.ndarray, totals: np.ndarray) -> Plan:
        self.counts += counts
        self.totals += totals
        now = system.clock[0]
        draw = sample_posterior(self.model._noise, self.counts, self.totals, self.random)
        return self.plan(draw, now + max(self.growth * now, self.shortest))
