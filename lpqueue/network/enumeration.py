"""Every vertex of a transport polytope, in batches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lpqueue.core.compiled import Adaptive
from lpqueue.core.errors import LimitError
from lpqueue.core.progress import Progress
from lpqueue.network import reverse_search
from lpqueue.network.polytope import Polytope
from lpqueue.network.reverse_search import FORESTS, START, TOP, WORD, Search
from lpqueue.network.simplex import NONE

DEFAULT_LIMIT = 20_000_000
ADVICE = "ask for the best few with --best K or model.best_vertices(K)"
_MOST_WORDS = 10_000_000  # in the search's bit sets: 160 MB
_BATCH_ENTRIES = 200_000

_advance = Adaptive(reverse_search.advance)


class Enumeration:
    """One pass over a feasible polytope, starting from the best vertex under ``payoffs``.

    ``limit`` bounds the vertices. Ties give a vertex many forests, so these are bounded too.
    """

    def __init__(self, polytope: Polytope, payoffs: np.ndarray, limit: int | None) -> None:
        self._polytope, self._limit = polytope, limit
        self._search, self._arcs = _first_forest(polytope, payoffs)
        self.count = 0
        rows, arcs = len(self._search.arc), len(self._arcs)
        self._run = polytope.runner(_advance, polytope.amounts)
        if polytope.amounts.dtype == object:
            self._forests_per_call = max(20_000 // (rows * arcs + 1), 1)
        else:
            self._forests_per_call = max(100_000_000 // (rows * arcs + 1), 1)
            if arcs - rows > 8:  # too many forests to interpret even one call
                self._run = _advance.compiled
            else:
                self._forests_per_call = 200

    def total(self, show_progress: bool) -> int:
        """Run to the end without keeping a vertex."""
        nowhere = np.zeros((0, 0), dtype=self._polytope.amounts.dtype)
        with Progress("Counting vertices", show_progress) as progress:
            while self._search.counters[TOP]:
                self._step(self._forests_per_call, nowhere, progress)
                self._check_limits()
        return self.count

    def batches(self, show_progress: bool) -> Iterator[np.ndarray]:
        """Arrays with a row for each vertex and a column for each arc."""
        polytope, arcs = self._polytope, len(self._polytope.tails)
        rows = 1  # so that the first vertex comes at once
        while self._search.counters[TOP]:
            self._check_limits()
            amounts = np.zeros((rows, len(self._arcs)), dtype=polytope.amounts.dtype)
            # Progress covers only the wait for one batch: the caller may print between them.
            with Progress("Looking for the next vertex", show_progress) as progress:
                while not (found := self._step(rows, amounts, progress)):
                    if not self._search.counters[TOP]:
                        return
                    self._check_limits()
            within = found if self._limit is None else found - max(self.count - self._limit, 0)
            flows = polytope.as_rates(amounts[:within].ravel()).reshape(within, len(self._arcs))
            if len(self._arcs) < arcs:
                flows, live = np.zeros((within, arcs)), flows
                flows[:, self._arcs] = live
            yield flows
            rows = min(8 * rows, max(_BATCH_ENTRIES // arcs, 1))
        self._check_limits()

    def _step(self, most_vertices: int, found: np.ndarray, progress: Progress) -> int:
        search = self._search
        if search.counters[TOP] + len(self._arcs) >= len(search.moves):
            search = self._search = search._replace(moves=np.vstack([search.moves] * 2))
        vertices = int(self._run(search, self._forests_per_call, most_vertices, found))
        self.count += vertices
        if self._limit is None:
            progress.update(None, f"{self.count:,} so far")
        else:
            share = max(self.count / self._limit, search.counters[FORESTS] / self._forest_limit())
            progress.update(None, f"{self.count:,} so far, {min(share, 1):.0%} of the limit")
        return vertices

    def _forest_limit(self) -> int:
        return 2 * max(self._limit or 0, DEFAULT_LIMIT)

    def _check_limits(self) -> None:
        if self._limit is None:
            return
        if self.count > self._limit:
            cause = f"there are more than {self._limit:,} vertices, which is the limit"
        elif self._search.counters[FORESTS] > self._forest_limit():
            cause = (
                f"stopped at the limit of {self._forest_limit():,} forests, having seen "
                f"{self.count:,} of the vertices: ties in the rates give each vertex many forests"
            )
        else:
            return
        raise LimitError(f"{cause}; raise the limit (--limit N, limit=), or {ADVICE}")


def _first_forest(polytope: Polytope, payoffs: np.ndarray) -> tuple[Search, np.ndarray]:
    """The search at its start, and the polytope's number for each of its arcs.

    Nodes of rate zero are left out: they add forests but no vertices.
    """
    live = np.append(np.array(polytope.wholes, dtype=object) > 0, True)
    arcs = np.flatnonzero(live[polytope.tails] & live[polytope.heads])
    nodes, words = np.flatnonzero(live[:-1]), len(arcs) // WORD + 1
    if len(nodes) * words > _MOST_WORDS:
        raise LimitError(f"this network is too large to enumerate its vertices; {ADVICE}")
    gains = polytope.gains(payoffs)
    gains[polytope.servers :][~live[polytope.heads[polytope.servers :]]] = -np.inf
    tree = polytope.run(gains, polytope.amounts, polytope.scale).tree

    # Sum over each subtree: its servers, and the arcs that leave it and enter it.
    leaving, entering = np.zeros((2, len(live), words), dtype=np.int64)
    word, bit = np.divmod(np.arange(len(arcs)), WORD)
    np.bitwise_or.at(leaving, (polytope.tails[arcs], word), 1 << bit)
    np.bitwise_or.at(entering, (polytope.heads[arcs], word), 1 << bit)
    servers = (np.arange(len(live)) < polytope.servers).astype(np.int64)
    for node in nodes[np.argsort(-tree.depth[nodes])]:
        parent = tree.parent[node]
        leaving[parent] |= leaving[node]
        entering[parent] |= entering[node]
        servers[parent] += servers[node]
    outward, inward = (leaving & ~entering)[nodes].T, (entering & ~leaving)[nodes].T
    is_server = nodes < polytope.servers

    assert (tree.arc[nodes] != NONE).all(), "the polytope is feasible"
    forest_arcs = np.searchsorted(arcs, tree.arc[nodes])
    cost = np.ones(len(arcs), dtype=np.int64)
    cost[forest_arcs] = 0
    search = Search(
        along=np.ascontiguousarray(np.where(is_server, inward, outward)),
        against=np.ascontiguousarray(np.where(is_server, outward, inward)),
        arc=forest_arcs,
        flow=tree.flow[nodes],
        trace=np.where(is_server, servers[nodes], -servers[nodes]),
        cost=cost,
        improving=np.zeros(words, dtype=np.int64),
        moves=np.full((2 * len(arcs) + 64, 3), START, dtype=np.int64),
        counters=np.array([1, 0], dtype=np.int64),
    )
    return search, arcs
