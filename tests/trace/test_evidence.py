"""What the records show about when an event happened."""

import pytest

from dispatcher import SECOND, PlanBuilder, records
from dispatcher.trace.audit import judge
from dispatcher.trace.evidence import Evidence


@pytest.mark.parametrize("since_ns", [0, 1])
def test_silence_during_an_outage_breaks_no_deadline(since_ns):
    plan = PlanBuilder().link("origin", "done", 1, 10).constraint("origin", "done", max=10).build()
    evidence = Evidence(plan, records.Header(0, "", 2, False, "", "", 1, 0, "abort", 0, "", None))
    evidence.add(records.Disconnected(since_ns, "the connection dropped", "world"))
    evidence.add(records.Stopped(60 * SECOND, "the world is gone", "world"))
    assert [each.status for each in judge(evidence, "").verdicts] == ["undecidable"]
