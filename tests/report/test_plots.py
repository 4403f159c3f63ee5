import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import lpqueue as lq
from tests.support import complete, tied_model

LONG = "Password resets and other account access problems, EMEA"
NAMES = ["<b>R&D</b>", "$5 plan_a", r"$\oops$", "_hidden", LONG]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn_texts(ax):
    ax.figure.canvas.draw()
    return [text for text in ax.figure.findobj(Text) if text.get_visible() and text.get_text()]


def named_model():
    payoffs = np.random.default_rng(0).random((5, 5))
    network = lq.Network.from_arrays([1] * 5, [1.5] * 5, payoffs, classes=NAMES, servers=NAMES)
    return lq.SkillRouting(network, 0.1)


@pytest.mark.parametrize("draw", [lq.plot.network, lq.plot.forest])
@pytest.mark.parametrize("source", ["names", "helpdesk"])
def test_every_name_shows_as_typed_inside_the_figure_and_apart(draw, source, request):
    model = named_model() if source == "names" else request.getfixturevalue(source)
    ax = draw(model.solve())
    names = (*model.network.classes, *model.network.servers)
    labels = [
        t
        for t in drawn_texts(ax)
        if t.get_text().replace("\n", " ").partition(" (")[0].strip() in names
    ]
    assert len(labels) == len(names)
    boxes = [label.get_window_extent() for label in labels]
    assert all(
        ax.figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners()
    )
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_network_too_large_to_draw_says_what_is_left_out():
    solution = complete(100, 2, 1, 60).solve()
    assert "10 least busy" in lq.plot.network(solution).get_title().replace("\n", " ")
    assert "first 90 nodes" in lq.plot.forest(solution).get_title().replace("\n", " ")


def test_vertex_plots_show_the_reference_gaps_and_a_hexagon(two_skills):
    ax = plt.subplots()[1]
    assert lq.plot.vertex_gaps(two_skills, ax=ax) is ax
    assert ax.lines[0].get_ydata().tolist() == [0, 0.055, 1.305, 1.405, 1.755, 1.84]
    assert len(lq.plot.vertex_graph(two_skills).lines) == 6
    assert len(lq.plot.vertex_graph(complete(1, 1, 1, 2)).texts) == 1
    with pytest.raises(lq.LimitError, match="vertex_gaps"):
        lq.plot.vertex_graph(complete(4, 3, 3, 5))


def test_reference_breakpoints(two_skills):
    ax = lq.plot.value_curve(two_skills, rhs="server[s1]", low=0, high=30)
    assert ax.lines[0].get_xydata() == pytest.approx(
        np.array([[8.5, 3.65], [10, 4.1], [20, 7], [30, 7]])
    )
    points = two_skills.lp.value_curve(cost="x[c1,s2]", low=0, high=0.5)
    assert np.array(points) == pytest.approx(
        np.array([[0, 5.405], [0.11, 5.405], [0.4, 7], [0.5, 8]])
    )
    with pytest.raises(lq.InputError, match="no optimum between 0 and 8"):
        two_skills.lp.value_curve(rhs="server[s1]", low=0, high=8)


@pytest.mark.parametrize("seed", range(20))
def test_the_value_curve_agrees_with_solving_along_it(seed):
    model = tied_model(seed)
    name = model.network.servers[0]
    across, values = np.transpose(model.lp.value_curve(rhs=f"server[{name}]"))
    for capacity in np.linspace(across[0], across[-1], 9)[1:]:
        moved = lq.SkillRouting(
            model.network.with_rates(servers={name: capacity + model.slack}), model.slack
        )
        assert np.interp(capacity, across, values) == pytest.approx(moved.solve().value, abs=1e-9)


def test_result_plots_carry_the_estimates_and_the_labels(two_skills):
    comparison = lq.compare(
        two_skills, dict(zip(NAMES, itertools.cycle(["greedy", "random"]))), 100, 3
    )
    over_time, against = lq.plot.curves(comparison, "jobs_in_system"), lq.plot.trade_off(comparison)
    curve = comparison[NAMES[0]].curves["jobs_in_system"]
    assert over_time.lines[0].get_ydata().tolist() == curve.mean.tolist()
    assert over_time.collections[0].get_paths()[0].vertices[:, 1].max() == curve.high.max()
    assert len({(line.get_color(), line.get_marker()) for line in over_time.lines}) == len(NAMES)
    for ax in (over_time, against):
        assert set(NAMES) <= {text.get_text() for text in drawn_texts(ax)}
    with pytest.raises(lq.InputError, match="did you mean 'regret'"):
        lq.plot.curves(comparison, "regrets")
