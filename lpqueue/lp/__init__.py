"""Any labelled linear program: dual, solvers, certificate, ranging, vertices and export."""

from lpqueue.lp.program import LinearProgram

__all__ = ["LinearProgram"]
