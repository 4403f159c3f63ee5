"""The LP that a run is measured against, and what to say when it is not the right bound."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpqueue.core.errors import InfeasibleError
from lpqueue.network.network import Network
from lpqueue.network.solution import Solution
from lpqueue.simulation.run import Benchmark

if TYPE_CHECKING:
    from lpqueue.routing.model import SkillRouting

VARYING_NOTE = (
    "Rates or staffing vary over time, so the stationary LP is no longer a tight bound: it lets "
    "the jobs of a busy period wait for a quiet one. model.periods() gives the LP of each period."
)
ABANDONMENT_NOTE = (
    "Callers hang up, but the LP serves every job, so its value is a reference and not a bound."
)


class Segment(NamedTuple):
    """A stretch of time with fixed payoffs. ``solution`` is None if the LP is infeasible."""

    start: float
    end: float
    payoffs: np.ndarray
    solution: Solution | None

    @property
    def value(self) -> float:
        return self.solution.value if self.solution else math.nan

    @property
    def gaps(self) -> np.ndarray:
        return (
            self.solution.gaps.to_numpy() if self.solution else np.full(len(self.payoffs), np.nan)
        )

    def payoff_and_regret_terms(self, network: Network, served: np.ndarray) -> list[float]:
        """The payoff of the jobs ``served`` by line, and terms I, II and III of Lemma 5."""
        payoff = (served * self.payoffs).sum()
        if self.solution is None:
            return [payoff, math.nan, math.nan, math.nan]
        polytope = self.solution.model._polytope
        servers = polytope.servers
        done = np.concatenate(
            [
                np.bincount(network._line_server, served, servers),
                np.bincount(network._line_class, served, len(network.classes)),
            ]
        )
        forgone = self.solution._prices[:-1] * (polytope.rates * (self.end - self.start) - done)
        return [
            payoff,
            (served * self.gaps).sum(),
            forgone[:servers].sum(),
            forgone[servers:].sum(),
        ]


def segments(
    model: SkillRouting, horizon: float, warmup: float, slack: float | None = None
) -> list[Segment]:
    """The run cut at the warm-up and at each change of payoffs, at the window's mean rates."""
    stationary = model._averaged(warmup, horizon, slack)
    cuts = sorted({0.0, warmup, horizon, *(t for t, _ in model.payoff_changes if t < horizon)})
    parts = []
    for start, end in pairwise(cuts):
        payoffs = model._payoffs_at(start)
        current = stationary.with_payoffs(payoffs) if model.payoff_changes else stationary
        try:
            parts.append(Segment(start, end, payoffs, current.solve()))
        except InfeasibleError:
            parts.append(Segment(start, end, payoffs, None))
    return parts


def benchmark(model: SkillRouting, horizon: float, warmup: float) -> Benchmark:
    def value(slack: float | None) -> float:
        parts = [s for s in segments(model, horizon, warmup, slack) if s.start >= warmup]
        if len(parts) == 1:
            return parts[0].value
        return sum(s.value * (s.end - s.start) for s in parts) / (horizon - warmup)

    notes = [VARYING_NOTE] * model._varies + [ABANDONMENT_NOTE] * bool(model.patience)
    if model._varies:
        notes[0] += " The benchmark uses the rates averaged over the run."
    with_slack, without_slack, overload = value(None), value(0.0), ""
    if math.isnan(with_slack):
        notes.append("The LP is infeasible, so there is no benchmark and no regret.")
    if math.isnan(without_slack) and not model.patience:
        try:
            model._averaged(warmup, horizon, 0.0).solve()
        except InfeasibleError as error:
            overload = f"no policy can keep up, as the model is {error}"
    shown = model.slack > 0 and not math.isnan(without_slack)
    return Benchmark(
        with_slack, {"without slack": without_slack} if shown else {}, tuple(notes), overload
    )
