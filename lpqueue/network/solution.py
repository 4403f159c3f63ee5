"""The optimal vertex of a network, with its prices."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lpqueue.core.display import Block, Table, format_number
from lpqueue.core.errors import SolverError, listing
from lpqueue.core.labelled import Labelled
from lpqueue.lp.certificate import TOLERANCE, Certificate, smallest_size
from lpqueue.lp.sensitivity import Sensitivity, analyse
from lpqueue.lp.solution import LinearSolution
from lpqueue.lp.solvers import Answer
from lpqueue.network.feasibility import infeasible, reachable
from lpqueue.network.polytope import Basis
from lpqueue.network.simplex import NONE
from lpqueue.network.vertex import Vertex

if TYPE_CHECKING:
    from lpqueue.network.model import TransportModel

NATIVE_SOLVER = "forest"


class Solution(Vertex):
    """A certified optimum: a vertex with prices (v, w) and the gaps (phi) of the lines.

    Where prices are not unique, a server's is the worth of more capacity, and a class's is what
    fewer of its jobs would lose.
    """

    solver: str
    certificate: Certificate
    _basis: Basis
    _raw_prices: np.ndarray

    def __init__(self, model: TransportModel, basis: Basis, solver: str) -> None:
        polytope, payoffs = model._polytope, model.network._payoffs
        prices = polytope.prices(basis.tree, payoffs)
        certificate = polytope.certify(payoffs, basis.flows, prices).require("the network simplex")
        self.__dict__.update(
            model=model,
            solver=solver,
            certificate=certificate,
            _arc_flows=basis.flows,
            _basis=basis,
            _raw_prices=prices,
        )

    @property
    def gap(self) -> float:
        return 0.0

    def _tidy(self, values: np.ndarray, *ends: np.ndarray | slice) -> np.ndarray:
        """Remove the rounding noise from sums of the prices at ``ends``, so that ties show."""
        if scale := self.model._payoff_scale:
            return np.rint(values * scale) / scale + 0.0
        terms = sum(self._largest_terms[nodes] for nodes in ends)
        return np.where(np.abs(values) <= 1e-13 * terms, 0.0, values)

    @cached_property
    def _largest_terms(self) -> np.ndarray:
        """By node: the largest of the prices that its own was worked out from."""
        polytope = self.model._polytope
        largest, above = np.abs(self._raw_prices), self._basis.tree.parent.astype(np.intp)
        above[-1] = polytope.root
        for _ in range(int(self._basis.tree.depth.max()).bit_length()):
            largest, above = np.maximum(largest, largest[above]), above[above]
        if len(closed := polytope.closed):
            np.maximum.at(largest, polytope.tails[closed], largest[polytope.heads[closed]])
        return largest

    @cached_property
    def _prices(self) -> np.ndarray:
        """By node: the servers, the classes and the root."""
        return self._tidy(self._raw_prices, slice(None))

    @cached_property
    def _arc_gaps(self) -> np.ndarray:
        polytope = self.model._polytope
        tail, head = self._prices[polytope.tails], self._prices[polytope.heads]
        gaps = tail + head - np.pad(self.model.network._payoffs, (polytope.servers, 0))
        return np.maximum(self._tidy(gaps, polytope.tails, polytope.heads), 0.0)

    @property
    def server_prices(self) -> Labelled:
        """Payoff per unit of extra capacity (w)."""
        prices = self._prices[: self.model._polytope.servers]
        return Labelled(self.model.network._servers, prices, "price")

    @property
    def class_prices(self) -> Labelled:
        """Payoff per extra job (v)."""
        prices = self._prices[self.model._polytope.servers : -1]
        return Labelled(self.model.network._classes, prices, "price")

    @property
    def gaps(self) -> Labelled:
        """What a job sent down each line loses: v + w - theta, as in (19)."""
        gaps = self._arc_gaps[self.model._polytope.servers :]
        return Labelled(self.model.network._lines, gaps, "gap")

    def _free_moves(self) -> tuple[np.ndarray, np.ndarray]:
        """Tails and heads of the ways to shift flow at no loss: the tight arcs, and back."""
        polytope, tight, used = self.model._polytope, self._arc_gaps == 0, self._arc_flows > 0
        return (
            np.append(polytope.tails[tight], polytope.heads[used]),
            np.append(polytope.heads[tight], polytope.tails[used]),
        )

    @cached_property
    def unique_prices(self) -> bool:
        """Whether the prices are the only ones. If not, a rise and a fall differ in worth."""
        root = self.model._polytope.root
        if np.count_nonzero(self._arc_flows) == root:
            return True
        tails, heads = self._free_moves()
        return all(
            reachable([root], *ends, root + 1).all() for ends in ((tails, heads), (heads, tails))
        )

    @cached_property
    def unique_optimum(self) -> bool:
        """Whether no other flows reach ``value``."""
        polytope = self.model._polytope
        tied = np.flatnonzero((self._arc_gaps == 0) & (self._arc_flows == 0))
        if not len(tied):
            return True
        import graphlib

        # Another optimum is a cycle of tied arcs between the forest's trees.
        top = self.forest._support.top
        order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
        for arc in tied:
            order.add(top[polytope.heads[arc]], top[polytope.tails[arc]])
        try:
            order.prepare()
        except graphlib.CycleError:
            return False
        return True

    def sensitivity(self) -> Sensitivity:
        """Ranges for every payoff, capacity and arrival rate, under the names of ``model.lp``."""
        polytope, tree = self.model._polytope, self._basis.tree
        servers, arcs = polytope.servers, len(polytope.tails)
        in_basis = np.isin(np.arange(arcs), tree.arc)
        # A class with no arrivals gets the line of its first job, or else its row's own slack.
        lineless = tree.arc[servers:-1] == NONE
        for arc in np.flatnonzero(self._arc_gaps[servers:] == 0) + servers:
            if lineless[polytope.tails[arc] - servers]:
                in_basis[arc], lineless[polytope.tails[arc] - servers] = True, False
        answer = Answer(
            values=self._line_flows,
            prices=np.concatenate([self._prices[servers:-1], self._prices[:servers]]),
            basis=np.concatenate([in_basis[servers:], lineless, in_basis[:servers]]),
        )
        linear = LinearSolution(self.model.lp, answer, self.certificate, self.solver)
        return analyse(linear, self.unique_optimum, self.unique_prices)

    def _capacity_room(self, server: int) -> float:
        """How much capacity ``server`` can gain before the forest changes."""
        tree, room = self._basis.tree, np.inf
        node = server
        while tree.parent[node] != NONE:
            if node >= self.model._polytope.servers:
                room = min(room, self._arc_flows[tree.arc[node]])
            node = tree.parent[node]
        return float(room)

    def _bottleneck(self) -> str:
        prices, names = self.server_prices.to_numpy(), self.model.network.servers
        top = int(np.argmax(prices))
        if prices[top] == 0:
            return "No server is a bottleneck: more capacity would not raise the payoff."
        equals = [names[k] for k in np.flatnonzero(prices == prices[top]) if k != top]
        return (
            f"The bottleneck is {names[top]}: each extra unit of its capacity is worth "
            f"{format_number(prices[top])} in payoff, for at least the next "
            f"{format_number(self._capacity_room(top))} units."
            + (f" Capacity is worth as much at {listing(equals)}." if equals else "")
        )

    def to_dict(self) -> dict[str, Any]:
        """What ``lpqueue solve --json`` prints."""
        return {
            "status": "optimal",
            "value": self.value,
            "flows": self.flows.to_dict(),
            "gaps": self.gaps.to_dict(),
            "class_prices": self.class_prices.to_dict(),
            "server_prices": self.server_prices.to_dict(),
            "utilisation": self.utilisation.to_dict(),
            "unique_optimum": self.unique_optimum,
            "unique_prices": self.unique_prices,
        }

    def _summary(self) -> list[Block]:
        network, polytope = self.model.network, self.model._polytope
        lines = zip(
            network.lines, network._payoffs, self._line_flows, self.gaps.to_numpy(), strict=True
        )
        rows = sorted(((*line, *rest) for line, *rest in lines), key=lambda row: row[3] == 0)
        servers = {
            "capacity": polytope.rates[: polytope.servers],
            "spare": self.spare.to_numpy(),
            "utilisation": self.utilisation.to_numpy(),
            "price": self.server_prices.to_numpy(),
        }
        classes = {
            "rate": polytope.rates[polytope.servers :],
            "price": self.class_prices.to_numpy(),
        }
        blocks: list[Block] = [
            f"The best payoff rate is {format_number(self.value, 11)}.",
            self._bottleneck(),
            Table("Lines", ["class", "server", "payoff", "flow", "gap"], rows),
            network._servers.table("Servers", servers),
            network._classes.table("Classes", classes),
        ]
        if not self.unique_optimum:
            blocks.append("The optimum is not unique: other flows earn as much.")
        if not self.unique_prices:
            blocks.append(
                "The prices are not unique. A server's price is the worth of more capacity; "
                "less capacity, or more arrivals, can cost more than the prices show."
            )
        return blocks + self.model._solution_notes()


def solve(model: TransportModel, solver: str) -> Solution:
    """Solve natively, or with an LP solver whose answer is then made an exact vertex."""
    polytope, payoffs = model._polytope, model.network._payoffs
    basis = polytope.optimise(payoffs)
    if not basis.feasible:
        raise infeasible(model.network, polytope)
    solution = Solution(model, basis, solver)
    if solver == NATIVE_SOLVER:
        return solution
    # An LP solver's flows are floats, and need not be a vertex. Where the optimum is unique they
    # are these flows. Where it is not, one vertex for all solvers keeps prices and policies alike.
    linear = model.lp.solve(solver)
    terms = np.abs(payoffs) @ (linear.values.to_numpy() + solution._line_flows)
    floor = smallest_size(payoffs) * smallest_size(polytope.rates)
    if abs(linear.value - solution.value) > TOLERANCE * (terms + floor):
        raise SolverError(
            f"{solver} found {linear.value!r} and the network simplex {solution.value!r}; "
            "bring the model's numbers closer in size"
        )
    return solution
