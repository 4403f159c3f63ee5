"""An AI that decides about every job, and reviewers who can check some of them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.display import Block, Table, format_number
from lpqueue.core.errors import InputError
from lpqueue.core.labelled import Labels
from lpqueue.core.progress import Progress
from lpqueue.core.schedule import Schedule
from lpqueue.deferral import draws, driver, vertices
from lpqueue.deferral.bacid import BACID
from lpqueue.deferral.bacid_ucb import BACIDUCB, DiscountedUCB, InitExplore, WeightedUCB
from lpqueue.deferral.colbacid import COLBACID
from lpqueue.deferral.job_class import JobClass
from lpqueue.deferral.knapsack import Knapsack
from lpqueue.deferral.olbacid import OLBACID
from lpqueue.deferral.policy import DeferralPolicy
from lpqueue.deferral.program import NATIVE_SOLVER, fluid_lp
from lpqueue.deferral.solution import Solution, Vertex, vertex_table
from lpqueue.deferral.static_index import StaticIndex
from lpqueue.deferral.system import System
from lpqueue.deferral.timeline import LONGEST_HORIZON, Phases, Timeline, in_periods
from lpqueue.deferral.windows import WindowSolution, window_loss
from lpqueue.lp.program import LinearProgram
from lpqueue.lp.solvers import BACKENDS
from lpqueue.simulation.model import Model
from lpqueue.simulation.policy import Policy
from lpqueue.simulation.run import Benchmark, Replication, Run
from lpqueue.simulation.vertex_lists import DEFAULT_LIMIT, BestVertices, LazyVertices, checked_limit

_POLICIES = StaticIndex, BACID, BACIDUCB, WeightedUCB, DiscountedUCB, InitExplore, OLBACID, COLBACID
_ROUNDING = 1e-12  # of a chance that is meant to be 1


class Deferral(Model):
    """Minimise the cost of the wrong decisions that no reviewer has reversed by the ``horizon``.

    In each period at most one job arrives and at most one review ends. ``classes`` is a JobClass
    by name, and ``reviewers`` (N) a number or a Schedule. Periods are counted from 0.
    """

    kind = "deferral"
    _slotted = True
    _checks_growth = False  # the policies let the queues grow with the horizon on purpose

    reviewers: float | Schedule
    horizon: int
    _classes: dict[str, JobClass]
    _labels: Labels
    _timeline: Timeline
    _knapsack: Knapsack
    _rejected: np.ndarray
    _phases: Phases
    _bounds: dict[tuple[int, int, int], float]

    def __init__(
        self, classes: Mapping[str, JobClass], *, reviewers: float | Schedule, horizon: int
    ) -> None:
        named = _checked_classes(classes)
        jobs, reviewers = named.values(), in_periods(reviewers, "reviewers")
        losses = [min(job.cost.accept_loss, job.cost.reject_loss) for job in jobs]
        self._set(
            reviewers=reviewers,
            horizon=checks.whole(horizon, "horizon", at_least=1, at_most=LONGEST_HORIZON),
            _classes=named,
            _labels=Labels(named, "class"),
            _timeline=Timeline([*(job.rate for job in jobs), reviewers]),
            _knapsack=Knapsack(losses, [job.service_rate for job in jobs]),
            _rejected=np.array([job.cost.accept_loss > job.cost.reject_loss for job in jobs]),
            _bounds={},
        )
        self._set(_phases=self._phases_between(0, self.horizon))

    @property
    def classes(self) -> Mapping[str, JobClass]:
        return MappingProxyType(self._classes)

    @cached_property
    def lp(self) -> LinearProgram:
        """(Fluid), with equal periods merged into phases."""
        return fluid_lp(self._labels.names, self._knapsack, self._phases)

    def solve(self, solver: str | None = None) -> Solution:
        """The certified optimum, in closed form ("index").

        With "highs", "glop", "pdlp" or "cvxpy" that solver also solves ``lp``, and must agree.
        """
        solver = NATIVE_SOLVER if solver is None else solver
        checks.choice(solver, "solver", [NATIVE_SOLVER, *BACKENDS], "solver")
        return Solution(self, self._phases, solver)

    def solve_windows(self, window: int) -> WindowSolution:
        """The w-fluid benchmark: the best partition into windows of at most ``window`` periods."""
        return WindowSolution(self, _checked_window(window))

    def lagrangian(self, prices: Mapping[Any, float], loss_weight: float = 1.0) -> float:
        """The Lagrangian (4), which is at most ``loss_weight`` (beta) times the least loss.

        ``prices`` (u) has an entry for each class, or for each ``(class, phase)``.
        """
        weight = checks.number(loss_weight, "loss_weight", above=0)
        given, phases = dict(checks.mapping(prices, "prices")), self._phases
        by_phase = any(isinstance(key, tuple) for key in given)
        keys = [(job, at) if by_phase else job for at in phases.names() for job in self._classes]
        known = Labels(dict.fromkeys(keys), "key")
        for key in given:
            known.position(key, "prices")
        for key in keys:
            if key not in given:
                raise InputError(f"prices[{key!r}]: it is missing; give a price for every class")
        values = [checks.number(given[key], f"prices[{key!r}]", at_least=0) for key in keys]
        table, knapsack = np.reshape(values, phases.rates.shape), self._knapsack
        paid = (phases.rates * np.minimum(weight * knapsack.losses, table)).sum(axis=1)
        earned = phases.reviewers * (table * knapsack.service_rates).max(axis=1)
        return float((paid - earned) @ phases.periods)

    def vertices(
        self, limit: int | None = DEFAULT_LIMIT, *, progress: bool = True
    ) -> Iterator[Vertex]:
        """Every vertex, lazily, once and best first. Going past ``limit`` raises LimitError."""
        return LazyVertices(self, partial(self._vertices, checked_limit(limit), progress))

    def _vertices(self, limit: int | None, progress: bool) -> Iterator[Vertex]:
        ranked = vertices.best_first(self._knapsack, self._phases)
        with Progress("Listing vertices", progress) as shown:
            for found, (gap, shares) in enumerate(ranked, 1):
                vertices.require_within(found, limit)
                shown.update(None, f"{found:,} so far")
                yield Vertex(self, self._phases, shares, gap)

    def count_vertices(self, limit: int | None = DEFAULT_LIMIT, *, progress: bool = True) -> int:
        """The number of vertices. Raises LimitError if there are more than ``limit``."""
        return vertices.count(self._knapsack, self._phases, checked_limit(limit), progress)

    def best_vertices(self, count: int, *, progress: bool = True) -> BestVertices[Vertex]:
        """The best ``count`` vertices in order, or all if there are fewer."""
        count = checks.whole(count, "count", at_least=1, at_most=LONGEST_HORIZON)
        return BestVertices(self, itertools.islice(self._vertices(None, progress), count))

    def _vertex_table(self, title: str, vertices: list[Vertex]) -> Table:
        return vertex_table(title, vertices)

    def _phases_between(self, start: int, end: int) -> Phases:
        """The phases of a stretch of time, whose chances must all be at most 1."""
        phases = self._timeline.phases(start, end)
        totals, fastest = phases.rates.sum(axis=1), self._knapsack.service_rates.argmax()
        if totals.max() > 1 + _ROUNDING:
            raise InputError(
                f"classes: the rates add up to {totals.max():.12g} in period "
                f"{phases.starts[totals.argmax()]:,}, and at most one job arrives in a period; use "
                "a shorter period, so that all rates and service rates shrink"
            )
        chances = phases.reviewers * self._knapsack.service_rates[fastest]
        if chances.max() > 1 + _ROUNDING:
            raise InputError(
                f"classes.{self._labels.names[fastest]}.service_rate: times the reviewers it is "
                f"{chances.max():.12g} in period {phases.starts[chances.argmax()]:,}, and at most "
                "one review ends in a period; use a shorter period, so that all rates shrink"
            )
        return phases

    def _bound(self, start: int, end: int, window: int = 1) -> float:
        if (start, end, window) not in self._bounds:
            self._bounds[start, end, window] = window_loss(self, window, start, end)
        return self._bounds[start, end, window]

    def _mean_prices(self, start: int, end: int) -> np.ndarray:
        phases = self._phases_between(start, end)
        cutoffs = self._knapsack.fill(phases.rates, phases.reviewers).cutoffs
        return phases.periods @ self._knapsack.prices(cutoffs) / (end - start)

    def _system(self, horizon: int) -> System:
        jobs = list(self._classes.values())
        losses = np.array([(job.cost.accept_loss, job.cost.reject_loss) for job in jobs])
        told = np.array([np.inf if job.cost_bound is None else job.cost_bound for job in jobs])
        features, lengths = None, [1.0, *np.linalg.norm(losses, axis=0)]
        if jobs[0].features is not None:
            features = np.array([job.features for job in jobs])
            coefficients = np.linalg.lstsq(features, losses)[0]
            lengths[1:] = *np.linalg.norm(coefficients, axis=0), *np.linalg.norm(features, axis=1)
        return System(
            classes=self._labels.names,
            horizon=horizon,
            service_rates=self._knapsack.service_rates.copy(),
            most_reviewers=float(self._phases_between(0, horizon).reviewers.max()),
            cost_bounds=np.minimum(told, max(1.0, losses.sum(axis=1).max())),
            noise=np.minimum(told, max(job.cost._noise for job in jobs)),
            known_losses=np.where([[job.known] for job in jobs], losses, np.nan),
            features=features,
            norm_bound=float(max(lengths)),
        )

    @cached_property
    def _cost_ladder(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return draws.cost_ladder(self)

    @cached_property
    def _holding_costs(self) -> dict[int, float | Schedule]:
        costs = (job.holding_cost for job in self._classes.values())
        return {k: cost for k, cost in enumerate(costs) if cost}

    @classmethod
    def _policies(cls) -> Mapping[str, type[Policy]]:
        return {policy.name: policy for policy in _POLICIES}

    def _compared_policies(self) -> Sequence[str]:
        contextual = next(iter(self._classes.values())).features is not None
        return ["index", "bacid", "bacid-ucb", "olbacid", *["colbacid"] * contextual]

    def _default_horizon(self) -> float:
        return self.horizon

    def _prepare(self, policy: Any, horizon: float, warmup: float, **options: Any) -> Benchmark:
        start, end, others = int(warmup), int(horizon), {}
        varies = len(self._phases_between(0, end).starts) > 1
        if isinstance(policy, DeferralPolicy):
            policy._rule(self, end)
        if options.get("window") is not None:
            others["with windows"] = self._bound(start, end, _checked_window(options["window"]))
        note = (
            "The benchmark reviews each job in the period of its arrival, so a policy that lets "
            "jobs wait for a quieter one can beat it; the option window=W adds one that may wait."
        )
        notes = (note,) if varies and not others else ()
        return Benchmark(self._bound(start, end), others, notes)

    def _replicate(  # type: ignore[override]
        self, policy: Any, run: Run, *, window: int | None = None
    ) -> Replication:
        return driver.replicate(self, policy, run, window and int(window))

    def __repr__(self) -> str:
        return f"<Deferral: {len(self._classes):,} classes, {self.horizon:,} periods>"

    def _summary(self) -> list[Block]:
        phases, jobs = self._phases, self._classes.values()
        columns = {
            "mean rate": phases.arrivals.sum(axis=0) / self.horizon,
            "service rate": self._knapsack.service_rates,
            "loss if accepted": [job.cost.accept_loss for job in jobs],
            "loss if rejected": [job.cost.reject_loss for job in jobs],
        }
        reviewers = format_number(phases.reviewers @ phases.periods / self.horizon)
        return [
            f"Periods: {self.horizon:,}. Reviewers, on average: {reviewers}.",
            self._labels.table("Classes", columns),
        ]


def _checked_classes(classes: Any) -> dict[str, JobClass]:
    given = checks.mapping(classes, "classes")
    named = dict(zip(checks.names(given, "classes"), given.values(), strict=True))
    if not named:
        raise InputError("classes: there are none; give at least one")
    first = next(iter(named))
    for name, job in named.items():
        if not isinstance(job, JobClass):
            raise InputError(
                f"classes.{name}: {checks.shown(job)} is not a JobClass; "
                "give lq.deferral.JobClass(rate, service_rate, cost)"
            )
        own, wanted = len(job.features or ()), len(named[first].features or ())
        if own != wanted:
            raise InputError(
                f"classes.{name}.features: there are {own}, and {wanted} for {first}; "
                "give every class the same number"
            )
    return named


def _checked_window(window: Any) -> int:
    return checks.whole(window, "window", at_least=1, at_most=LONGEST_HORIZON)
