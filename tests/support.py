"""Independent answers, and inputs, that several test files use."""

import itertools
from fractions import Fraction

import numpy as np

import lpqueue as lq


def assert_near(estimate, expected, widths=2.0):
    """Within twice the 95% interval, so that a right answer fails about once in a thousand."""
    margin = widths * (estimate.high - estimate.mean)
    assert abs(estimate.mean - expected) <= margin, f"{estimate} is not {expected}"


def complete(classes, servers, arrival_rate, service_rate, seed=0):
    payoffs = np.random.default_rng(seed).random((classes, servers)).round(3)
    rates = np.full(classes, arrival_rate), np.full(servers, service_rate)
    return lq.SkillRouting(lq.Network.from_arrays(*rates, payoffs))


def tied_model(seed, largest=3, unit=0.1):
    """A small feasible model full of ties, zero rates, missing lines and negative payoffs."""
    random = np.random.default_rng(seed)
    while True:
        shape = random.integers(1, largest + 1, 2)
        payoffs = random.integers(-2, 4, shape) / 10
        payoffs[random.random(shape) < 0.2] = np.nan
        demands, capacities = random.integers(0, 4, shape[0]), random.integers(0, 6, shape[1])
        slack = random.integers(0, 2)
        exact = np.vectorize(lambda count: float(int(count) * Fraction(unit).limit_denominator()))
        network = lq.Network.from_arrays(exact(demands), exact(capacities), payoffs)
        model = lq.SkillRouting(network, float(exact(slack)))
        try:
            model.lp.solve()
        except lq.InfeasibleError:
            continue
        return model


def brute_force_vertices(matrix, rhs):
    """Every basic feasible solution of matrix @ x = rhs, x >= 0, by trying all sets of columns."""
    rank, found = np.linalg.matrix_rank(matrix) if matrix.size else 0, set()
    for columns in map(list, itertools.combinations(range(matrix.shape[1]), rank)):
        part, _, part_rank, _ = np.linalg.lstsq(matrix[:, columns], rhs)
        point = np.zeros(matrix.shape[1])
        point[columns] = part
        if part_rank == rank and (point > -1e-9).all() and np.allclose(matrix @ point, rhs):
            found.add(rounded(point))
    return found


def brute_force_flows(model):
    lp, classes = model.lp, len(model.network.classes)
    matrix = np.hstack([lp.matrix.toarray(), np.eye(len(lp.rows))[:, classes:]])
    points = brute_force_vertices(matrix, lp.rhs.to_numpy())
    return {point[: len(lp.variables)] for point in points}


def rounded(values):
    return tuple((np.round(np.asarray(values, dtype=float), 8) + 0.0).tolist())
