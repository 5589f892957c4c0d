import asyncio

import pytest

from tests.faults.harness import run_faults
from tests.faults.kinds import KINDS


def test_nothing_is_lost_under_every_kind_of_fault(tmp_path):
    report = asyncio.run(run_faults(tmp_path, len(KINDS), seed=1, longest_outage=0.5))
    assert report.problems == []
    assert report.struck.keys() == KINDS.keys()


@pytest.mark.parametrize(
    ("safeguard", "kind", "channel"),
    [("fencing", "race_other_stream", "contested-0"), ("offset", "drop_post_answer", "load-post-0")],
)
def test_the_harness_fails_without_a_safeguard(tmp_path, safeguard, kind, channel):
    report = asyncio.run(run_faults(tmp_path, 1, seed=1, kinds=[kind], without=safeguard))
    assert [problem.partition(",")[0] for problem in report.problems] == [f"{channel}: wrong counts"]
