"""Classes, servers and lines: the transport polytope, its forests, vertices and bottlenecks."""

from lpqueue.network.network import Network

__all__ = ["Network"]
