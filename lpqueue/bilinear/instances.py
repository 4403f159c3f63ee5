"""Built-in models with bilinear rewards."""

from __future__ import annotations

import numpy as np

from lpqueue.bilinear.model import BilinearScheduling
from lpqueue.core import checks


def three_workloads() -> BilinearScheduling:
    """Three kinds of job on two kinds of machine. The two fast machines are the bottleneck."""
    return BilinearScheduling(
        classes={"training": 0.3, "queries": 0.3, "backups": 0.2},
        servers={"fast": 2, "roomy": 3},
        class_features={"training": [1, 0], "queries": [0.8, 0.6], "backups": [0, 1]},
        server_features={"fast": [1, 0], "roomy": [0, 1]},
        interactions=[[0.8, 0.1], [-0.1, 0.5]],
        service_rates=0.25,
        holding_costs={"training": 1, "queries": 1.75, "backups": 0.25},
    )


def random_model(
    seed: int = 0,
    *,
    classes: int = 10,
    server_classes: int = 2,
    servers_per_class: int = 2,
    features: int = 2,
    load: float = 1.0,
    service_rate: float = 1.0,
) -> BilinearScheduling:
    """A model drawn as in section 5, whose sizes are the defaults.

    Features and interactions are uniform on 0 to 1, and scaled to norm 1. The classes share the
    ``load`` (rho) equally. The first half have holding cost 7/4, and the rest 1/4.
    """
    random = np.random.default_rng(checks.whole(seed, "seed"))
    classes = checks.whole(classes, "classes", at_least=1)
    server_classes = checks.whole(server_classes, "server_classes", at_least=1)
    features = checks.whole(features, "features", at_least=1)
    rate = checks.number(load, "load", at_least=0) / classes
    rate *= checks.number(service_rate, "service_rate", above=0, at_most=1)

    def unit_rows(rows: int, length: int) -> np.ndarray:
        draw = random.random((rows, length))
        return draw / np.sqrt((draw**2).sum(axis=1, keepdims=True))

    return BilinearScheduling(
        [rate] * classes,
        [checks.whole(servers_per_class, "servers_per_class")] * server_classes,
        class_features=unit_rows(classes, features),
        server_features=unit_rows(server_classes, features),
        interactions=unit_rows(1, features**2).reshape(features, features),
        service_rates=service_rate,
        holding_costs=np.where(np.arange(classes) < classes / 2, 1.75, 0.25),
    )


INSTANCES = {"three_workloads": three_workloads}
