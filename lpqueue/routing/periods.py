"""The LP of each period in which rates, staffing and payoffs are constant."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, NamedTuple

from lpqueue.core import checks
from lpqueue.core.display import Block, Summarised, Table
from lpqueue.core.errors import InfeasibleError, InputError, LimitError, listing

if TYPE_CHECKING:
    from lpqueue.routing.model import SkillRouting

_MOST_PERIODS = 100_000


class Period(NamedTuple):
    """``model`` is the stationary model that holds from ``start`` to ``end``."""

    start: float
    end: float
    model: SkillRouting


class Periods(Summarised, list[Period]):
    """A list of periods that shows each one's LP as a row."""

    def _summary(self) -> list[Block]:
        rows: list[tuple[object, ...]] = []
        for start, end, model in self:
            demand = float(model.network._arrival_rates.sum())
            try:
                rows.append((start, end, demand, model.solve().value, ""))
            except InfeasibleError as error:
                classes, shortfall = error.details["classes"], error.details["shortfall"]
                rows.append((start, end, demand, None, f"{listing(classes, 4)} by {shortfall:.3g}"))
        return [
            Table(
                "The LP of each period", ["from", "to", "arrival rate", "value", "overloaded"], rows
            )
        ]


def periods(model: SkillRouting, horizon: float | None, length: float | None) -> Periods:
    schedules = [*model._arrival_schedules(), *model._staffing_schedules]
    changes = [time for time, _ in model.payoff_changes]
    end = (
        model._natural_horizon() if horizon is None else checks.number(horizon, "horizon", above=0)
    )
    sources = [(time for time, _ in schedule.steps()) for schedule in schedules]
    if length is not None:
        step = checks.number(length, "length", above=0)
        sources = [(k * step for k in itertools.count())]
    elif model._replay is not None:
        raise InputError("length: a replayed log has no periods of its own; give their length")
    if math.isinf(end) and (length is not None or any(s.period for s in schedules)):
        raise InputError("horizon: the periods never end; give a horizon")
    cuts = {time for time in changes if time < end}
    for source in sources:
        cuts.update(
            itertools.islice(itertools.takewhile(lambda t: t < end, source), _MOST_PERIODS + 1)
        )
    if len(cuts) > _MOST_PERIODS:
        raise LimitError(f"there are more than {_MOST_PERIODS:,} periods; give a shorter horizon")
    result = Periods()
    for start, stop in itertools.pairwise([*sorted(cuts), end]):
        stationary = model._averaged(start, stop if math.isfinite(stop) else 2 * start + 1)
        result.append(Period(start, stop, stationary.with_payoffs(model._payoffs_at(start))))
    return result
