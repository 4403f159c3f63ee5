import os
import signal

import pytest

import lpqueue as lq

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **settings
        ) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def test_the_command_line_on_a_cluster_equals_a_serial_run(client, cli):
    command = "compare two_skills --policy greedy --policy ucb-qr --horizon 300 --json".split()
    assert cli(*command, "--scheduler", client.scheduler.address).out == cli(*command).out != ""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_a_worker_killed_midway_changes_nothing(client, two_skills, tmp_path):
    parent, marker = os.getpid(), tmp_path / "killed"

    class Fatal:
        """Kills the first worker that gets halfway through a run."""

        def on_arrival(self, system, job_class):
            if system.clock[0] > 25 and os.getpid() != parent and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return 3 * job_class

        def on_free(self, system, server):
            return lq.routing.WAIT

    policies = ["random-routing", Fatal(), "thompson"]
    remote = lq.compare(two_skills, policies, 50, 6, executor=client)
    assert marker.exists()
    assert remote.to_dict() == lq.compare(two_skills, policies, 50, 6).to_dict()
