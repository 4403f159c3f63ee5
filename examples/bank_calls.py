"""A month of a bank's calls: simulated waits and hang-ups beside the real ones.

    python examples/bank_calls.py bank_calls_1999_02.tsv

The original is the "Anonymous Bank" call-centre data of Ilan Guedj and Avishai Mandelbaum, at the
Technion. It is free to use, with acknowledgement and notice to them. This reads February 1999.

The log does not say who was on duty. An agent counts as on duty for all of each interval in which
one of their calls came, so the intervals' length matters, and three lengths are shown. The model
has neither the head start of priority customers nor the agents' work between calls.
"""

import argparse

import pandas as pd

import lpqueue as lq

DAY = 86_400
PROMPT_SECONDS = 20


def queued_calls(path):
    """Without phantom calls, and those that hung up in the voice menu before they could queue."""
    calls = pd.read_csv(path, sep="\t", dtype={"date": str})
    left_queue = (calls["outcome"] == "HANG") & (calls["q_time"] > 0)
    return calls[(calls["outcome"] == "AGENT") | left_queue]


def fitted_model(calls, minutes):
    """The real arrivals and service times, and the agents seen in each interval of the month."""
    fitted = lq.fit(
        calls,
        job_class="type",
        server="server",
        date="date",
        time="vru_entry",
        duration="ser_time",
        missing="NO_SERVER",
        all_arrivals=True,
        time_unit="second",
        log_unit="second",
        start="1999-02-01",
        end="1999-03-01",
        replay=True,
        service_times="empirical",
        pool="agents",
        cycle=28 * DAY,
        step=60 * minutes,
    )
    # An answered call shows only that its patience was longer than its wait. For exponential
    # patience, the most likely mean is then all the waiting over the number of hang-ups.
    hang_ups = (calls["outcome"] == "HANG").groupby(calls["type"]).sum()
    patience = calls.groupby("type")["q_time"].sum() / hang_ups
    model = fitted.model
    return lq.SkillRouting(
        model.network,
        agents=model.agents,
        arrivals=model.arrivals,
        service_times=model.service_times,
        patience=patience[hang_ups > 0].to_dict(),
    )


def measures(waits, hung_up):
    answered = waits[~hung_up]
    return {
        "hung up, %": 100 * hung_up.mean(),
        "mean wait, s": answered.mean(),
        "90% wait, s": answered.quantile(0.9),
        f"answered in {PROMPT_SECONDS} s, %": 100 * (answered <= PROMPT_SECONDS).sum() / len(waits),
    }


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("log", help="the calls of February 1999")
    parser.add_argument("--replications", type=int, default=10)
    arguments = parser.parse_args(argv)

    calls = queued_calls(arguments.log)
    rows = {"real": measures(calls["q_time"], calls["outcome"] == "HANG")}
    for minutes in (15, 30, 60):
        model = fitted_model(calls, minutes)
        result = lq.simulate(
            model, "fcfs-alis", 28 * DAY, arguments.replications, seed=1, records=True
        )
        jobs = result.records.query("outcome != 'waiting'")
        label = f"simulated, agents by {minutes} min"
        rows[label] = measures(jobs["wait"], jobs["outcome"] == "abandoned")

    print(f"{len(calls):,} calls that asked for an agent. Waits are those of answered calls.\n")
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
