"""Which GPU should train which model? From a spreadsheet of speeds to prices and a policy.

    python examples/gpu_cluster.py gpu_throughputs.csv

The speeds were measured for Gavel (github.com/stanford-futuredata/gavel, MIT licence). This reads
them as a matrix of steps a second, with a row for each kind of job and the columns k80, p100 and
v100. The cluster and its workload are made up: a job is one hour on one GPU, and its payoff is its
speed there as a share of its speed on the GPU that suits it best.
"""

import argparse

import lpqueue as lq

GPUS = {"k80": 12, "p100": 10, "v100": 8}


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", help="the matrix of speeds")
    parser.add_argument("--hours", type=float, default=10_000, help="to simulate (default 10000)")
    arguments = parser.parse_args(argv)

    # One job of each kind comes in an hour, and a GPU finishes one in an hour.
    network = lq.read_network(arguments.table, arrival_rates=1, service_rates=1)
    shares = {
        job: {gpu: speed / max(speeds.values()) for gpu, speed in speeds.items()}
        for job, speeds in network.payoffs.to_dict().items()
    }
    model = lq.SkillRouting(network.with_payoffs(shares), slack=0.5, agents=GPUS)

    solution = model.solve()
    print(f"At best, jobs run at {solution.value / len(network.classes):.1%} of their top speed.")
    for gpu, price in solution.server_prices.items():
        jobs = [job for (job, used), flow in solution.flows.items() if used == gpu and flow > 0]
        print(f"\nOne more {gpu} is worth {price:.3f} an hour. They train: {'; '.join(jobs)}.")

    print()
    policies = ["shadow-price", "random-routing", "fcfs-alis", "greedy"]
    hours = arguments.hours
    print(lq.compare(model, policies, hours, replications=5, seed=1, warmup=hours / 10))


if __name__ == "__main__":
    main()
