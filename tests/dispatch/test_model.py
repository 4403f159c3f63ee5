import itertools
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import lpqueue as lq
from lpqueue.dispatch import Priorities, basis_margin, threshold_bound, vertex_gap
from tests.support import brute_force_flows, rounded, tied_model


def test_five_dispatchers_has_the_optimum_of_figure_three(five):
    solution = five.solve()
    assert solution.value == five.lp.dual().solve().value == 110
    assert solution.flows.to_dict()["u3"] == {"s1": 3, "s3": 4, "s4": 5}
    assert list(solution.spare.values()) == [0, 7, 0, 2]
    assert list(solution.class_prices.values()) == [4, 4, 2, 3, 4]
    assert list(solution.server_prices.values()) == [1, 0, 1, 0]
    assert {rounded(vertex.flows) for vertex in five.vertices()} == brute_force_flows(five)
    assert (five.count_vertices(), vertex_gap(solution)) == (55, 2)


def test_figure_two(one):
    solution = one.solve()
    assert list(solution.flows.values()) == [5, 2]
    assert (vertex_gap(solution), basis_margin(solution)) == (3, 2)
    assert threshold_bound(solution, 1000) == pytest.approx(8 * 12**2 * math.log(1000))


def test_priorities_are_those_of_the_worked_example_in_section_five(five):
    orders = Priorities(five.solve())
    assert orders.primary_servers == {"u1": (), "u2": (), "u3": ("s1", "s3"), "u4": (), "u5": ()}
    assert list(orders.secondary_server.values()) == ["s1", "s1", "s4", "s3", "s4"]
    assert list(orders.primary_dispatchers.values()) == [("u1", "u2"), (), ("u4",), ("u3", "u5")]
    assert orders.secondary_dispatcher == {"s1": "u3", "s2": None, "s3": "u3", "s4": None}
    assert "u3 1 s1, s3 s4" in " ".join(str(five.solve()).split())


def smallest_basic_variable(model):
    lp, classes = model.lp, len(model.network.classes)
    matrix = np.hstack([lp.matrix.toarray(), np.eye(len(lp.rows))[:, classes:]])
    bases = (matrix[:, c] for c in itertools.combinations(range(matrix.shape[1]), len(matrix)))
    sizes = np.abs([np.linalg.solve(b, lp.rhs) for b in bases if abs(np.linalg.det(b)) > 0.5])
    return sizes[sizes > 1e-9].min()


@pytest.mark.parametrize("seed", range(25))
def test_basis_margin_agrees_with_solving_every_basis(seed):
    random = np.random.default_rng(seed)
    payoffs = np.where(random.random((3, 3)) < 0.5, np.nan, random.random((3, 3)))
    np.fill_diagonal(payoffs, 0.5)
    demands = random.uniform(1, 5, 3).round(4)
    capacities = (demands + random.uniform(0.1, 3, 3)).round(4)
    model = lq.Dispatch(lq.Network.from_arrays(demands, capacities, payoffs))
    assert basis_margin(model.solve()) == pytest.approx(smallest_basic_variable(model))


@pytest.mark.parametrize("seed", range(25))
def test_vertex_gap_agrees_with_brute_force_among_ties(seed):
    model = lq.Dispatch(tied_model(seed).network)
    payoffs = model.network.payoffs.to_numpy()
    values = [*sorted((payoffs @ x for x in brute_force_flows(model)), reverse=True), -math.inf]
    assert vertex_gap(model.solve()) == pytest.approx(values[0] - values[1], abs=1e-9)


def test_the_margin_is_zero_when_degenerate_and_never_cut_off(one, two_skills):
    assert basis_margin(lq.Dispatch(one.network.with_rates({"u1": 10})).solve()) == 0
    with pytest.raises(lq.LimitError, match="raise the limit"):
        basis_margin(one.solve(), limit=2)
    with pytest.raises(lq.InputError, match="not that of a Dispatch"):
        vertex_gap(two_skills.solve())


def test_the_file_beside_the_checkout_loads(shared, five):
    assert lq.load(shared("models/five_dispatchers.toml")).network == five.network


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_files_and_pickles_keep_every_setting(five, tmp_path, suffix):
    settings = {
        "arrival_counts": {"u3": "deterministic"},
        "service_counts": "poisson",
        "payoff_distribution": "gaussian",
        "payoff_noise": 0.25,
    }
    model = lq.Dispatch(five.network, **settings)
    expected = lq.simulate(model, "thompson", 50, 2).to_dict()
    lq.save(model, tmp_path / f"m.{suffix}")
    for copy in (lq.load(tmp_path / f"m.{suffix}"), pickle.loads(pickle.dumps(model))):
        assert {key: getattr(copy, key) for key in settings} == settings
        assert lq.simulate(copy, "thompson", 50, 2).to_dict() == expected


def load_with(tmp_path, top="", own=""):
    (tmp_path / "m.toml").write_text(
        f'format = 1\nmodel = "dispatch"\n{top}\n[classes]\na = {{ rate = 0.5{own} }}\n'
        "b = { rate = 3 }\n[servers]\ns = { rate = 5 }\n[payoffs]\na = { s = 1 }\nb = { s = 2 }"
    )
    return lq.load(tmp_path / "m.toml")


def test_a_class_overrides_the_counts_of_its_file(tmp_path):
    model = load_with(tmp_path, 'arrival_counts = "deterministic"', ', counts = "bernoulli"')
    assert model.arrival_counts == {"a": "bernoulli", "b": "deterministic"}


@pytest.mark.parametrize(
    ("top", "own", "message"),
    [
        ("", ', counts = "uniform"', "classes.a.counts: uniform counts need a whole rate of at"),
        ('arrival_counts = "deterministic"', "", "arrival_counts: .* but a has 0.5"),
        ('service_counts = "bernoulli"', "", "service_counts: .* at most 1, but s has 5"),
        ('service_counts = "poison"', "", "did you mean 'poisson'"),
        ("service_counts = [1]", "", "service_counts: unknown distribution"),
        ('payoff_distribution = "bernoulli"', "", "payoffs.b.s: 2 is outside 0 to 1"),
        ("payoff_noise = 0", "", "payoff_noise: 0 is too small"),
        ("slack = 1", "", "unknown key 'slack'"),
    ],
)
def test_a_bad_file_names_its_place(tmp_path, top, own, message):
    with pytest.raises(lq.InputError, match=message):
        load_with(tmp_path, top, own)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("static", {"vertex": 56}, "no rank 56"),
        ("jsq-k", {"threshold": -1}, "threshold: -1 is too small"),
        ("jsq-k", {"discard": "yes"}, "discard: 'yes' is neither"),
        ("max-weight", {"payoff_weight": math.nan}, "payoff_weight"),
        ("cb-jsq-k", {"radius": "paper"}, 'a number, or "proof"'),
        ("cb-jsq-k", {"episode": 2.5}, "episode: 2.5 is not a whole number"),
        ("thompson", {"growth": 0}, "growth: 0 is too small"),
        ("thompson", {"discard_on_change": 1}, "discard_on_change"),
    ],
)
def test_bad_parameters(five, name, parameters, message):
    with pytest.raises(lq.InputError, match=message):
        lq.simulate(five, five.policy(name, **parameters), 10)


def test_what_cannot_be_simulated_is_refused(one):
    network = one.network
    with pytest.raises(lq.InputError, match="arrival_counts: unknown class 'u2'"):
        lq.Dispatch(network, arrival_counts={"u2": "poisson"})
    with pytest.raises(lq.InputError, match="servers: .* use shorter slots"):
        lq.simulate(lq.Dispatch(network.with_rates(servers={"s1": 1e8})), "jsq-k", 10)
    with pytest.raises(lq.InputError, match="horizon: .* too many to count"):
        lq.simulate(one, "jsq-k", 10**15)
    wider = lq.Network({"u1": 7, "u2": 0}, network.service_rates, network.payoffs.to_dict())
    with pytest.raises(lq.InputError, match="other classes, servers or lines"):
        lq.simulate(one, lq.dispatch.JSQK(lq.Dispatch(wider).solve()), 10)
    large = lq.Network.from_arrays(np.ones(23), np.full(23, 2), np.ones((23, 23)))
    with pytest.raises(lq.InputError, match="529 lines.* use thompson"):
        lq.simulate(lq.Dispatch(large), "cb-jsq-k", 10)


def test_solving_imports_nothing_heavy():
    code = (
        "import sys, lpqueue; str(lpqueue.load('five_dispatchers').solve());"
        "heavy = {'numba', 'scipy', 'pandas', 'cvxpy', 'networkx', 'matplotlib'};"
        "sys.exit(' '.join(heavy & set(sys.modules)) or 0)"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
