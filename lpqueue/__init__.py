"""Control queueing systems through their linear programs."""

from lpqueue import deferral, routing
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
from lpqueue.io.model_files import load, save
from lpqueue.lp import LinearProgram
from lpqueue.network import Network
from lpqueue.routing import SkillRouting
from lpqueue.simulation.experiments import compare, simulate, sweep

__version__ = "0.1.0"

__all__ = [
    "Deferral",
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
    "compare",
    "deferral",
    "load",
    "routing",
    "save",
    "simulate",
    "sweep",
]
