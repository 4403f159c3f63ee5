"""An AI that defers to human reviewers, after Lykouris and Weng,
"Learning to Defer in Congested Systems: The AI-Human Interplay".
"""

from lpqueue.deferral.bacid import BACID
from lpqueue.deferral.bacid_ucb import BACIDUCB, DiscountedUCB, InitExplore, WeightedUCB
from lpqueue.deferral.colbacid import COLBACID
from lpqueue.deferral.costs import Cost
from lpqueue.deferral.job_class import JobClass
from lpqueue.deferral.model import Deferral
from lpqueue.deferral.moderation import moderate
from lpqueue.deferral.olbacid import OLBACID
from lpqueue.deferral.scores import Scores
from lpqueue.deferral.static_index import StaticIndex
from lpqueue.deferral.system import System

__all__ = [
    "BACID",
    "BACIDUCB",
    "COLBACID",
    "OLBACID",
    "Cost",
    "Deferral",
    "DiscountedUCB",
    "InitExplore",
    "JobClass",
    "Scores",
    "StaticIndex",
    "System",
    "WeightedUCB",
    "moderate",
]
