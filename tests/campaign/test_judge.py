"""Each rule can fail. The bugs are planted at the public API, so they do not depend on how the product is built."""

import os
from types import SimpleNamespace

import pytest
from msgspec import structs

from dispatcher import Dispatcher, messages
from tests.campaign.connection import Connection
from tests.campaign.judge import RULES, judged
from tests.campaign.story import POOL, Change, Order, Story, Trouble, compiled
from tests.campaign.timeline import ns
from tests.campaign.trial import Trial
from tests.campaign.written import ACKS, plan, step


def running(other):
    """The run forgets a part of its plan, or makes one up."""
    return type("Buggy", (Trial,), {"dispatcher": lambda _, world, **more: Dispatcher(compiled(other), world, **more)})


def answering(method, bug):
    """`bug` gets the real method and its arguments."""

    class Buggy(Trial):
        def dispatcher(self, world, **options):
            run = super().dispatcher(world, **options)
            real = getattr(run, method)
            setattr(run, method, lambda *arguments, **keys: bug(real, *arguments, **keys))
            return run

    return Buggy


def connected(stage=Trial, **methods):
    return type("Buggy", (stage,), {"connection": type("Wire", (Connection,), methods)})


class HidesItsBoot(Trial):
    def _cut_the_power(self, size):
        os.truncate(self.trace, self._synced_bytes)


POWER_CUT = Story(
    plan({"dose": step(takes=(9, 9), start_after=2)}),
    [Trouble("kill", 3, 1, cuts_power=True)],
    [Order("cancel", 3.5)],
    greeting=None,
)


def loses_cancels(self, message):
    if not isinstance(message, messages.Cancel):
        Connection.send(self, message)


def starts_again_on_hello(self, robot, news):
    if news.kind == "hello" and news.detail:
        self.send(structs.replace(self._log.copies["dose.start", "dispatch"][0][1], repeat=True))
    Connection.read(self, robot, news)


def forgets_doubt(self, robot, news):
    Connection.read(self, robot, news._replace(detail=False) if news.kind == "fail" else news)


JOB = {"p.0": step(POOL, takes=(1, 1)), "p.1": step(POOL, takes=(1, 1), after="p.0")}
POOLED = {"pools": {POOL: ["arm", "oven"]}, "resources": {"lift": 1}}
HOLD_OF_A_MEMBER = {"resource": POOL, "from": "p.0", "to": "p.1"}


def gives_the_last_to_the_other(self, message):
    is_last = getattr(message, "activity", None) == "p.1"
    other = {"arm": "oven", "oven": "arm"}
    Connection.send(self, structs.replace(message, agent=other[message.agent]) if is_last else message)


def gives_unit_1(self, message):
    Connection.send(self, structs.replace(message, units={"lift": 1}) if getattr(message, "units", None) else message)


def acks_by_itself(self, message):
    Connection.send(self, message)
    if isinstance(message, messages.Dispatch):
        self.port.acknowledge(message.event)


def sits_on_reports(self, robot, news):
    self._later(5 if news.kind == "observe" else 0, lambda: Connection.read(self, robot, news))


def cancels_unrecorded(self, message):
    Connection.send(self, message)
    if isinstance(message, messages.Finish):
        Connection.send(self, messages.Cancel(message.run, "dose.end", agent="arm"))


def cuts_off_all(self):
    self.port.disconnected("no signal") if self._network.trouble("cut") else self.port.reconnected()


def ignoring(ignored):
    """In its place goes a word that changes nothing in a run that does not stay open."""
    return answering(
        "tell", lambda tell, verb, *rest, **keys: tell("close" if verb == ignored else verb, *rest, **keys)
    )


def hopeful(status):
    real = status()
    fields = {key: getattr(real, key) for key in ("state", "t_ns", "guaranteed", "at_risk", "asks", "activities")}
    return SimpleNamespace(**fields, finish_ns=(0, ns(2)))


class LosesAReport(Trial):
    def play(self):
        super().play()
        lines = self.trace.read_text().splitlines(keepends=True)
        self.trace.write_text("".join(line for line in lines if '"reported"' not in line))
        return self


class BlamesTheQuickerStep(Trial):
    def play(self):
        super().play()
        truth, lie = ('"cause":"dose.end","gap_ns":0,"bound":0', '"cause":"stir.end","gap_ns":0,"bound":2')
        self.trace.write_text(self.trace.read_text().replace(truth, lie))
        return self


DOSE = {"dose": step(takes=(4, 4))}
JOIN = DOSE | {"stir": step(takes=(1, 1)), "wipe": step(takes=(1, 1), after={"dose": (0, "inf"), "stir": (0, "inf")})}
HEAT = {"heat": step(lasts=(9, 9))}
CHAIN = DOSE | {"wipe": step(takes=(1, 1), after="dose")}
GO = {"go": step(None, takes=(1, 4), manual="GO?"), "drill": step(takes=(1, 1), after="go")}
LIFTS = {name: step(takes=(3, 3), uses=["lift"]) for name in ("up", "down")}
LATE = {"dose": step(takes=(4, 4), start_after=3)}
LOST = Story(plan(HEAT, arm=ACKS), [Trouble("drop commands", 0, 70, "arm")])
DRY = {"probe.end": "dry"}


def choice(outcome):
    return {"probe": step(takes=(1, 1), outcomes=["wet", "dry"]), "bake": step(takes=(1, 1), when={"probe": [outcome]})}


def closing(**keys):
    return DOSE | {"close": step(takes=(1, 1), after="dose", **{"always": True} | keys)}


BUGS = [
    ("why", Story(plan(JOIN)), BlamesTheQuickerStep),
    ("lost stop", Story(plan(HEAT), orders=[Order("cancel", 1)], network="pipe"), connected(send=loses_cancels)),
    (
        "second start",
        Story(plan(DOSE, arm=ACKS), [Trouble("reboot", 1, 1, "arm")]),
        connected(read=starts_again_on_hello),
    ),
    (
        "retry",
        Story(plan({"dose": step(takes=(4, 4), retry=1)}), mishaps={"dose.end": "doubt"}),
        connected(read=forgets_doubt),
    ),
    ("kept on", Story(plan(HEAT)), running(plan({"heat": step(lasts=(12, 12))}))),
    ("pause", Story(plan(CHAIN), [Trouble("pause", 1, 9)]), ignoring("pause")),
    ("out of reach", Story(plan(LATE), [Trouble("cut", 1, 5, "arm")]), connected(check_contact=lambda self: None)),
    (
        "given up",
        Story(plan(HEAT | DOSE), changes=[Change(1, {"drop": ["heat"]})], network="pipe"),
        connected(send=loses_cancels),
    ),
    (
        "skip",
        Story(plan(CHAIN), orders=[Order("skip", 1, "dose")]),
        running(plan(DOSE | {"wipe": step(takes=(1, 1), start_after=5)})),
    ),
    (
        "skip",
        Story(plan(DOSE | {"wipe": step(takes=(1, 1), start_after=5)}), orders=[Order("skip", 1, "dose")]),
        running(plan(CHAIN)),
    ),
    ("early follower", Story(plan(CHAIN)), running(plan(DOSE | {"wipe": step(takes=(1, 1))}))),
    (
        "no go",
        Story(plan(GO), mishaps={"go.end": "fail"}),
        answering("tell", lambda tell, verb, *rest: tell("confirm" if verb == "fail" else verb, *rest)),
    ),
    (
        "during",
        Story(plan({"heat": step(lasts=(1, 9)), "dose": step(takes=(1, 1), during="heat", start_after=3)})),
        running(plan({"heat": step(lasts=(1, 9)), "dose": step(takes=(1, 1), start_after=3)})),
    ),
    (
        "unit",
        Story(plan(LIFTS, resources={"lift": 1})),
        connected(running(plan(LIFTS, resources={"lift": 2})), send=gives_unit_1),
    ),
    ("member", Story(plan(JOB, **POOLED, holds=[HOLD_OF_A_MEMBER])), connected(send=gives_the_last_to_the_other)),
    ("false met", LOST, connected(send=acks_by_itself)),
    ("false ok", LOST, connected(send=acks_by_itself)),
    (
        "false broken",
        Story(plan({"dose": step(takes=(4, 4), end_by=5)}), on_fault="continue"),
        connected(read=sits_on_reports),
    ),
    (
        "answer",
        Story(plan(CHAIN), changes=[Change(1, {"drop": ["wipe"]})]),
        answering("propose", lambda propose, edits, id: propose(edits, dry_run=True)),
    ),
    ("trace", Story(plan(DOSE), network="pipe"), connected(send=cancels_unrecorded)),
    ("trace", Story(plan(CHAIN)), LosesAReport),
    ("broken promise", Story(plan({"dose": step(takes=(4, 4), end_by=5)})), running(plan(LATE))),
    ("forecast", Story(plan(DOSE), orders=[Order("look", 1)]), answering("status", hopeful)),
    ("undisturbed", Story(plan(DOSE)), connected(read=sits_on_reports)),
    (
        "held back",
        Story(plan(CHAIN | {"bake": step("oven", takes=(1, 1))}), [Trouble("cut", 2, 9, "oven")], network="pipe"),
        connected(check_contact=cuts_off_all),
    ),
    (
        "lost word",
        Story(plan(CHAIN), [Trouble("pause", 1, 1)]),
        answering("tell", lambda tell, *words: tell(*words, dry_run=True)),
    ),
    ("trace", POWER_CUT, HidesItsBoot),
    (
        "detach",
        Story(plan({"heat": step(lasts=(5, 9))}), [Trouble("detach", 1, 1)]),
        running(plan({"heat": step(takes=(5, 9))})),
    ),
    ("not taken", Story(plan(choice("wet")), outcomes=DRY), running(plan(choice("dry")))),
    ("left out", Story(plan(choice("dry")), outcomes=DRY), running(plan(choice("wet")))),
    ("owed", Story(plan(closing()), orders=[Order("cancel", 1)]), running(plan(closing(always=False)))),
    ("clean up", Story(plan(closing(always=False)), orders=[Order("cancel", 1)]), running(plan(closing()))),
    (
        "abort safe",
        Story(plan(closing(end_by=6)), orders=[Order("cancel", 1)]),
        running(plan(closing(start_after=9))),
    ),
    ("endless", Story(plan(CHAIN), [Trouble("pause", 1, 1)]), ignoring("resume")),
    ("crash", Story(plan(DOSE), orders=[Order("look", 1)]), answering("status", lambda status: 1 / 0)),
]


@pytest.mark.parametrize(("kind", "story", "buggy"), BUGS, ids=[kind for kind, _, _ in BUGS])
def test_a_planted_bug_is_found(tmp_path, kind, story, buggy):
    assert judged(story, tmp_path).faults == []
    assert kind in dict(judged(story, tmp_path, buggy).faults)


def test_each_rule_has_a_planted_bug():
    assert RULES.keys() <= {kind for kind, _, _ in BUGS}
