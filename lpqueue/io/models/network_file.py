"""The tables that every model on a network has in its file: classes, servers and payoffs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lpqueue.io.models.section import Section
from lpqueue.network.network import Network

KEYS = ("classes", "servers", "payoffs")


def read_network(
    top: Section, classes: Mapping[str, Section], servers: Mapping[str, Section]
) -> Network:
    return Network(
        {name: part.get("rate") for name, part in classes.items()},
        {name: part.get("rate") for name, part in servers.items()},
        top.get("payoffs"),
    )


def write_network(network: Network) -> dict[str, Any]:
    return {
        "classes": {name: {"rate": rate} for name, rate in network.arrival_rates.items()},
        "servers": {name: {"rate": rate} for name, rate in network.service_rates.items()},
        "payoffs": network.payoffs.to_dict(),
    }
