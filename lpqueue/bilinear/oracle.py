"""What the oracle earns, which regret is measured against: (1), or (49) if servers come and go."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from lpqueue.core.errors import InfeasibleError
from lpqueue.simulation.run import Benchmark

if TYPE_CHECKING:
    from lpqueue.bilinear.model import BilinearScheduling

VARYING_NOTE = (
    "Servers come and go. The LP has their average numbers; the benchmark of a simulation "
    "averages the LP of each slot, which model.at(slot) gives. A policy can beat that benchmark "
    "by keeping jobs for better slots."
)


class Oracle:
    """The LP of each slot. A replayed log gives it the mean rates from warm-up to horizon."""

    def __init__(self, model: BilinearScheduling, horizon: int, warmup: int) -> None:
        self.model, self.rates = model, model.arrival_rates.to_numpy()
        if model._replay is not None:
            slots, classes = model._replay
            within = classes[slice(*np.searchsorted(slots, [warmup, horizon]))]
            self.rates = np.bincount(within, minlength=len(self.rates)) / (horizon - warmup)

    def stationary(self, counts: np.ndarray) -> BilinearScheduling:
        return self.model._stationary(self.rates, counts)

    def value(self, counts: np.ndarray) -> float:
        """The reward per slot with these servers; NaN if they are too few."""
        known, key = self.model._oracle_values, (self.rates.tobytes(), counts.tobytes())
        if key not in known:
            try:
                known[key] = self.stationary(counts).solve().value
            except InfeasibleError:
                known[key] = math.nan
        return known[key]

    def totals(self, times: np.ndarray) -> np.ndarray:
        """What it earns from the time before each of ``times``, which start at 0, up to that."""
        if not self.model._staffing.varies:
            return self.value(self.model._staffing.means) * np.diff(times, prepend=0)
        return np.array([0.0, *(self.total(*span) for span in pairwise(times.tolist()))])

    def total(self, start: int, end: int) -> float:
        return math.fsum(
            self.value(row) * length
            for counts, lengths in self.model._staffing.stretches(start, end)
            for row, length in zip(counts, lengths, strict=True)
        )


def benchmark(model: BilinearScheduling, horizon: int, warmup: int) -> Benchmark:
    oracle, staffing = Oracle(model, horizon, warmup), model._staffing
    counts = np.array([s._average(warmup, horizon) for s in staffing.schedules])
    value = average = oracle.value(counts)
    notes, others, overload = [], {}, ""
    if staffing.varies:
        value = oracle.total(warmup, horizon) / (horizon - warmup)
        notes.append(VARYING_NOTE)
        others = {} if math.isnan(average) else {"with average servers": average}
    if model._replay is not None:
        notes.append("Arrivals are replayed. The benchmark uses their mean rates over the run.")
    if math.isnan(value):
        notes.append("The LP is infeasible in some slot, so there is no benchmark and no regret.")
    fewest = staffing.extremes(horizon)[0] if staffing.varies else None
    stability = model._stability(oracle.rates, counts, fewest)
    failures = tuple(map(str, stability.failed))
    if math.isnan(average):
        overload, failures = " ".join(["no policy can keep up.", *failures[:1]]).rstrip("."), ()
    return Benchmark(value, others, (*failures, *notes), overload, stable=bool(stability))
