from fractions import Fraction

import numpy as np
import pytest

import lpqueue as lq
from tests.support import brute_force_vertices, complete, rounded


@pytest.mark.parametrize("seed", range(80))
def test_vertices_match_brute_force(seed):
    random = np.random.default_rng(seed)
    matrix, rhs = random.integers(-1, 3, (3, 4)), random.integers(-1, 4, 3)
    relations = random.choice(["<=", "=", ">="], 3).tolist()
    slacks = np.diag([{"<=": 1, "=": 0, ">=": -1}[relation] for relation in relations])
    expected = {point[:4] for point in brute_force_vertices(np.hstack([matrix, slacks]), rhs)}
    lp = lq.LinearProgram.from_arrays("maximize", np.ones(4), matrix, relations, rhs)
    found = lp.vertices()
    assert sorted(rounded(vertex.values) for vertex in found) == sorted(expected)
    try:
        assert (found.status, found[0].value) == ("bounded", pytest.approx(lp.solve().value))
    except lq.UnboundedError:
        assert found.status == "unbounded"
    except IndexError:
        assert found.status == "empty"


def test_decimals_tie_exactly():
    rows = {
        "x": ({"x": 1}, "<=", 0.1),
        "y": ({"y": 1}, "<=", 0.2),
        "sum": ({"x": 1, "y": 1}, "<=", 0.3),
    }
    found = lq.LinearProgram(maximize={"x": 1, "y": 1}, rows=rows).vertices()
    assert len(found) == 4
    assert found[0].exact == {"x": Fraction(1, 10), "y": Fraction(1, 5)}


def test_empty_and_unbounded_sets_say_so():
    def vertices(relation, rhs, **bounds):
        rows = {"r": ({"x": 1, "y": 1}, relation, rhs)}
        return lq.LinearProgram(minimize={"x": 1}, rows=rows, bounds=bounds).vertices()

    assert "No point" in str(vertices("<=", -1))
    wedge = vertices(">=", 1)
    assert (len(wedge), sorted(rounded(ray) for ray in wedge.rays)) == (2, [(0, 1), (1, 0)])
    half_plane = vertices(">=", 1, x=(None, None), y=(None, None))
    assert (half_plane.status, len(half_plane), len(half_plane.lines)) == ("unbounded", 0, 1)
    assert "whole line" in str(half_plane)


def test_a_degenerate_network_and_the_limit():
    lp = complete(4, 3, 3, 5).lp
    assert len(lp.vertices()) == 360
    with pytest.raises(lq.LimitError, match="limit of 100 points"):
        lp.vertices(limit=100)
