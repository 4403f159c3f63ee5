"""Listing and counting vertices beside lrs, which gets the LP in its smallest form."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import lpqueue as lq
from benchmarks import networks
from benchmarks.harness import Row, fastest, require_agreement


def lrs_input(network, options):
    """Rows (b, a) that mean b + a.x >= 0. Each class's last flow is substituted away."""
    demands, capacities = network.arrival_rates.to_numpy(), network.service_rates.to_numpy()
    classes, servers = len(demands), len(capacities)
    flows = np.zeros((classes, servers, 1 + classes * (servers - 1)))
    flows[:, :-1, 1:] = np.eye(classes * (servers - 1)).reshape(classes, servers - 1, -1)
    flows[:, -1] = -flows.sum(axis=1)
    flows[:, -1, 0] = demands
    spare = -flows.sum(axis=0)
    spare[:, 0] += capacities
    rows = np.vstack([flows.reshape(classes * servers, -1), spare]).astype(int)
    body = "\n".join(" ".join(map(str, row)) for row in rows)
    header = f"network\nH-representation\nbegin\n{len(rows)} {rows.shape[1]} integer"
    return f"{header}\n{body}\nend\n{options}\n"


def with_lrs(network, options):
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "network.ine"), Path(folder, "network.ext")
        source.write_text(lrs_input(network, options))
        seconds, _ = fastest(
            lambda: subprocess.run(["lrs", source, output], capture_output=True, check=True), 3
        )
        text = output.read_text()
    points = np.array(
        [line.split()[1:] for line in text.splitlines() if line.startswith(" 1 ")], dtype=float
    )
    return seconds, int(re.findall(r"vertices=(\d+)", text)[-1]), points


def run():
    network = networks.complete(5, 5)
    ours, flows = fastest(lambda: lq.SkillRouting(network).vertices().to_numpy())
    theirs, _, points = with_lrs(network, "")
    kept = flows.reshape(-1, 5, 5)[:, :, :-1].reshape(len(flows), -1)
    if sorted(map(tuple, kept.tolist())) != sorted(map(tuple, points.tolist())):
        raise SystemExit("lpqueue and lrs list different vertices")
    yield Row(f"list the {len(flows):,} vertices of a complete 5 x 5", "lrs", ours, theirs, 10, 30)

    for name, counted, target, aim in (
        ("that 5 x 5", network, 5, 15),
        ("a 5 x 5 with rates 2 and 3", networks.tied(5, 2, 3), 1, 15),
        ("a 6 x 6 with all rates 1", networks.tied(6, 1, 1), 1, 15),
    ):
        ours, count = fastest(
            lambda n=counted: lq.SkillRouting(n).count_vertices(progress=False), 3
        )
        theirs, expected, _ = with_lrs(counted, "countonly")
        require_agreement(name, count, expected, 0)
        yield Row(
            f"count the {count:,} vertices of {name}", "lrs countonly", ours, theirs, target, aim
        )
