"""What the three models on a network share: the LP, its solution and its vertices."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np

from lpqueue.core import checks
from lpqueue.core.display import Block, Table
from lpqueue.core.errors import InputError
from lpqueue.core.exact import decimal_scale
from lpqueue.core.progress import Progress
from lpqueue.lp.program import LinearProgram, indexed
from lpqueue.lp.solvers import BACKENDS
from lpqueue.network.enumeration import Enumeration
from lpqueue.network.network import Network
from lpqueue.network.polytope import Polytope
from lpqueue.network.ranking import ranked
from lpqueue.network.solution import NATIVE_SOLVER, Solution, solve
from lpqueue.network.vertex import Vertex, vertex_table
from lpqueue.network.vertices import Vertices
from lpqueue.simulation.model import Model
from lpqueue.simulation.vertex_lists import DEFAULT_LIMIT, BestVertices, checked_limit


class TransportModel(Model):
    """Maximise the payoff rate, serving every class in full within the servers' capacities."""

    network: Network
    _polytope: Polytope
    # Cached attributes that depend on the payoffs. A subclass with more of them extends this.
    _PAYOFF_CACHES: tuple[str, ...] = ("lp", "_solution", "_payoff_scale")

    def _set_network(
        self, network: Network, capacities: np.ndarray | None = None, slack: float = 0.0
    ) -> None:
        """Call this from the constructor. ``capacities`` default to the service rates."""
        capacities = require_network(network)._service_rates if capacities is None else capacities
        lines = network._line_class, network._line_server
        self._set(
            network=network, _polytope=Polytope(*lines, network._arrival_rates, capacities, slack)
        )

    @cached_property
    def lp(self) -> LinearProgram:
        """The fluid LP: a variable ``x[class,server]`` for each line, and a row for each node."""
        network, polytope = self.network, self._polytope
        classes, servers, lines = len(network.classes), polytope.servers, len(network._payoffs)
        rows = np.concatenate([network._line_class, classes + network._line_server])
        return LinearProgram.from_arrays(
            "maximize",
            network._payoffs,
            (np.ones(2 * lines), (rows, np.tile(np.arange(lines), 2))),
            ["="] * classes + ["<="] * servers,
            np.roll(polytope.rates, classes),
            variables=[indexed("x", *line) for line in network.lines],
            rows=[indexed("class", name) for name in network.classes]
            + [indexed("server", name) for name in network.servers],
        )

    def solve(self, solver: str | None = None) -> Solution:
        """The certified optimum. Raises InfeasibleError, naming the overload, if there is none.

        By default an exact network simplex ("forest") finds it. With "highs", "glop", "pdlp" or
        "cvxpy" that solver also solves ``lp``, and the two must agree.
        """
        if solver is None:
            return self._solution
        return solve(self, checks.choice(solver, "solver", [NATIVE_SOLVER, *BACKENDS], "solver"))

    @cached_property
    def _solution(self) -> Solution:
        return solve(self, NATIVE_SOLVER)

    def vertices(self, limit: int | None = DEFAULT_LIMIT, *, progress: bool = True) -> Vertices:
        """Every vertex, lazily and exactly once. Going past ``limit`` raises LimitError."""
        return Vertices(self, self._checked_limit(limit), progress)

    def count_vertices(self, limit: int | None = DEFAULT_LIMIT, *, progress: bool = True) -> int:
        """The number of vertices. Raises LimitError if there are more than ``limit``."""
        limit = self._checked_limit(limit)
        return Enumeration(self._polytope, self.network._payoffs, limit).total(progress)

    def _checked_limit(self, limit: int | None) -> int | None:
        self.solve()  # an infeasible model gets its explanation, not an empty list
        return checked_limit(limit)

    def best_vertices(self, count: int, *, progress: bool = True) -> BestVertices[Vertex]:
        """The best ``count`` vertices in order, or all if there are fewer."""
        count = checks.whole(count, "count", at_least=1)
        self.solve()
        best: BestVertices[Vertex] = BestVertices(self)
        with Progress("Ranking vertices", progress) as shown:
            for flows in ranked(self._polytope, self.network._payoffs):
                if flows is not None:
                    best.append(Vertex(self, flows))
                if len(best) == count:
                    break
                shown.update(len(best) / count)
        best.sort(key=lambda vertex: -vertex.value)  # settles ties that rounding has split
        return best

    def _chosen_vertex(self, choice: Vertex | int) -> Vertex:
        """The vertex that a policy's ``vertex`` parameter stands for."""
        if isinstance(choice, Vertex):
            mine, theirs = (
                (network.classes, network.servers, network.lines)
                for network in (self.network, choice.model.network)
            )
            if mine != theirs:
                raise InputError(
                    "vertex: it has other classes, servers or lines than this model; "
                    "take one of this model's"
                )
            return choice
        if choice == 1:
            return self.solve()
        best = self.best_vertices(choice, progress=False)
        if len(best) < choice:
            raise InputError(f"vertex: there is no rank {choice}; give one from 1 to {len(best)}")
        return best[-1]

    @classmethod
    def _owner_of(cls, given: Any, wanted: type[Vertex] = Solution) -> Self:
        """The model that a solution, or a vertex, belongs to. It must be of this class."""
        if not (isinstance(given, wanted) and isinstance(given.model, cls)):
            raise InputError(
                f"{wanted.__name__.lower()}: {checks.shown(given)} is not that of a "
                f"{cls.__name__}; give model.solve()"
            )
        return given.model

    def _solution_notes(self) -> list[Block]:
        """What a printed solution should add for this model."""
        return []

    def _vertex_table(self, title: str, vertices: list[Vertex]) -> Table:
        return vertex_table(title, vertices)

    def with_payoffs(self, payoffs: Any) -> Self:
        """The same model with other payoffs: an array with one per line, or a dict of changes."""
        model = object.__new__(type(self))
        model.__dict__.update(self.__dict__, network=self.network.with_payoffs(payoffs))
        for name in self._PAYOFF_CACHES:
            model.__dict__.pop(name, None)
        return model

    @cached_property
    def _payoff_scale(self) -> int | None:
        return decimal_scale(self.network._payoffs, 100 * self._polytope.root)

    def _tidy_value(self, value: float) -> float:
        """With decimal rates and payoffs a value is a decimal too: 5.405, not 5.405000000000001."""
        scale = self._polytope.decimal_scale
        if (
            scale
            and self._payoff_scale
            and abs(value) * (scale := scale * self._payoff_scale) < 1e13
        ):
            return round(value * scale) / scale
        return value

    def _has_polytope_of(self, other: TransportModel) -> bool:
        mine, theirs = self._polytope, other._polytope
        return mine is theirs or (
            self.network.lines == other.network.lines and np.array_equal(mine.rates, theirs.rates)
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.network._size()}>"

    def _summary(self) -> list[Block]:
        return self.network._summary()


def require_network(network: Any) -> Network:
    if not isinstance(network, Network):
        raise InputError(f"network: {checks.shown(network)} is not a Network; build an lq.Network")
    return network
