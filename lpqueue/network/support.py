"""The forest of the arcs that carry flow, and the flows that it implies (Lemmas 1 and 2)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lpqueue.network.polytope import Polytope
from lpqueue.network.simplex import NONE


class Support:
    """Trees grown from the root first, then from each of ``tops`` that is not yet reached.

    Lists by node give ``parent``, the ``arc`` to it, ``depth``, and the ``top`` of the node's tree.
    ``order`` has parents before children. ``closing`` is an arc that closes a cycle, if any does.
    """

    def __init__(self, polytope: Polytope, arcs: Iterable[int], tops: Iterable[int] = ()) -> None:
        self.polytope = polytope
        nodes = polytope.root + 1
        tails, heads = polytope.tails.tolist(), polytope.heads.tolist()
        touching: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
        for arc in sorted(arcs):
            touching[tails[arc]].append((arc, heads[arc]))
            touching[heads[arc]].append((arc, tails[arc]))
        self.parent, self.arc, self.top = [NONE] * nodes, [NONE] * nodes, [NONE] * nodes
        self.depth = [0] * nodes
        self.order: list[int] = []
        self.closing: int | None = None
        for top in (polytope.root, *tops, *range(nodes)):
            if self.top[top] != NONE:
                continue
            self.top[top], reached = top, [top]
            for node in reached:
                for arc, other in touching[node]:
                    if self.top[other] == NONE:
                        self.parent[other], self.arc[other], self.top[other] = node, arc, top
                        self.depth[other] = self.depth[node] + 1
                        reached.append(other)
                    elif arc != self.arc[node]:
                        self.closing = arc
            self.order += reached

    def flows(self, amounts: Sequence[int]) -> dict[int, int]:
        """The flow on each arc of the forest that meets these amounts by node."""
        left, flows = [*amounts, 0], {}
        for node in reversed(self.order):
            if self.arc[node] != NONE:
                flows[self.arc[node]] = left[node]
                left[self.parent[node]] -= left[node]
        return flows

    def cycle(self, closing: int) -> list[int]:
        """The arcs of the cycle that an arc within one tree closes, that arc included."""
        one, other = int(self.polytope.tails[closing]), int(self.polytope.heads[closing])
        arcs = [closing]
        while one != other:
            if self.depth[one] < self.depth[other]:
                one, other = other, one
            arcs.append(self.arc[one])
            one = self.parent[one]
        return arcs

    def neighbours(self) -> Iterator[np.ndarray]:
        """The flows of each adjacent vertex.

        With each tree shrunk to a point, an edge of the polytope is a simple cycle of unused arcs.
        Without ties there is one tree, and these are the ordinary pivots.
        """
        import networkx as nx

        polytope = self.polytope
        tails, heads = polytope.tails.tolist(), polytope.heads.tolist()
        flows = self.flows(polytope.wholes)
        shrunk = nx.DiGraph()
        for arc, (tail, head) in enumerate(zip(tails, heads, strict=True)):
            if arc not in flows:
                nx.add_path(shrunk, [~self.top[tail], arc, ~self.top[head]])
        for cycle in nx.simple_cycles(shrunk):
            entering = [arc for arc in cycle if arc >= 0]
            displaced = [0] * (polytope.root + 1)
            for arc in entering:
                displaced[tails[arc]] -= 1
                displaced[heads[arc]] -= 1
            change = self.flows(displaced[:-1])
            step = min(flows[arc] for arc in flows if change[arc] < 0)
            moved = {arc: flow + step * change[arc] for arc, flow in flows.items()}
            yield polytope.arc_rates(moved | dict.fromkeys(entering, step))
