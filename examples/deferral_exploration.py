"""Lykouris and Weng, B.1.2 and Proposition 1: optimism alone does not learn to classify."""

import argparse
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

import lpqueue as lq

LEARNERS = ("bacid-ucb-weighted", "bacid-ucb-discounted", "init-explore", "olbacid")


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--horizon", type=int, default=100_000)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--output", type=Path, default=Path("output"))
    arguments = parser.parse_args(argv)

    model = lq.load("two_content_types")
    policies = {name: model.policy(name, constants=False) for name in LEARNERS}
    table = lq.compare(
        model, {"bacid": "bacid", **policies}, arguments.horizon, arguments.replications
    )
    print(table, end="\n\n")
    for name, result in table.items():
        share = result.wrong_sign_share["video"].mean
        print(f"{name} takes the wrong default decision on {share:.1%} of the videos.")

    fine = lq.deferral.OLBACID(label_margin=0.005)
    videos = lq.compare(
        lq.load("unreviewed_videos"), ["bacid-ucb", "olbacid", fine], arguments.horizon, 20
    )
    print(f"\nProposition 1: {videos}\n")
    for name, result in videos.items():
        print(f"{name} reviews {result.reviewed['video']} videos.")

    with style.context("tableau-colorblind10"):
        figure = Figure(layout="constrained")
        axes = figure.subplots()
        for (name, result), dashes in zip(table.items(), ("-", "--", ":", "-.", "-"), strict=True):
            curve = result.curves["regret"]
            axes.plot(curve.times, curve.mean, dashes, label=name)
            axes.fill_between(curve.times, curve.low, curve.high, alpha=0.2)
        axes.set(xlabel="period", ylabel="loss above the fluid benchmark")
        figure.legend(loc="outside upper center", ncols=3)
    arguments.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output / "deferral_exploration.png")
    return table, videos


if __name__ == "__main__":
    main()
