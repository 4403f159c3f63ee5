"""The contract between a model and the code that solves, simulates, saves and shows any model."""

from __future__ import annotations

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

from lpqueue.core.display import Summarised
from lpqueue.core.errors import InputError, unknown
from lpqueue.core.frozen import Frozen
from lpqueue.lp.program import LinearProgram
from lpqueue.simulation.policy import Policy
from lpqueue.simulation.run import Benchmark, Replication, Run


class Model(Frozen, Summarised, ABC):
    """A queueing system with a fluid LP.

    Solutions and vertices have ``value`` and ``to_dict()``, and print for people. A solution also
    has ``sensitivity()``, and a vertex has ``gap``.
    """

    kind: ClassVar[str]  # the `model` key of its files
    _slotted: ClassVar[bool] = False  # whether time comes in whole slots
    _checks_growth: ClassVar[bool] = True  # whether a growing queue signals instability

    @cached_property
    @abstractmethod
    def lp(self) -> LinearProgram:
        """The fluid LP."""

    @abstractmethod
    def solve(self, solver: str | None = None) -> Any:
        """The certified optimum of ``lp``."""

    @abstractmethod
    def vertices(self, limit: int | None = ..., *, progress: bool = True) -> Iterator[Any]:
        """Every vertex of ``lp``, lazily and exactly once."""

    @abstractmethod
    def count_vertices(self, limit: int | None = ..., *, progress: bool = True) -> int:
        """The number of vertices."""

    @abstractmethod
    def best_vertices(self, count: int, *, progress: bool = True) -> Sequence[Any]:
        """The best vertices in order, without listing the rest."""

    @abstractmethod
    def _vertex_table(self, title: str, vertices: list[Any]) -> Any:
        """A Table of some vertices."""

    @classmethod
    @abstractmethod
    def _policies(cls) -> Mapping[str, type[Policy]]:
        """The built-in policies by name."""

    def _compared_policies(self) -> Sequence[str]:
        """The policies that ``compare`` and ``report`` run unless told otherwise."""
        return list(self._policies())

    @abstractmethod
    def _default_horizon(self) -> float:
        """A horizon that shows the long run and takes about a second."""

    @abstractmethod
    def _prepare(self, policy: Any, horizon: float, warmup: float, **options: Any) -> Benchmark:
        """Check the policy and the options once, before any replication, and give the bound."""

    @abstractmethod
    def _replicate(self, policy: Any, run: Run, **options: Any) -> Replication:
        """Simulate once. Its keyword-only parameters are the options that ``simulate`` accepts."""

    def _repr_html_(self) -> None:  # type: ignore[override]
        """Nothing, so that a notebook shows the mathematics."""

    def _repr_latex_(self) -> str:
        return self.lp._repr_latex_()

    def _run_options(self) -> list[str]:
        parameters = inspect.signature(self._replicate).parameters.values()
        return [each.name for each in parameters if each.kind == each.KEYWORD_ONLY]

    def policy(self, name: str, /, **parameters: Any) -> Any:
        """The built-in policy of that name, as ``--policy NAME --set KEY=VALUE`` makes it."""
        policies = self._policies()
        if name not in policies:
            raise InputError(f"policy: {unknown(f'{self.kind} policy', name, policies)}")
        known = [field.name for field in dataclasses.fields(policies[name])]  # type: ignore[arg-type]
        for key in parameters:
            if key not in known:
                raise InputError(f"{name}: {unknown('parameter', key, known)}")
        return policies[name](**parameters)
