import asyncio

import pytest

from tests.faults.harness import run_faults
from tests.faults.kinds import KINDS

pytestmark = pytest.mark.long


def test_nothing_is_lost_under_every_kind_of_fault(tmp_path):
    report = asyncio.run(run_faults(tmp_path, len(KINDS), seed=1, longest_outage=0.5))
    assert report.problems == []
    assert report.struck.keys() == KINDS.keys()


def test_nothing_is_lost_when_cluster_nodes_fail_over(tmp_path):
    kinds = ["fail_over", "take_some_channels"]
    report = asyncio.run(run_faults(tmp_path, 4, seed=1, kinds=kinds, cluster=True, longest_outage=0.5))
    assert report.problems == []


def test_the_harness_fails_without_fencing_and_without_the_offset_check(tmp_path):
    """Each of the two faults has a channel of its own, and only one safeguard protects that."""
    kinds = ["race_other_stream", "drop_post_answer"]
    report = asyncio.run(run_faults(tmp_path, 2, seed=1, kinds=kinds, without=["fencing", "offset"]))
    found = {problem.partition(",")[0] for problem in report.problems}
    assert {"contested-0: wrong ack", "load-post-0: wrong counts"} <= found
