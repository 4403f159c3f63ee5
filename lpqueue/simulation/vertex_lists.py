"""Any model's vertices as an iterator, or as a list of the best, that shows as a table."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from lpqueue.core import checks
from lpqueue.core.display import ABRIDGED_ROWS, Block, Summarised
from lpqueue.core.errors import LimitError
from lpqueue.simulation.model import Model

DEFAULT_LIMIT = 20_000_000
Vertex = TypeVar("Vertex")


def checked_limit(limit: int | None) -> int | None:
    return None if limit is None else checks.whole(limit, "limit", at_least=1)


class LazyVertices(Summarised, Iterator[Vertex]):
    """An iterator. Showing it starts a pass of its own, and so uses none of it up."""

    def __init__(self, model: Model, each: Callable[[], Iterator[Vertex]]) -> None:
        self._tabulate, self._each, self._remaining = model._vertex_table, each, each()

    def __next__(self) -> Vertex:
        return next(self._remaining)

    def _summary(self) -> list[Block]:
        first: list[Any] = []
        try:
            first.extend(itertools.islice(self._each(), ABRIDGED_ROWS + 1))
            if len(first) <= ABRIDGED_ROWS:
                first.sort(key=lambda vertex: vertex.gap)
                return [self._tabulate(f"All {len(first)} vertices", first)]
        except LimitError:
            pass
        shown = first[:ABRIDGED_ROWS]
        return [self._tabulate("Vertices", shown), f"(abridged: the first {len(shown)} found)"]


class BestVertices(Summarised, list[Vertex]):
    """A list, best first."""

    def __init__(self, model: Model, vertices: Iterable[Vertex] = ()) -> None:
        super().__init__(vertices)
        self._tabulate = model._vertex_table

    def _summary(self) -> list[Block]:
        return [self._tabulate(f"The best {len(self):,} vertices", self)]
