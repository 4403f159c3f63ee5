"""Built-in deferral models."""

from __future__ import annotations

from lpqueue.core.schedule import Schedule
from lpqueue.deferral.costs import Cost
from lpqueue.deferral.job_class import JobClass
from lpqueue.deferral.model import Deferral


def two_content_types() -> Deferral:
    """The instance of B.1.2."""
    classes = {
        "text": JobClass(0.5, 0.4, Cost([1, -1], [0.49, 0.51])),
        "video": JobClass(0.5, 0.1, Cost([1, -0.3], [0.3, 0.7])),
    }
    return Deferral(classes, reviewers=1, horizon=100_000)


def unreviewed_videos() -> Deferral:
    """The instance of Proposition 1. Videos start at half of the default beta, rounded down."""
    times = [0, 111]
    text, video = Cost([1, -1], [0.5, 0.5]), Cost([0.01, -0.01], [0.95, 0.05])
    classes = {
        "text": JobClass(Schedule(times, [1, 5 / 6]), 0.5, text, known=True),
        "video": JobClass(Schedule(times, [0, 1 / 6]), 0.5, video, cost_bound=0.01),
    }
    return Deferral(classes, reviewers=1, horizon=100_000)


INSTANCES = {"two_content_types": two_content_types, "unreviewed_videos": unreviewed_videos}
