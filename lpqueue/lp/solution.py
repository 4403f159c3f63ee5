"""The optimum of a linear program."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from lpqueue.core.display import Block, Summarised, format_number
from lpqueue.core.frozen import Frozen
from lpqueue.core.labelled import Labelled
from lpqueue.lp import solvers
from lpqueue.lp.certificate import Certificate
from lpqueue.lp.sensitivity import Sensitivity, analyse, has_one_optimum

if TYPE_CHECKING:
    from lpqueue.lp.program import LinearProgram


class LinearSolution(Frozen, Summarised):
    """A certified optimum.

    ``prices[row]`` is the derivative of ``value`` with respect to that row's right-hand side.
    ``reduced_costs[variable]`` is its cost less what its column is worth at those prices.
    ``slacks[row]`` is the right-hand side less the left.
    """

    lp: LinearProgram
    value: float
    values: Labelled
    prices: Labelled
    reduced_costs: Labelled
    slacks: Labelled
    certificate: Certificate
    solver: str
    _answer: solvers.Answer

    def __init__(
        self, lp: LinearProgram, answer: solvers.Answer, certificate: Certificate, solver: str
    ) -> None:
        arrays = lp._arrays
        reduced_costs = arrays.costs - arrays.matrix.transposed_times(answer.prices)
        self._set(
            lp=lp,
            value=float(arrays.costs @ answer.values + arrays.offset),
            values=Labelled(lp._variables, answer.values, "value"),
            prices=Labelled(lp._rows, answer.prices, "price"),
            reduced_costs=Labelled(lp._variables, reduced_costs, "reduced cost"),
            slacks=Labelled(lp._rows, arrays.rhs - arrays.matrix.times(answer.values), "slack"),
            certificate=certificate,
            solver=solver,
            _answer=answer,
        )

    @cached_property
    def unique_optimum(self) -> bool:
        """Whether no other point reaches ``value``."""
        return has_one_optimum(self.lp._arrays)

    @cached_property
    def unique_prices(self) -> bool:
        """Whether the prices are the only ones. If not, a price holds in one direction at best."""
        return has_one_optimum(self.lp._arrays.dual())

    def sensitivity(self) -> Sensitivity:
        """Ranges for every cost and right-hand side.

        They belong to a basis, so HiGHS supplies one if this solution's solver did not.
        """
        basic = self if self._answer.basis is not None else self.lp.solve("highs")
        return analyse(basic, self.unique_optimum, self.unique_prices)

    def __repr__(self) -> str:
        return f"<LinearSolution: value {self.value:.10g}, by {self.solver}>"

    def _summary(self) -> list[Block]:
        variables = {"value": self.values.values(), "reduced cost": self.reduced_costs.values()}
        rows = {"price": self.prices.values(), "slack": self.slacks.values()}
        return [
            f"Optimal value: {format_number(self.value, 11)}",
            self.lp._variables.table("Variables", variables),
            self.lp._rows.table("Rows", rows),
            *([] if self.unique_prices else ["These prices are not unique."]),
        ]
