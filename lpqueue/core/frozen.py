"""Objects that do not change once made, so that what is cached on them stays true."""

from __future__ import annotations

from typing import Any


class Frozen:
    """Refuses assignment. A constructor sets its attributes through ``_set``."""

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"cannot set {name!r}: a {type(self).__name__} is frozen; make a new one instead"
        )
