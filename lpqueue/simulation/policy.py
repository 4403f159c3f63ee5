"""The base of every built-in policy, and how any policy is started."""

from __future__ import annotations

import copy
import dataclasses
import numbers
from typing import Any, ClassVar, TypeVar

import numpy as np

from lpqueue.simulation.run import Run

State = TypeVar("State", bound=tuple[Any, ...])


class Policy:
    """A frozen dataclass of parameters. Its running state is made anew for each replication.

    The first line of the docstring is what ``lpqueue policies`` shows. Fields are what ``--set``
    sets, and ``__post_init__`` checks them.
    """

    name: ClassVar[str]


def label(policy: Any) -> str:
    """The policy's name, with the plain parameters that differ from their defaults."""
    name = getattr(policy, "name", type(policy).__name__)
    if not dataclasses.is_dataclass(policy):
        return name
    changed = [
        f"{field.name}={value:g}" if isinstance(value, float) else f"{field.name}={value}"
        for field in dataclasses.fields(policy)
        if isinstance(value := getattr(policy, field.name), str | int | float)
        and value != field.default
    ]
    return f"{name}({', '.join(changed)})" if changed else name


def shown_to(policy: Any, model: Any, learns: bool = False) -> Any:
    """The model as a policy may see it. A policy learns if it says so, or else if it replans."""
    return model._blind if getattr(policy, "learns", learns or hasattr(policy, "replan")) else model


def start(policy: Any, shown: Any, run: Run) -> Any:
    """The policy's running state, fresh for this replication."""
    own = policy if isinstance(policy, Policy) else copy.deepcopy(policy)
    started = own.start(shown, run.stream("policy"), run.horizon) if hasattr(own, "start") else None
    return own if started is None else started


def read_only(state: State) -> State:
    """A live view of a NamedTuple's arrays, for a user's own policy to look at."""
    views = [part.view() if isinstance(part, np.ndarray) else part for part in state]
    for view in views:
        if isinstance(view, np.ndarray):
            view.flags.writeable = False
    return type(state)(*views)  # type: ignore[arg-type]


def is_whole(answer: Any) -> bool:
    return isinstance(answer, numbers.Integral) and not isinstance(answer, bool)
