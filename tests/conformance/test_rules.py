"""The judge itself: each rule can be broken."""

import pytest

from tests.conformance.logbook import Logbook
from tests.conformance.rules import breaches
from tests.conformance.script import Script

GOOD = [
    (1, "on", "heat"),
    (1, "on", "fan"),
    (1, "on", "dose"),
    (2, "done", "dose"),
    (2, "stopped", "heat"),
    (3, "on", "rinse"),
    (4, "done", "rinse"),
]


@pytest.mark.parametrize(
    ("fan", "status", "broken"),
    [
        ([(2, "stopped")], "met", []),
        ([], "undecidable", [1]),
        ([(2, "stopped"), (3, "on"), (4, "stopped")], "met", [2]),
        ([(1.1, "stopped")], "undecidable", [3]),
        ([(70, "stopped")], "met", [4]),
        ([(2, "failed")], "undecidable", [4]),
        ([(2, "stopped"), *[(2, "heard")] * 20], "met", [5]),
    ],
)
def test_a_logbook_that_breaks_one_rule(tmp_path, fan, status, broken):
    plan, logbook = Script().plan(), Logbook(tmp_path)
    for at, deed, name in [*GOOD, *((at, deed, "fan") for at, deed in fan)]:
        logbook.write(deed, name, at)
    claims = {"ok": True, "verdicts": [status] * len(plan.constraints)}
    assert [rule for rule, _ in breaches(plan, logbook, claims)] == broken
