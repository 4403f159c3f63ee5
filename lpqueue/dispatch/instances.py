"""Built-in dispatch models."""

from __future__ import annotations

from lpqueue.dispatch.model import Dispatch
from lpqueue.network.network import Network


def five_dispatchers() -> Dispatch:
    """The system of section 7: the paper's utilities, and rates that give Figure 3's forest."""
    network = Network(
        classes={"u1": 3, "u2": 4, "u3": 12, "u4": 5, "u5": 6},
        servers={"s1": 10, "s2": 7, "s3": 9, "s4": 13},
        payoffs={
            "u1": {"s1": 5},
            "u2": {"s1": 5, "s2": 2},
            "u3": {"s1": 3, "s3": 3, "s4": 2},
            "u4": {"s2": 2, "s3": 4},
            "u5": {"s3": 2, "s4": 4},
        },
    )
    return Dispatch(network)


def one_dispatcher() -> Dispatch:
    """The system of Figure 2."""
    return Dispatch(Network({"u1": 7}, {"s1": 5, "s2": 5}, {"u1": {"s1": 6, "s2": 5}}))


INSTANCES = {"five_dispatchers": five_dispatchers, "one_dispatcher": one_dispatcher}
