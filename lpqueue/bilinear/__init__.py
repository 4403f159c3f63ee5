"""Scheduling by proportional fairness while learning the rewards, after Kim and Vojnović,
"Scheduling Servers with Stochastic Bilinear Rewards".
"""

from lpqueue.bilinear.allocation import FairAllocation
from lpqueue.bilinear.allocator import Allocator
from lpqueue.bilinear.distributed import DistributedIteration
from lpqueue.bilinear.instances import random_model
from lpqueue.bilinear.known_rewards import KnownRewards
from lpqueue.bilinear.model import BilinearScheduling
from lpqueue.bilinear.penalised import PenalisedAllocation
from lpqueue.bilinear.penalties import BarrierPenalty, BoundedPenalty, PowerPenalty
from lpqueue.bilinear.sabr import SABR, RarelySwitching, WeightedSABR
from lpqueue.bilinear.system import System
from lpqueue.bilinear.ugda_ol import UGDAOL

__all__ = [
    "SABR",
    "UGDAOL",
    "Allocator",
    "BarrierPenalty",
    "BilinearScheduling",
    "BoundedPenalty",
    "DistributedIteration",
    "FairAllocation",
    "KnownRewards",
    "PenalisedAllocation",
    "PowerPenalty",
    "RarelySwitching",
    "System",
    "WeightedSABR",
    "random_model",
]
