"""Collections of vertices: all of them lazily, or the best few."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from lpqueue.core.display import ABRIDGED_ROWS, Block, Summarised
from lpqueue.core.errors import LimitError
from lpqueue.core.progress import Progress
from lpqueue.network.enumeration import Enumeration
from lpqueue.network.vertex import Vertex, vertex_table
from lpqueue.network.walks import ADVICE

if TYPE_CHECKING:
    from lpqueue.network.model import TransportModel

_MOST_ENTRIES = 250_000_000  # of one array of flows: 2 GB


class Vertices(Summarised, Iterator[Vertex]):
    """An iterator over every vertex, each exactly once: an optimal one, then in no set order."""

    def __init__(self, model: TransportModel, limit: int | None, progress: bool) -> None:
        self._model, self._limit, self._progress = model, limit, progress
        self._remaining = self._each()

    def _batches(self) -> Iterator[np.ndarray]:
        model = self._model
        enumeration = Enumeration(model._polytope, model.network._payoffs, self._limit)
        return enumeration.batches(self._progress)

    def _each(self) -> Iterator[Vertex]:
        for batch in self._batches():
            for flows in batch:
                yield Vertex(self._model, flows.copy())  # a view would keep its batch alive

    def __next__(self) -> Vertex:
        return next(self._remaining)

    def to_numpy(self) -> np.ndarray:
        """The flows of all vertices: a row for each, and a column for each of ``network.lines``."""
        parts, entries = [], 0
        with Progress("Listing vertices", self._progress) as progress:
            for batch in self._batches():
                parts.append(batch[:, self._model._polytope.servers :])
                entries += batch.size
                progress.update(None, f"{entries // batch.shape[1]:,} so far")
                if entries > _MOST_ENTRIES:
                    raise LimitError(
                        f"the vertices need over 2 GB as one array; loop over them, or {ADVICE}"
                    )
        return np.concatenate(parts)

    def _summary(self) -> list[Block]:
        first: list[Vertex] = []
        try:
            first.extend(itertools.islice(self._each(), ABRIDGED_ROWS + 1))
            if len(first) <= ABRIDGED_ROWS:
                first.sort(key=lambda vertex: vertex.gap)
                return [vertex_table(f"All {len(first)} vertices", first)]
        except LimitError:
            pass
        shown = first[:ABRIDGED_ROWS]
        return [vertex_table("Vertices", shown), f"(abridged: the first {len(shown)} found)"]


class BestVertices(Summarised, list[Vertex]):
    """A list of vertices, best first, that shows as a table."""

    def _summary(self) -> list[Block]:
        return [vertex_table(f"The best {len(self):,} vertices", self)]
