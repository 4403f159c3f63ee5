"""The parts of a network, from arrays, a DataFrame or a graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.errors import InputError

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


def named_rates(
    rates: Any, names: Any, where: str, prefix: str
) -> tuple[Sequence[str], np.ndarray]:
    rates = checks.array(rates, where, at_least=0)
    if names is None:
        return [f"{prefix}{k}" for k in range(1, len(rates) + 1)], rates
    if len(names) != len(rates):
        raise InputError(f"{where}: there are {len(rates)} for {len(names)} names; give one each")
    return names, rates


def lines_of(payoffs: Any, lines: Any, shape: tuple[int, int]) -> tuple[Any, Any, Any]:
    if lines is not None:
        payoffs, ends = checks.array(payoffs, "payoffs"), [np.asarray(end) for end in lines]
        if len(ends) != 2 or not all(
            end.shape == payoffs.shape
            and (end.dtype.kind in "iu" or end.size == 0)
            and ((end >= 0) & (end < size)).all()
            for end, size in zip(ends, shape, strict=True)
        ):
            raise InputError(
                "lines: these are not positions of classes and of servers; "
                "give two arrays of whole numbers from 0, each with one entry per payoff"
            )
        return ends[0].astype(np.int64), ends[1].astype(np.int64), payoffs
    try:
        matrix: Any = (
            payoffs.tocoo() if hasattr(payoffs, "tocoo") else np.asarray(payoffs, dtype=float)
        )
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != shape:
        raise InputError(
            f"payoffs: this is not a {shape[0]} by {shape[1]} matrix of numbers; "
            "give a row for each class and a column for each server"
        )
    if hasattr(matrix, "tocoo"):
        return lines_of(matrix.data, matrix.coords, shape)
    present = ~np.isnan(matrix)
    line_class, line_server = np.nonzero(present)
    return line_class, line_server, matrix[present]


def frame_payoffs(payoffs: pd.DataFrame) -> dict[str, dict[str, float]]:
    table: dict[str, dict[str, float]] = {}
    if {"class", "server", "payoff"} <= set(payoffs.columns):
        for name, server, payoff in payoffs[["class", "server", "payoff"]].to_numpy(object):
            if str(server) in table.setdefault(str(name), {}):
                raise repeated_line(name, server)
            table[str(name)][str(server)] = payoff
    else:
        checks.names(payoffs.columns, "payoffs' columns")
        for name, (_, row) in zip(
            checks.names(payoffs.index, "payoffs' index"), payoffs.iterrows(), strict=True
        ):
            table[name] = dict(row.dropna().items())
    return table


def graph_parts(graph: nx.Graph) -> tuple[dict[str, float], dict[str, float], dict[str, Any]]:
    sides: dict[str, dict[Any, str]] = {"arrival_rate": {}, "service_rate": {}}
    for node, data in graph.nodes(data=True):
        keys = [key for key in sides if key in data]
        if len(keys) != 1:
            raise InputError(
                f"node {node!r}: it is neither a class nor a server; "
                "give it exactly one of arrival_rate and service_rate"
            )
        sides[keys[0]][node] = str(data.get("label", node))
    classes, servers = sides.values()
    payoffs: dict[str, dict[str, float]] = {}
    for one, other, payoff in graph.edges(data="payoff"):
        tail, head = (one, other) if one in classes else (other, one)
        if tail not in classes or head not in servers:
            raise InputError(f"edge {one!r}, {other!r}: it must join a class to a server")
        if servers[head] in payoffs.setdefault(classes[tail], {}):
            raise repeated_line(classes[tail], servers[head])
        payoffs[classes[tail]][servers[head]] = payoff
    class_rates, server_rates = (
        dict(
            zip(
                checks.names(side.values(), "nodes"),
                (graph.nodes[n][key] for n in side),
                strict=True,
            )
        )
        for key, side in sides.items()
    )
    return class_rates, server_rates, payoffs


def repeated_line(job_class: str, server: str) -> InputError:
    return InputError(f"payoffs.{job_class}.{server}: this line appears twice; keep one")
