import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import lpqueue as lq

CLASSES, SERVERS = {"c1": 1, "c2": 2}, {"s1": 3, "s2": 4}
NETWORK = lq.Network(CLASSES, SERVERS, {"c2": {"s2": -1, "s1": 0}, "c1": {"s1": 0.5}})


def test_every_source_gives_the_same_network():
    matrix = [[0.5, np.nan], [0, -1]]
    long = pd.DataFrame(
        {"class": ["c2", "c1", "c2"], "server": ["s2", "s1", "s1"], "payoff": [-1, 0.5, 0]}
    )
    others = [
        lq.Network.from_arrays([1, 2], [3, 4], matrix),
        lq.Network.from_arrays([1, 2], [3, 4], [-1, 0.5, 0], lines=([1, 0, 1], [1, 0, 0])),
        lq.Network.from_arrays(
            [1, 2], [3, 4], sparse.coo_array(([0.5, 0, -1], ([0, 1, 1], [0, 0, 1])))
        ),
        lq.Network.from_frame(
            pd.DataFrame(matrix, [*CLASSES], [*SERVERS]), pd.Series(CLASSES), SERVERS
        ),
        lq.Network.from_frame(long, CLASSES, SERVERS),
        lq.Network.from_networkx(NETWORK.to_networkx()),
        pickle.loads(pickle.dumps(NETWORK)),
    ]
    assert all(other == NETWORK for other in others)
    assert NETWORK.lines == (("c1", "s1"), ("c2", "s1"), ("c2", "s2"))


def test_a_class_and_a_server_may_share_a_name():
    network = lq.Network({"sales": 1}, {"sales": 2}, {"sales": {"sales": 3}})
    assert lq.Network.from_networkx(network.to_networkx()) == network
    assert nx.is_tree(lq.SkillRouting(network).solve().forest.to_networkx())


def test_labelled_values_convert():
    payoffs = NETWORK.payoffs
    assert payoffs.to_dict() == {"c1": {"s1": 0.5}, "c2": {"s1": 0, "s2": -1}}
    assert payoffs.to_frame().loc[("c2", "s2"), "payoff"] == payoffs["c2", "s2"] == -1
    assert ("c1", "s2") not in payoffs
    with pytest.raises(KeyError, match="did you mean 's2'"):
        NETWORK.service_rates["s22"]


def test_changes_make_a_new_network():
    changed = NETWORK.with_payoffs({"c1": {"s1": 9}}).with_rates(servers={"s2": 7})
    assert (changed.payoffs["c1", "s1"], changed.service_rates["s2"]) == (9, 7)
    assert (NETWORK.payoffs["c1", "s1"], NETWORK.service_rates["s2"]) == (0.5, 4)
    with pytest.raises(AttributeError, match="frozen"):
        NETWORK.classes = ()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lq.Network({"c1": -1}, SERVERS, {}), "classes.c1.rate: -1 is too small"),
        (lambda: lq.Network({"c1": True}, SERVERS, {}), "classes.c1.rate: True is not a number"),
        (lambda: lq.Network({"c1": 1e200}, SERVERS, {}), "change the units"),
        (lambda: lq.Network({}, SERVERS, {}), "classes: there are none"),
        (lambda: lq.Network({1: 1, "1": 1}, SERVERS, {}), "appears twice"),
        (lambda: lq.Network(CLASSES, SERVERS, {"c1": {"s9": 1}}), "payoffs.c1: unknown server"),
        (lambda: lq.Network(CLASSES, SERVERS, {"c1": {"s1": np.nan}}), "payoffs.c1.s1.*finite"),
        (lambda: lq.Network.from_arrays([1], [1], [[1, 2]]), "not a 1 by 1 matrix"),
        (lambda: lq.Network.from_arrays([1], [1], [[np.inf]]), "payoffs.c1.s1.*finite"),
        (lambda: lq.Network.from_arrays([1], [1], [1], lines=([0], [-1])), "lines:"),
        (lambda: lq.Network.from_arrays([1], [1], [1, 2], lines=([0, 0], [0, 0])), "twice"),
        (lambda: lq.Network.from_networkx(nx.path_graph(2)), "neither a class nor a server"),
        (lambda: NETWORK.with_payoffs([1, 2]), "give 3 numbers"),
        (lambda: NETWORK.with_payoffs({"c1": {"s2": 1}}), "unknown class and server"),
        (lambda: NETWORK.with_rates(classes={"c9": 1}), "classes: unknown class"),
    ],
)
def test_bad_input_says_where(make, message):
    with pytest.raises(lq.InputError, match=message):
        make()
