"""A vertex of the transport polytope: one way to route the flow."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.display import Block, Summarised, Table, format_number
from lpqueue.core.errors import listing
from lpqueue.core.frozen import Frozen
from lpqueue.core.labelled import Labelled
from lpqueue.network.forest import Forest

if TYPE_CHECKING:
    from lpqueue.network.model import TransportModel


class Vertex(Frozen, Summarised):
    """A basic feasible solution; an action, in van Kempen et al."""

    model: TransportModel
    _arc_flows: np.ndarray  # each server's spare capacity, then each line's flow

    def __init__(self, model: TransportModel, arc_flows: np.ndarray) -> None:
        self.__dict__.update(model=model, _arc_flows=arc_flows)

    @property
    def _line_flows(self) -> np.ndarray:
        return self._arc_flows[self.model._polytope.servers :]

    @property
    def flows(self) -> Labelled:
        """Jobs per unit time on each line (x)."""
        return Labelled(self.model.network._lines, self._line_flows, "flow")

    @property
    def spare(self) -> Labelled:
        """Capacity that each server has left, beyond the slack."""
        spare = self._arc_flows[: self.model._polytope.servers]
        return Labelled(self.model.network._servers, spare, "spare")

    @property
    def utilisation(self) -> Labelled:
        """Each server's load over its full capacity; 0 for a server that has none."""
        network, polytope = self.model.network, self.model._polytope
        capacities = polytope.full_rates[: polytope.servers]
        load = polytope.rates[: polytope.servers] - self._arc_flows[: polytope.servers]
        shares = np.divide(load, capacities, out=np.zeros(len(load)), where=capacities > 0)
        return Labelled(network._servers, shares, "utilisation")

    @cached_property
    def value(self) -> float:
        """The payoff per unit time."""
        # A sum, not a dot product: BLAS may round differently with the number of threads.
        return self.model._tidy_value(float((self.model.network._payoffs * self._line_flows).sum()))

    @property
    def gap(self) -> float:
        """How far ``value`` is below the optimum (d)."""
        return self.model._tidy_value(max(self.model.solve().value - self.value, 0.0))

    @cached_property
    def forest(self) -> Forest:
        model = self.model
        prices = model.solve().server_prices.to_numpy()
        return Forest(model.network, model._polytope, self._arc_flows, prices)

    def neighbours(self) -> Iterator[Vertex]:
        """The vertices that share an edge of the polytope with this one, lazily and each once."""
        return (Vertex(self.model, flows) for flows in self.forest._support.neighbours())

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "gap": self.gap, "flows": self.flows.to_dict()}

    @cached_property
    def _key(self) -> bytes:
        return np.packbits(self._arc_flows > 0).tobytes()  # the support decides a vertex

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Vertex)
            and self._key == other._key
            and self.model._has_polytope_of(other.model)
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: value {self.value:.10g}, gap {self.gap:.10g}>"

    def _summary(self) -> list[Block]:
        rows = [(*line, flow) for line, flow in self.flows.items() if flow]
        return [
            f"A vertex of value {format_number(self.value, 11)}, "
            f"{format_number(self.gap)} below the optimum.",
            Table("Flows", ["class", "server", "flow"], rows),
        ]


def check_vertex_choice(choice: Any) -> None:
    """A policy's ``vertex`` parameter is a vertex, or a rank from 1."""
    if not isinstance(choice, Vertex):
        checks.whole(choice, "vertex (a vertex, or its rank)", at_least=1)


def vertex_table(title: str, vertices: list[Vertex]) -> Table:
    """A row for each vertex: its flows if the lines are few, else how it differs from the best."""
    if not vertices:
        return Table(title, ["value", "gap"], [])
    lines = [f"{name} > {server}" for name, server in vertices[0].model.network.lines]
    if len(lines) <= 9:
        rows = [(vertex.value, vertex.gap, *vertex._line_flows.tolist()) for vertex in vertices]
        return Table(title, ["value", "gap", *lines], rows)
    names = [*(f"spare at {server}" for server in vertices[0].model.network.servers), *lines]
    optimal = vertices[0].model.solve()._arc_flows > 0

    def changes(vertex: Vertex) -> list[str]:
        used = vertex._arc_flows > 0
        sides = (used & ~optimal, optimal & ~used)
        return [listing((names[k] for k in np.flatnonzero(side)), 4) for side in sides]

    columns = ["value", "gap", "unlike the optimum, has", "and lacks"]
    return Table(title, columns, [(v.value, v.gap, *changes(v)) for v in vertices])
