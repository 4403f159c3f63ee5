import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

import lpqueue as lq
from lpqueue.bilinear import BilinearScheduling, random_model

TEXT = """format = 1
model = "bilinear"
interactions = [[0.5, 0, 0.1], [0, 0.5, 0.2]]
reward_noise = 0.1

[classes]
a = { rate = 0.2, service_rate = 0.5, features = [1, 0] }
b = { rate = 0.1, service_rate = 0.25, features = [0.6, 0.8] }

[servers]
x = { count = 2, features = [1, 0, 0] }
y = { count = { times = [0, 5], values = [1, 0], period = 20 }, features = [0, 0.6, 0.8] }
"""


@pytest.mark.parametrize("seed", range(5))
def test_the_oracle_is_the_papers_lp_in_fractions(seed):
    model = random_model(seed, classes=4, server_classes=3, load=5, service_rate=0.3)
    rewards = model.class_features @ model.interactions @ model.server_features.T
    paper = linprog(
        -(1.25 * rewards).ravel(),
        A_ub=1.25 * np.tile(np.eye(3), 4),
        b_ub=[2, 2, 2],
        A_eq=np.repeat(np.eye(4), 3, axis=1),
        b_eq=np.ones(4),
    )
    assert model.solve().value == pytest.approx(-paper.fun)
    assert model.lp.dual().solve().value == pytest.approx(-paper.fun)
    assert max(vertex.value for vertex in model.vertices()) == pytest.approx(-paper.fun)


def test_a_file_with_features_of_two_lengths_and_a_schedule(tmp_path):
    (tmp_path / "m.toml").write_text(TEXT)
    model = pickle.loads(pickle.dumps(lq.load(tmp_path / "m.toml")))
    assert model.rewards.to_numpy().tolist() == [[0.5, 0.08], [0.3, 0.416]]
    assert model.network.arrival_rates.to_dict() == {"a": 0.4, "b": 0.4}
    assert model.at(24).solve().value == pytest.approx(0.4 * 0.5 + 0.4 * 0.416)
    assert model.at(25).solve().value == pytest.approx(0.4 * 0.5 + 0.4 * 0.3)
    assert model.solve().flows["b", "y"] == 0.25
    lq.save(model, tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == TEXT


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_tables_and_logs_survive_a_file(suffix, tmp_path):
    model = BilinearScheduling(
        {"a": 1 / 3, "b": 0},
        [1, 2],
        rewards=[[0.1, -0.2], [0.3, 0.4]],
        reward_noise=[[0, 1], [2, 3]],
        holding_costs={"b": 3},
        arrivals=lq.ArrivalLog([4, 0.5], ["a", "b"]),
    )
    lq.save(model, tmp_path / f"m.{suffix}")
    again = lq.load(tmp_path / f"m.{suffix}")
    for key in "network", "servers", "holding_costs", "reward_noise", "arrivals":
        assert getattr(again, key) == getattr(model, key)
    assert (again.arrivals.times, again.arrivals.classes) == ((0.5, 4), ("b", "a"))


def test_changed_rewards_are_the_ones_saved(tmp_path):
    model = lq.load("three_workloads").with_payoffs({"backups": {"fast": 0.9}})
    lq.save(model, tmp_path / "m.toml")
    assert lq.load(tmp_path / "m.toml").rewards["backups", "fast"] == 0.9


@pytest.mark.parametrize(
    ("rates", "service_rates", "servers", "failed"),
    [
        ([0.1, 0.2], 0.1, [4], []),
        ([0.1, 0.2], 0.1, [3], ["load"]),
        ([0.4, 0.1], [1, 0.25], [4], []),  # 2 * 0.5 / 0.25 - 0.8 = 3.2
        ([0.4, 0.1], [1, 0.25], [3], ["service times"]),
        ([0.5, 0.5], 0.5, [lq.Schedule([0, 5], [2, 6], 10)], ["fewest servers"]),
        ([0.5, 0.5], 0.5, [lq.Schedule([0, 5], v, 10) for v in ([0, 3], [3, 0])], []),
        ([1, 1], 1, [lq.Schedule([0, 1], [0, 3], period) for period in (2, 3)], ["fewest servers"]),
    ],
)
def test_stability_says_which_condition_fails(rates, service_rates, servers, failed):
    rewards = np.zeros((2, len(servers)))
    model = BilinearScheduling(rates, servers, rewards=rewards, service_rates=service_rates)
    assert [condition.name for condition in model.stability().failed] == failed
    assert bool(model.stability()) == (not failed)
    for shown in str(model), str(model.solve()):
        assert shown.count("condition fails") == len(failed)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate = 0.2", "rate = -1", "classes.a.rate: -1 is too small"),
        ("service_rate = 0.5", "service_rate = 2", "classes.a.service_rate: 2 is too large"),
        ("count = 2", "count = 2.5", "servers.x.count: 2.5 is not a whole number"),
        ("times = [0, 5]", "times = [0, 5.5]", "servers.y.count.times: 5.5 is not a whole"),
        (", features = [1, 0] }", " }", "classes.a.features: it is missing"),
        ("[0.6, 0.8] }", "[0.6] }", "b: there are 1 features, but a has 2"),
        ("[[0.5, 0, 0.1], [0, 0.5, 0.2]]", "[[1, 0], [0, 1]]", "interactions: this is 2 by 2"),
        ("reward_noise = 0.1", "rewards = [[1, 0], [0, 1]]", "there are also interactions"),
        ("interactions = [[0.5, 0, 0.1], [0, 0.5, 0.2]]", "", "rewards: there are none"),
        ("reward_noise = 0.1", "reward_noise = { a = [1, 1] }", "reward_noise.b: it is missing"),
        ("reward_noise = 0.1", "arrival_log = { times = [1], classes = ['c'] }", "class 'c'"),
    ],
)
def test_a_mistake_in_a_file_gets_one_line(cli, tmp_path, old, new, message):
    (tmp_path / "m.toml").write_text(TEXT.replace(old, new))
    ran = cli("solve", tmp_path / "m.toml")
    assert (ran.status, ran.err.count("\n")) == (2, 1) and message in ran.err


def test_small_solves_import_nothing_heavy():
    code = (
        "import sys, lpqueue as lq; str(lq.load('three_workloads').solve());"
        "lq.bilinear.FairAllocation([[0.5, 0.2]], [3], [1, 1]).solve();"
        "heavy = {'numba', 'scipy', 'pandas', 'cvxpy', 'networkx', 'matplotlib'};"
        "sys.exit(' '.join(heavy & set(sys.modules)) or 0)"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
