"""The three experiments of Lykouris and Weng, section 6.4, on two tables of scored posts.

Each table has score columns and a label. The documented figures use, as the history, OLID
(labelled by the annotators of Zampieri et al.; github.com/cardiffnlp/tweeteval) and, as the stream,
github.com/Vicomtech/hate-speech-dataset (labelled by its annotators; CC BY-SA 3.0 ES), both scored
by alt-profanity-check, VADER and HateSonar. These are not the paper's data.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

import lpqueue as lq
from lpqueue.deferral import Scores, moderate

MARKERS = "osv^D"


def report(setting, comparison):
    """Each policy's mistakes, and how COLBACID fares against it on the same replays."""
    print(f"\n{setting}")
    for name, result in comparison.items():
        excess = comparison.difference("colbacid", name, "misclassified_share")
        verdict = "wins" if excess.high < 0 else "loses" if excess.low > 0 else "ties"
        print(
            f"  {name:16}{result.misclassified_share.mean:7.2%} misclassified, "
            f"{result.violating_reviews.mean:4.0f} violating posts reviewed"
            + ("" if name == "colbacid" else f"; colbacid {verdict}")
        )


def plot(drop, by_reviewers, by_views, path):
    with style.context("tableau-colorblind10"):
        figure = Figure(figsize=(10, 7), layout="constrained")
        over_time, staffing, popularity, labels = figure.subplots(2, 2).flat
        for (name, result), marker in zip(drop.items(), MARKERS, strict=True):
            curve = result.curves["misclassified"]
            over_time.plot(curve.times, curve.mean, marker=marker, markevery=20, label=name)
            for axes, runs, metric, scale in (
                (staffing, by_reviewers, "misclassified_share", 100),
                (popularity, by_views, "misclassified_share", 100),
                (labels, by_views, "violating_reviews", 1),
            ):
                means = [scale * run[name].metrics[metric].mean for run in runs.values()]
                axes.plot(list(runs), means, marker=marker)
        over_time.set(xlabel="post (20 reviewers, then 4)", ylabel="posts misclassified")
        staffing.set(xlabel="reviewers, each checking 0.5% of posts", ylabel="% misclassified")
        views = {"xlabel": "views of each harmless post", "xscale": "log"}
        popularity.set(ylabel="% misclassified", **views)
        labels.set(ylabel="violating posts reviewed", **views)
        figure.legend(loc="outside upper center", ncols=5)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("history", type=Path)
    parser.add_argument("stream", type=Path)
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--output", type=Path, default=Path("output"))
    arguments = parser.parse_args(argv)
    past, posts = lq.read_scores(arguments.history), lq.read_scores(arguments.stream)
    # Views of one keep the paper's beta and gamma when the stream's views change.
    history = Scores(past.scores, past.labels, np.ones(len(past)), names=past.names)
    run = partial(moderate, history=history, replications=arguments.replications, shuffle=True)

    drop = run(posts, reviewers=lq.Schedule([0, len(posts) // 2], [20, 4]))
    report("20 reviewers, then 4", drop)
    by_reviewers = {count: run(posts, reviewers=count) for count in range(0, 11, 2)}
    for count, comparison in by_reviewers.items():
        report(f"{count} reviewers", comparison)
    by_views = {}
    for views in (1, 3, 10, 30, 100):
        weights = np.where(posts.labels, 1, views)
        by_views[views] = run(
            Scores(posts.scores, posts.labels, weights, names=posts.names), reviewers=10
        )
        report(f"10 reviewers, {views} views of each harmless post", by_views[views])
    print(f"\nKeeping every post, with no review, misclassifies {posts.labels.mean():.2%}.")
    plot(drop, by_reviewers, by_views, arguments.output / "deferral_moderation.png")
    return drop, by_reviewers, by_views


if __name__ == "__main__":
    main()
