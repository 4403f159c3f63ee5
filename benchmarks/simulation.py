"""Seconds per job on the two M/M/1 queues that random routing makes of two_skills."""

import random

import ciw
import simpy

import lpqueue as lq
from benchmarks import networks
from benchmarks.harness import Row, fastest, require_agreement

PEER_HORIZON = 10_000
SERVICE_RATES, PAYOFFS = (15, 12), ((0.4, 0.1), (0.3, 0.01))
FLOWS = ((10, 0), (4.5, 5.5))


def with_ciw():
    ciw.seed(1)
    arrivals = {
        str(k): [ciw.dists.Exponential(flow) if flow else None for flow in flows]
        for k, flows in enumerate(FLOWS)
    }
    services = {name: [ciw.dists.Exponential(rate) for rate in SERVICE_RATES] for name in arrivals}
    network = ciw.create_network(
        arrival_distributions=arrivals,
        service_distributions=services,
        number_of_servers=[1, 1],
        routing={name: [[0.0, 0.0], [0.0, 0.0]] for name in arrivals},
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(PEER_HORIZON)
    return [
        (PAYOFFS[int(job.customer_class)][job.node - 1], job.exit_date - job.arrival_date)
        for job in simulation.get_all_records()
    ]


def with_simpy():
    draws, clock, done = random.Random(1), simpy.Environment(), []
    servers = [simpy.Resource(clock) for _ in SERVICE_RATES]

    def job(job_class, server):
        arrived = clock.now
        with servers[server].request() as turn:
            yield turn
            yield clock.timeout(draws.expovariate(SERVICE_RATES[server]))
        done.append((PAYOFFS[job_class][server], clock.now - arrived))

    def source(job_class):
        while True:
            yield clock.timeout(draws.expovariate(10))
            clock.process(job(job_class, int(10 * draws.random() >= FLOWS[job_class][0])))

    for job_class in range(2):
        clock.process(source(job_class))
    clock.run(PEER_HORIZON)
    return done


def seconds_per_job(model, policy, jobs):
    horizon = jobs / sum(model.network.arrival_rates.values())
    seconds, result = fastest(lambda: lq.simulate(model, policy, horizon, 1, progress=False))
    return seconds / result.jobs.served, result


def run():
    ours, result = seconds_per_job(lq.load("two_skills"), "random-routing", 5e6)
    for peer, work, target, aim in (("Ciw", with_ciw, 150, 300), ("SimPy", with_simpy, None, None)):
        seconds, jobs = fastest(work, 4)
        payoff, stay = (sum(column) / PEER_HORIZON for column in zip(*jobs, strict=True))
        require_agreement(f"{peer}'s payoff rate", result.payoff_rate.mean, payoff, 0.01)
        # At 97% load the mean queue of a run this short has a standard deviation of about 15%.
        require_agreement(f"{peer}'s jobs in system", result.jobs_in_system.mean, stay, 0.5)
        yield Row("simulate two_skills, per job", peer, ours, seconds / len(jobs), target, aim)

    small, large = (lq.SkillRouting(networks.sparse(n, 5, 0.8), 0.05) for n in (2, 1_000))
    for policy in ("random-routing", "shadow-price", "fcfs-alis"):
        many, two = (seconds_per_job(model, policy, 3e6)[0] for model in (large, small))
        yield Row(f"a job with 1,000 servers, {policy}", "itself with 2", many, two, 1 / 5)
