"""What every benchmark shares. A module's `run()` yields one Row for each comparison."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Row(NamedTuple):
    """Seconds (or bytes) for the same work. The ratio is the peer's over ours."""

    work: str
    peer: str
    ours: float
    theirs: float
    target: float | None = None
    aim: float | None = None
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def fastest(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The shortest of several timings, which leaves out compiling; and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def require_agreement(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """A ratio means nothing unless both sides got the same answer."""
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        raise SystemExit(f"{what}: lpqueue got {ours!r} and the peer {theirs!r}")
