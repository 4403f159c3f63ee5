"""Classes of jobs, servers, and the lines between them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lpqueue.core import checks
from lpqueue.core.display import Block, Summarised, counted
from lpqueue.core.errors import InputError
from lpqueue.core.frozen import Frozen
from lpqueue.core.labelled import Labelled, Labels
from lpqueue.network import sources

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Payoffs = Mapping[str, Mapping[str, float]]
# Sums and products of numbers within these sizes neither overflow nor vanish.
_SMALLEST, _LARGEST = 1e-100, 1e100


class Network(Frozen, Summarised):
    """Who may serve whom, at what rates and for what payoff.

    ``classes`` maps names to arrival rates (lambda) and ``servers`` to service rates (mu).
    ``payoffs[class][server]`` is the mean payoff of a job (theta); no entry means no line.
    Lines are kept in order of class, then of server.
    """

    _classes: Labels
    _servers: Labels
    _lines: Labels
    _line_class: np.ndarray
    _line_server: np.ndarray
    _arrival_rates: np.ndarray
    _service_rates: np.ndarray
    _payoffs: np.ndarray

    def __init__(
        self, classes: Mapping[str, float], servers: Mapping[str, float], payoffs: Payoffs
    ) -> None:
        self._set_nodes(classes, servers)
        ends, values = [], []
        for name, row in checks.mapping(payoffs, "payoffs").items():
            job_class = self._classes.position(str(name), "payoffs")
            for server, payoff in checks.mapping(row, f"payoffs.{name}").items():
                ends.append((job_class, self._servers.position(str(server), f"payoffs.{name}")))
                values.append(checks.number(payoff, f"payoffs.{name}.{server}"))
        line_class, line_server = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        self._set_lines(line_class, line_server, np.array(values, dtype=float))

    @classmethod
    def from_arrays(
        cls,
        arrival_rates: Any,
        service_rates: Any,
        payoffs: Any,
        *,
        lines: Any = None,
        classes: Sequence[str] | None = None,
        servers: Sequence[str] | None = None,
    ) -> Network:
        """Build from a matrix of classes by servers, in which NaN means no line.

        For a sparse network give a SciPy matrix, or ``lines=(class indices, server indices)``
        with one payoff for each. Names default to c1, c2, ... and s1, s2, ...
        """
        network = cls.__new__(cls)
        network._set_axis(
            "classes", *sources.named_rates(arrival_rates, classes, "arrival_rates", "c")
        )
        network._set_axis(
            "servers", *sources.named_rates(service_rates, servers, "service_rates", "s")
        )
        shape = (len(network.classes), len(network.servers))
        network._set_lines(*sources.lines_of(payoffs, lines, shape))
        return network

    @classmethod
    def from_frame(
        cls, payoffs: pd.DataFrame, classes: Mapping[str, float], servers: Mapping[str, float]
    ) -> Network:
        """Build from a DataFrame of classes by servers, in which a missing value means no line.

        A frame with the columns ``class``, ``server`` and ``payoff`` is read as one row a line.
        """
        return cls(classes, servers, sources.frame_payoffs(payoffs))

    @classmethod
    def from_networkx(cls, graph: nx.Graph) -> Network:
        """Build from a graph whose edges have a ``payoff``.

        Classes are the nodes with an ``arrival_rate``, and servers those with a ``service_rate``.
        A node's ``label``, if it has one, is its name.
        """
        return cls(*sources.graph_parts(graph))

    def to_networkx(self) -> nx.Graph:
        """The graph that ``from_networkx`` reads."""
        graph, class_node, server_node = self._bare_graph()
        for (name, server), payoff in self.payoffs.items():
            graph.add_edge(class_node[name], server_node[server], payoff=payoff)
        return graph

    def _bare_graph(self) -> tuple[nx.Graph, dict[str, Any], dict[str, Any]]:
        """A graph with no edges, and its node for each class and each server."""
        import networkx as nx

        graph = nx.Graph()
        clash = not set(self.classes).isdisjoint(self.servers)
        class_node = {name: ("class", name) if clash else name for name in self.classes}
        server_node = {name: ("server", name) if clash else name for name in self.servers}
        for name, rate in self.arrival_rates.items():
            graph.add_node(class_node[name], label=name, bipartite=0, arrival_rate=rate)
        for name, rate in self.service_rates.items():
            graph.add_node(server_node[name], label=name, bipartite=1, service_rate=rate)
        return graph, class_node, server_node

    @property
    def classes(self) -> tuple[str, ...]:
        return self._classes.names

    @property
    def servers(self) -> tuple[str, ...]:
        return self._servers.names

    @property
    def lines(self) -> tuple[tuple[str, str], ...]:
        return self._lines.names

    @property
    def arrival_rates(self) -> Labelled:
        return Labelled(self._classes, self._arrival_rates, "arrival rate")

    @property
    def service_rates(self) -> Labelled:
        return Labelled(self._servers, self._service_rates, "service rate")

    @property
    def payoffs(self) -> Labelled:
        return Labelled(self._lines, self._payoffs, "payoff")

    def with_payoffs(self, payoffs: Payoffs | Any) -> Network:
        """The same lines with other payoffs: an array with one per line, or a dict of changes."""
        if isinstance(payoffs, Mapping):
            changes, payoffs = self._payoff_changes(payoffs), self._payoffs.copy()
            payoffs[list(changes)] = list(changes.values())
        if np.shape(payoffs) != self._payoffs.shape:
            raise InputError(
                f"payoffs: their shape is {np.shape(payoffs)}; "
                f"give {len(self._payoffs)} numbers, in the order of network.lines"
            )
        network = Network.__new__(Network)
        network.__dict__.update(self.__dict__, _payoffs=_checked(payoffs, self._payoff_place))
        return network

    def with_rates(
        self,
        classes: Mapping[str, float] | None = None,
        servers: Mapping[str, float] | None = None,
    ) -> Network:
        """The same network with some arrival or service rates changed."""
        network = Network.__new__(Network)
        network._set(**vars(self))
        for labels, changes, where in (
            (self._classes, classes, "classes"),
            (self._servers, servers, "servers"),
        ):
            for name in changes or {}:
                labels.position(name, where)
        network._set_nodes(
            {**self.arrival_rates, **(classes or {})}, {**self.service_rates, **(servers or {})}
        )
        return network

    def _with_rate_arrays(self, arrival_rates: np.ndarray, service_rates: np.ndarray) -> Network:
        network = Network.__new__(Network)
        network._set(
            **vars(self) | {"_arrival_rates": arrival_rates, "_service_rates": service_rates}
        )
        return network

    def _payoff_changes(self, changes: Any, where: str = "payoffs") -> dict[int, float]:
        """By line, from ``{class: {server: payoff}}`` or ``{(class, server): payoff}``."""
        payoffs = {}
        for key, row in checks.mapping(changes, where).items():
            name, row = (key[0], {key[1]: row}) if isinstance(key, tuple) else (key, row)
            for server, payoff in checks.mapping(row, f"{where}.{name}").items():
                line = self._lines.position((name, server), where)
                payoffs[line] = checks.number(payoff, f"{where}.{name}.{server}")
        return payoffs

    def _set_nodes(self, classes: Mapping[str, float], servers: Mapping[str, float]) -> None:
        for where, given in (("classes", classes), ("servers", servers)):
            rates = checks.mapping(given, where)
            self._set_axis(where, list(rates), np.fromiter(rates.values(), object, len(rates)))

    def _set_axis(self, where: str, given_names: Sequence[str], given_rates: Any) -> None:
        names = checks.names(given_names, where)
        if not names:
            raise InputError(f"{where}: there are none; give at least one, with its rate")
        rates = _checked(given_rates, lambda k: f"{where}.{names[k]}.rate", at_least=0)
        if where == "classes":
            self._set(_classes=Labels(names, "class"), _arrival_rates=rates)
        else:
            self._set(_servers=Labels(names, "server"), _service_rates=rates)

    def _set_lines(self, line_class: np.ndarray, line_server: np.ndarray, payoffs: Any) -> None:
        cells = line_class * len(self.servers) + line_server
        order = np.argsort(cells, kind="stable")
        line_class, line_server = line_class[order], line_server[order]
        for k in np.flatnonzero(np.diff(cells[order]) == 0)[:1]:
            raise sources.repeated_line(self.classes[line_class[k]], self.servers[line_server[k]])
        pairs = partial(_pairs, self.classes, self.servers, line_class, line_server)
        self._set(
            _line_class=line_class,
            _line_server=line_server,
            _lines=Labels(pairs, "class", "server"),
        )
        self._set(_payoffs=_checked(payoffs[order], self._payoff_place))

    def _line_index(self) -> dict[str, np.ndarray]:
        """The arrays with which an engine finds a line's ends, and a node's lines."""
        by_server = np.argsort(self._line_server, kind="stable")
        servers = np.arange(len(self.servers) + 1)
        return {
            "line_class": self._line_class.copy(),
            "line_server": self._line_server.copy(),
            "class_starts": np.searchsorted(self._line_class, np.arange(len(self.classes) + 1)),
            "server_starts": np.searchsorted(self._line_server[by_server], servers),
            "lines_by_server": by_server,
        }

    def _payoff_place(self, line: int) -> str:
        return "payoffs.{}.{}".format(*self.lines[line])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and all(
            list(getattr(self, part).items()) == list(getattr(other, part).items())
            for part in ("arrival_rates", "service_rates", "payoffs")
        )

    def __repr__(self) -> str:
        return f"<Network: {self._size()}>"

    def _size(self) -> str:
        counts = {
            "class": len(self.classes),
            "server": len(self.servers),
            "line": len(self._payoffs),
        }
        return ", ".join(counted(count, noun) for noun, count in counts.items())

    def _summary(self) -> list[Block]:
        return [
            self._classes.table("Classes", {"arrival rate": self._arrival_rates}),
            self._servers.table("Servers", {"service rate": self._service_rates}),
            self._lines.table("Lines", {"payoff": self._payoffs}),
        ]


def _checked(values: Any, place: Any, at_least: float | None = None) -> np.ndarray:
    """Numbers of a size that is safe to compute with. ``place`` names one by its position."""
    is_plain = isinstance(values, np.ndarray) and values.dtype == np.float64 and values.ndim == 1
    # The short way, for payoffs that are re-solved often. NaN fails the comparison too.
    if is_plain and at_least is None and np.abs(values).max(initial=0.0) <= _LARGEST:
        array = np.array(values)
        array.flags.writeable = False
        return array
    array = checks.array(values, place, at_least=at_least)
    sizes = np.abs(array)
    unsafe = sizes > _LARGEST
    if at_least is not None:
        unsafe |= (sizes < _SMALLEST) & (sizes > 0)
    if unsafe.any():
        k = int(np.argmax(unsafe))
        raise InputError(
            f"{place(k)}: {array[k]:g} is outside {_SMALLEST:g} to {_LARGEST:g}; change the units"
        )
    return array


def _pairs(
    classes: Sequence[str], servers: Sequence[str], line_class: np.ndarray, line_server: np.ndarray
) -> list[tuple[str, str]]:
    ends = zip(line_class.tolist(), line_server.tolist(), strict=True)
    return [(classes[i], servers[j]) for i, j in ends]
