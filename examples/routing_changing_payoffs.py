"""Section 5.2 of van Kempen et al.: the payoff of line (c1, s2) rises to 0.5 at episode 60.

It also tries the forgetful estimates that the paper leaves open.
"""

import argparse
import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lpqueue as lq
from lpqueue.routing import UCBQR

CHANGE_EPISODE, EPISODES = 60, 180
# Flows of the paper's actions 2 (the best at first), 4 and 6 (the best afterwards).
ACTIONS = {2: (10, 0, 4.5, 5.5), 4: (4.5, 5.5, 10, 0), 6: (0, 10, 10, 0)}


def end_of_episode(last):
    return sum(10 * math.log(4 * k) ** 1.01 + 10 for k in range(1, last + 1))


def shares(result, action):
    """For each episode, the share of runs that chose the action."""
    chosen = [
        [tuple(flows.values()) == ACTIONS[action] for _, flows in d["plans"]]
        for d in result.details
    ]
    return np.mean(chosen, axis=0)[:EPISODES]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("output"))
    parser.add_argument("--replications", type=int, default=100)
    arguments = parser.parse_args(argv)
    change = (end_of_episode(CHANGE_EPISODE), {"c1": {"s2": 0.5}})
    model = lq.SkillRouting(lq.load("two_skills").network, slack=0.5, payoff_changes=[change])
    policies = {
        "plain": UCBQR(),
        "window 20": UCBQR(window=20),
        "discount 0.9": UCBQR(discount=0.9),
    }
    comparison = lq.compare(
        model, policies, end_of_episode(EPISODES), arguments.replications, seed=1, plans=True
    )
    print(comparison, "\n\nShare of the paper's UCB QR on each action")
    for first in range(0, EPISODES, 20):
        parts = (
            f"{a}: {shares(comparison['plain'], a)[first : first + 20].mean():4.0%}"
            for a in ACTIONS
        )
        print(f"  episodes {first + 1:3} to {first + 20:3}  ", "  ".join(parts))

    plt.style.use("tableau-colorblind10")
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    for action, dashes in zip(ACTIONS, ("-", "--", "-."), strict=True):
        left.plot(shares(comparison["plain"], action).cumsum(), dashes, label=f"action {action}")
    left.axvline(CHANGE_EPISODE, color="grey", lw=0.8)
    left.set(xlabel="episode", ylabel="times chosen so far")
    left.legend(frameon=False)
    lq.plot.curves(comparison, "regret", right)
    arguments.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output / "routing_changing_payoffs.png")
    plt.close(figure)
    return comparison


if __name__ == "__main__":
    main()
