"""Whole commands in fresh processes."""

import os
import subprocess
import sys
import tempfile

from benchmarks.harness import Row, fastest


def python(*words, **environment):
    command = [sys.executable, *words]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    )


def run():
    baseline, _ = fastest(lambda: python("-c", "import numpy, highspy"), 10)
    for work, words in (
        ("`import lpqueue`", ("-c", "import lpqueue")),
        ("`lpqueue solve two_skills`", ("-m", "lpqueue", "solve", "two_skills")),
    ):
        seconds, _ = fastest(lambda words=words: python(*words), 10)
        yield Row(work, "`import numpy, highspy`", seconds, baseline, 1 / 5)

    with tempfile.TemporaryDirectory() as empty_cache:
        for work, limit, compiles in (("first", 30, True), ("second", 3, False)):
            seconds, ran = fastest(
                lambda: python("-m", "lpqueue", "demo", NUMBA_CACHE_DIR=empty_cache), 1
            )
            if ("Compiling" in ran.stderr) != compiles:
                raise SystemExit(f"the {work} demo printed {ran.stderr!r}")
            yield Row(f"the {work} `lpqueue demo`", "its limit", seconds, limit, 1)
