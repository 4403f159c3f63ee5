"""Dispatching to parallel queues, after Fu and Modiano,
"Joint Learning and Control in Stochastic Queueing Networks with Unknown Utilities".
"""

from lpqueue.dispatch.bounds import basis_margin, threshold_bound, vertex_gap
from lpqueue.dispatch.cb_jsq_k import CBJSQK
from lpqueue.dispatch.jsq_k import JSQK
from lpqueue.dispatch.max_weight import MaxWeight
from lpqueue.dispatch.model import Dispatch
from lpqueue.dispatch.priorities import Priorities
from lpqueue.dispatch.static import Static
from lpqueue.dispatch.system import DISCARD, WAIT, Plan, System
from lpqueue.dispatch.thompson import Thompson

__all__ = [
    "CBJSQK",
    "DISCARD",
    "JSQK",
    "WAIT",
    "Dispatch",
    "MaxWeight",
    "Plan",
    "Priorities",
    "Static",
    "System",
    "Thompson",
    "basis_margin",
    "threshold_bound",
    "vertex_gap",
]
