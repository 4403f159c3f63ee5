"""BilinearScheduling in a model file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from lpqueue.bilinear import BilinearScheduling, arguments, tables
from lpqueue.bilinear.instances import INSTANCES
from lpqueue.io.models.section import Section

MODEL = BilinearScheduling
KEYS = ("interactions", "reward_noise", "classes", "servers", "rewards", "arrival_log")
__all__ = ["INSTANCES", "KEYS", "MODEL", "read", "write"]


def read(top: Section) -> BilinearScheduling:
    classes = top.named("classes", ("rate", "service_rate", "holding_cost", "features"))
    servers = top.named("servers", ("count", "features"))
    return BilinearScheduling(
        _column(classes, "rate", partial(tables.sized, **arguments.ARRIVAL_RATE)),
        {
            name: arguments.server_count(part.schedule("count"), part.place("count"))
            for name, part in servers.items()
        },
        class_features=_features(classes),
        server_features=_features(servers),
        service_rates=_column(
            classes, "service_rate", partial(tables.sized, **arguments.SERVICE_RATE), 1.0
        ),
        holding_costs=_column(classes, "holding_cost", partial(tables.sized, above=0), 1.0),
        arrivals=top.arrival_log(),
        **top.given("interactions", "rewards", "reward_noise"),
    )


def _column(
    parts: Mapping[str, Section], key: str, check: Callable[[Any, str], Any], *default: Any
) -> dict[str, Any]:
    """One key of every entry, checked here so that an error names its place in the file."""
    return {name: check(part.get(key, *default), part.place(key)) for name, part in parts.items()}


def _features(parts: Mapping[str, Section]) -> dict[str, Any] | None:
    if not any("features" in part for part in parts.values()):
        return None
    return _column(parts, "features", arguments.feature_list)


def write(model: BilinearScheduling) -> dict[str, Any]:
    classes: dict[str, Any] = {name: {"rate": rate} for name, rate in model.arrival_rates.items()}
    servers: dict[str, Any] = {name: {"count": count} for name, count in model.servers.items()}
    for key, values in ("service_rate", model.service_rates), ("holding_cost", model.holding_costs):
        for name in values if set(values.values()) != {1} else ():
            classes[name][key] = values[name]
    for entries, features in (classes, model.class_features), (servers, model.server_features):
        if features is not None:
            for entry, row in zip(entries.values(), features, strict=True):
                entry["features"] = row
    top: dict[str, Any] = {"classes": classes, "servers": servers}
    if model.interactions is None:
        top["rewards"] = model.rewards.to_dict()
    else:
        top["interactions"] = model.interactions
    levels = set(model.reward_noise.values())
    top["reward_noise"] = levels.pop() if len(levels) == 1 else model.reward_noise.to_dict()
    if model.arrivals is not None:
        top["arrival_log"] = model.arrivals
    return top
