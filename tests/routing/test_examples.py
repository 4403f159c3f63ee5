import numpy as np
import pytest

import lpqueue as lq
from examples import routing_changing_payoffs, routing_learning, routing_shadow_price


def test_ucb_qr_approaches_the_oracle_and_the_baselines_do_not(tmp_path, two_skills):
    comparison = routing_learning.main(
        f"--horizon 20000 --replications 6 --output {tmp_path}".split()
    )
    rate = {name: result.payoff_rate.mean for name, result in comparison.items()}
    assert rate["oracle"] > rate["UCB QR"] > 5.2 > rate["greedy"] > rate["random"]
    assert rate["FCFS ALIS"] == pytest.approx(rate["random"], rel=0.02)
    later = [
        routing_learning.actions_taken(two_skills, d)[4:] for d in comparison["UCB QR"].details
    ]
    assert set(np.concatenate(later)) <= {2, 4}
    assert (tmp_path / "routing_learning.png").exists()


def test_thompson_loses_less_on_routing_than_ucb_qr(two_skills):
    comparison = lq.compare(
        two_skills, {"ucb": routing_learning.PAPER_UCB, "ts": "thompson"}, 100_000, 8
    )
    assert comparison.difference("ucb", "ts", "routing_regret").low > 0


def test_ucb_qr_goes_by_way_of_action_4_to_action_6(tmp_path):
    plain = routing_changing_payoffs.main(f"--replications 10 --output {tmp_path}".split())["plain"]
    four, six = (routing_changing_payoffs.shares(plain, action) for action in (4, 6))
    assert six[40:60].mean() < four[65:80].mean() > six[65:80].mean()
    assert six[160:].mean() > 0.5


def test_shadow_price_earns_more_than_the_oracle_with_less_waiting(tmp_path):
    comparison = routing_shadow_price.main(f"--jobs 50000 --output {tmp_path}".split())
    assert comparison.difference("shadow-price", "random-routing", "payoff_rate").low > 0
    assert comparison.difference("shadow-price", "random-routing", "jobs_in_system").high < 0
