"""Section 4 of Kim and Vojnović: the iterations with delays, within Theorem 3's step and beyond it.

Three classes share two server classes, with round trips of 2 to 6 rounds. Each run starts 20% above
the optimum of (12), with a little on every unused line.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import lpqueue as lq

PROGRAM = lq.bilinear.FairAllocation(
    [[0.9, 0.1], [0.8, 0.6], [0.2, 0.5]], [8, 3, 1], [2, 2], weights=[1, 1, 2], reward_weight=5
)
PENALTIES = {
    "power": lq.bilinear.PowerPenalty(exponent=4),
    "bounded": lq.bilinear.BoundedPenalty(exponent=4, ceiling=2),
    "barrier": lq.bilinear.BarrierPenalty(),
}
TO_SERVERS, TO_JOBS = [[1, 3], [2, 1], [2, 2]], [[2, 3], [1, 1], [3, 2]]
# The step as a multiple of the bound, and the updates a round: 10 stands for continuous time.
CASES = {(0.5, 1): "#0072B2", (0.9, 10): "#009E73", (2.0, 1): "#E69F00", (2.0, 10): "#D55E00"}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1_000)
    parser.add_argument("--output", type=Path, default=Path("output"))
    arguments = parser.parse_args(argv)

    figure = Figure(figsize=(13, 9), layout="constrained")
    grid, late_errors = figure.subplots(3, 3, sharey="row"), {}
    print("The largest error in the last tenth of the rounds")
    print(f"{'':18}" + "".join(f"{f'{m:g} x, {k} a round':>20}" for m, k in CASES))
    for column, (family, penalty) in enumerate(PENALTIES.items()):
        penalised = lq.bilinear.PenalisedAllocation(PROGRAM, penalty)
        start = 1.2 * np.asarray(penalised.solve().allocation) + 0.01
        for axes, nodes in zip(grid[:2, column], ("jobs", "servers"), strict=True):
            iteration = lq.bilinear.DistributedIteration(penalised, nodes, TO_SERVERS, TO_JOBS)
            bound, cells = np.asarray(iteration.step_bound()), []
            for (multiple, substeps), colour in CASES.items():
                path = iteration.run(multiple * bound, arguments.rounds, start, substeps)
                errors = path.errors
                if nodes == "jobs":
                    grid[2, column].plot(path.server_loads[:150, 0], color=colour, linewidth=1)
                late = errors[-len(errors) // 10 :].max()
                late_errors[family, nodes, multiple, substeps] = late
                cells.append(f"{late:20.1e}")
                label = f"{multiple:g} x the bound, {substeps} a round"
                axes.semilogy(errors.clip(1e-12), color=colour, linewidth=0.7, label=label)
            axes.set(
                title=f"{family} penalty, nodes of the {nodes}", xlabel="round", ylabel="error"
            )
            print(f"{family:9}{nodes:9}" + "".join(cells))
        grid[2, column].set(title="Load of s1, nodes of the jobs", xlabel="round")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    arguments.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output / "bilinear_distributed.png", dpi=110)
    return late_errors


if __name__ == "__main__":
    main()
