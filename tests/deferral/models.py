"""Small models full of ties, zero rates and changes."""

import numpy as np

import lpqueue as lq
from lpqueue.deferral import Cost, JobClass

COIN = Cost([1, -1], [0.5, 0.5])


def random_model(seed, horizon, classes=3, reviewers=None):
    random = np.random.default_rng(seed)

    def varying(values):
        times = [0, 1, random.integers(2, 5)]
        return lq.Schedule(times, random.choice(values, 3), random.choice([None, 5, 6]))

    jobs = {
        f"c{k}": JobClass(
            varying([0, 0.1, 0.2, 0.2]),
            random.choice([0.1, 0.2, 0.4]),
            Cost([random.choice([0, 1, 1, 2]), -random.integers(1, 3)], [0.5, 0.5]),
        )
        for k in range(classes)
    }
    return lq.Deferral(jobs, reviewers=reviewers or varying([0, 0.5, 1, 2]), horizon=horizon)


def period_table(model):
    def each(schedule):
        return np.diff([schedule.total(time) for time in range(model.horizon + 1)]).clip(0)

    return np.transpose([each(job.rate) for job in model.classes.values()]), each(model.reviewers)
