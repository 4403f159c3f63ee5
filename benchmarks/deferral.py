"""OLBACID compiled against the same source interpreted."""

import lpqueue as lq
from benchmarks.harness import Row, fastest, require_agreement


def run():
    model = lq.load("two_content_types")

    def loss(compiled):
        result = lq.simulate(model, "olbacid", 300_000, 1, compiled=compiled, progress=False)
        return result.loss.mean

    ours, our_loss = fastest(lambda: loss(True))
    theirs, their_loss = fastest(lambda: loss(False), repeats=2)
    require_agreement("OLBACID's loss", our_loss, their_loss, 0)
    yield Row("OLBACID, 300,000 periods", "the same policy interpreted", ours, theirs, target=30)
