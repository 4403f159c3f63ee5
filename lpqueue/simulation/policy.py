"""The base of every built-in policy."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar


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
