"""Control queueing systems through their linear programs."""

from lpqueue import bilinear, deferral, dispatch, routing
from lpqueue.bilinear import BilinearScheduling
from lpqueue.core.arrival_log import ArrivalLog
from lpqueue.core.errors import (
    InfeasibleError,
    InputError,
    LimitError,
    LpqueueError,
    LpqueueWarning,
    SolverError,
    UnboundedError,
)
from lpqueue.core.schedule import Schedule
from lpqueue.deferral import Deferral
from lpqueue.dispatch import Dispatch
from lpqueue.io.logs.fitting import fit
from lpqueue.io.models.model_files import load, save
from lpqueue.io.tables.networks import read_network
from lpqueue.io.tables.scores import read_scores
from lpqueue.io.tables.writing import write_table
from lpqueue.lp import LinearProgram
from lpqueue.network import Network
from lpqueue.report import plot
from lpqueue.report.page import write_report
from lpqueue.routing import SkillRouting
from lpqueue.simulation.experiments import compare, simulate, sweep

__version__ = "0.1.0"

__all__ = [
    "ArrivalLog",
    "BilinearScheduling",
    "Deferral",
    "Dispatch",
    "InfeasibleError",
    "InputError",
    "LimitError",
    "LinearProgram",
    "LpqueueError",
    "LpqueueWarning",
    "Network",
    "Schedule",
    "SkillRouting",
    "SolverError",
    "UnboundedError",
    "bilinear",
    "compare",
    "deferral",
    "dispatch",
    "fit",
    "load",
    "plot",
    "read_network",
    "read_scores",
    "routing",
    "save",
    "simulate",
    "sweep",
    "write_report",
    "write_table",
]
