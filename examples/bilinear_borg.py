"""Section 7.8 of Kim and Vojnović: replaying arrivals from Google's Borg on 9,526 machines.

The trace is cluster-data-2019 (https://github.com/google/cluster-data, CC BY 4.0), as clustered in
https://github.com/sungwoopark95/Scheduling_BilinearRewards. The folder must hold:

    borg_jobs.csv      time_us, job_class, cpus, memory, tasks
    borg_machines.csv  machine_class, cpus, memory, count
    borg_rewards.csv   job_class, machine_class, mean, variance (of instructions per cycle)

Each task is a job that one machine finishes in one slot of 5 seconds. A pair that was never
observed has reward 0, as in the paper.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lpqueue as lq

SLOT_MICROSECONDS, HORIZON = 5_000_000, 1_100
FILES = ("borg_jobs.csv", "borg_machines.csv", "borg_rewards.csv")
# The paper gives these costs, but not which class has which. Class 5 has most of the tasks.
HOLDING_COSTS = {
    "class 5 cheap": [1.75, 1.75, 1, 0.25, 0.25],
    "class 5 dear": [0.25, 0.25, 1, 1.75, 1.75],
}
COLOURS = ["#D55E00", "#0072B2", "#009E73", "#56B4E9", "#000000"]


def features(sizes):
    """CPUs, memory and their inverses, scaled to norm 1."""
    raw = np.hstack([sizes[["cpus", "memory"]], 1 / sizes[["cpus", "memory"]]])
    return raw / np.linalg.norm(raw, axis=1, keepdims=True)


def borg_model(folder, holding_costs):
    jobs, machines, observed = (pd.read_csv(folder / name) for name in FILES)
    machines, classes = machines.set_index("machine_class"), jobs.groupby("job_class")
    tasks = jobs.loc[jobs.index.repeat(jobs["tasks"])]

    def table(column):
        pairs = observed.pivot(index="job_class", columns="machine_class", values=column)
        return pairs.reindex(index=list(classes.groups), columns=machines.index).fillna(0.0)

    return lq.BilinearScheduling(
        classes["tasks"].sum() / HORIZON,
        machines["count"],
        class_features=features(classes.first()),
        server_features=features(machines),
        rewards=table("mean"),
        reward_noise=np.sqrt(table("variance")),
        holding_costs=holding_costs,
        arrivals=lq.ArrivalLog(tasks["time_us"] / SLOT_MICROSECONDS, tasks["job_class"]),
    )


def policies(model):
    bound, noise = max(model.rewards.values()), max(model.reward_noise.values())
    return {
        "UGDA-OL": lq.bilinear.UGDAOL(reward_bound=bound),
        "SABR": lq.bilinear.SABR(reward_bound=bound),
        "W-SABR": lq.bilinear.WeightedSABR(reward_bound=bound),
        # Algorithm 1's ridge is the number of machines, which outweighs all 7,181 rewards.
        "SABR, ridge 1": lq.bilinear.SABR(reward_bound=bound, ridge=1, noise_level=noise),
        "known rewards": lq.bilinear.KnownRewards(),
    }


def plot(comparisons, path):
    figure = Figure(figsize=(12, 7), layout="constrained")
    reward, queue, *costs = figure.subplots(2, 2, sharex=True).ravel()
    for colour, (name, result) in zip(COLOURS, comparisons["class 5 cheap"].items(), strict=True):
        times = result.curves["payoff_rate"].times
        reward.plot(times, result.curves["payoff_rate"].mean * times, color=colour, label=name)
        queue.plot(times, result.curves["jobs_in_system"].mean, color=colour)
        for axes, (case, comparison) in zip(costs, comparisons.items(), strict=True):
            if name in ("SABR", "W-SABR"):
                axes.plot(times, comparison[name].curves["holding_cost"].mean, color=colour)
                axes.set(title=f"Holding cost, {case}", xlabel="slot")
    reward.set(title="Cumulative reward, class 5 cheap")
    queue.set(title="Tasks in the system, class 5 cheap")
    figure.legend(*reward.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(path, dpi=110)


def main(argv=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="holds the three files")
    parser.add_argument("--replications", type=int, default=10)
    parser.add_argument("--output", type=Path, default=Path("output"))
    arguments = parser.parse_args(argv)
    for name in FILES:
        if not (arguments.folder / name).is_file():
            parser.error(f"{arguments.folder}: it has no {name}; --help says what it must hold")

    comparisons = {}
    for case, costs in HOLDING_COSTS.items():
        model = borg_model(arguments.folder, costs)
        comparison = lq.compare(
            model, policies(model), HORIZON, arguments.replications, progress=False
        )
        comparisons[case] = comparison
        machines, tasks = sum(model.servers.values()), len(model.arrivals.times)
        print(f"\n{case}: {tasks:,} tasks on {machines:,} machines")
        print(f"  {'':15}{'reward a slot':>20}{'tasks in system':>20}{'holding cost':>20}")
        for name, result in comparison.items():
            cells = result.payoff_rate, result.jobs_in_system, result.holding_cost
            print(f"  {name:15}" + "".join(f"{cell!s:>20}" for cell in cells))
        for name in "SABR", "SABR, ridge 1":
            gain = comparison.difference(name, "UGDA-OL", "payoff_rate")
            print(f"  reward a slot, {name} less UGDA-OL: {gain}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    plot(comparisons, arguments.output / "bilinear_borg.png")
    return comparisons


if __name__ == "__main__":
    main()
