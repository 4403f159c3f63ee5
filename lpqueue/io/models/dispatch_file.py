"""Dispatch in a model file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lpqueue.core.labelled import Labelled
from lpqueue.dispatch import Dispatch, counts
from lpqueue.dispatch.instances import INSTANCES
from lpqueue.io.models import network_file
from lpqueue.io.models.section import Section

MODEL = Dispatch
KEYS = (
    "arrival_counts",
    "service_counts",
    "payoff_distribution",
    "payoff_noise",
    *network_file.KEYS,
)
__all__ = ["INSTANCES", "KEYS", "MODEL", "read", "write"]


def read(top: Section) -> Dispatch:
    classes, servers = (top.named(key, ("rate", "counts")) for key in ("classes", "servers"))
    network = network_file.read_network(top, classes, servers)
    return Dispatch(
        network,
        arrival_counts=_counts(top, "arrival_counts", classes, network.arrival_rates),
        service_counts=_counts(top, "service_counts", servers, network.service_rates),
        **top.given("payoff_distribution", "payoff_noise"),
    )


def _counts(top: Section, key: str, parts: Mapping[str, Section], rates: Labelled) -> counts.Counts:
    """The file's own setting holds for each class or server that has none."""
    shared = counts.known(top.get(key), key) if key in top else None
    own = {
        name: counts.fitting(part.get("counts"), rates[name], part.place("counts"), name)
        for name, part in parts.items()
        if "counts" in part
    }
    if not own or shared is None:
        return own or shared
    return {name: own.get(name) or counts.fitting(shared, rates[name], key, name) for name in parts}


def write(model: Dispatch) -> dict[str, Any]:
    top = network_file.write_network(model.network)
    for table, key in (("classes", "arrival_counts"), ("servers", "service_counts")):
        setting = getattr(model, key)
        if isinstance(setting, Mapping):
            for name, distribution in setting.items():
                top[table][name]["counts"] = distribution
        elif setting is not None:
            top[key] = setting
    if model.payoff_distribution:
        top["payoff_distribution"] = model.payoff_distribution
    if model.payoff_noise != 1:
        top["payoff_noise"] = model.payoff_noise
    return top
