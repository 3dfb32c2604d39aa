"""The keys `retry`, `inputs` and `manual`, and what they do to a verdict."""

import pytest

import dispatcher
from dispatcher import explain, margins, repair
from dispatcher.formats.builder import PlanBuilder
from dispatcher.model.errors import NotControllable
from dispatcher.model.parts import Constraint, Retry
from dispatcher.model.times import INFINITY, MINUTE, SECOND
from tests.support.shared import ROOT

SAMPLE = ROOT / "tests/samples/plan-v1-faults.yaml"


def test_the_keys_are_read_with_what_they_imply():
    plan = dispatcher.load(SAMPLE)
    assert plan.activities["survey"].retry == Retry(2, 15 * SECOND)
    assert plan.activities["drill"].inputs == (("site", "survey"), ("word", "go"))
    assert plan.activities["go"].manual == "GO for drill?"
    assert (plan.link_to["review.end"].max_ns, plan.link_to["review.end"].on_fault) == (INFINITY, "hold")
    assert all(link.confirmed for link in plan.links)
    assert plan.constraints == (
        Constraint("survey.end", "go.start", 0),
        Constraint("go.end", "drill.start", MINUTE, 3 * MINUTE),
        Constraint("drill.end", "review.start", 0),
        Constraint("survey.end", "drill.start", 0),
    )


def test_they_survive_saving_and_compiling(tmp_path):
    plan = dispatcher.load(SAMPLE)
    for name in ("core.json", "core.yaml"):
        dispatcher.save(plan, tmp_path / name)
        assert dispatcher.load(tmp_path / name) == plan
    dispatcher.compile(plan).save(tmp_path / "compiled.json")
    compiled = dispatcher.load(tmp_path / "compiled.json")
    assert (compiled, compiled.unit_ns) == (plan, MINUTE)


def test_the_verdict_covers_the_wait_for_a_result():
    def plan(end_by, **keys):
        builder = PlanBuilder().activity("a", takes=(1, 2), delay=(0, 10))
        return builder.activity("b", takes=1, end_by=end_by, **keys).build()

    assert dispatcher.check(plan(3, after="a"))
    assert not dispatcher.check(plan(12.9, inputs={"x": "a"}))
    assert dispatcher.check(plan(13, inputs={"x": "a"}))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("takes: 1, retry: 101", "from 0 to 100"),
        ("takes: 1, retry: true", "whole number"),
        ("takes: 1, retry: 1.5", "whole number"),
        ("takes: 1, retry: {wait: 1}", "'max' is missing"),
        ("takes: 1, retry: {max: 1, wiat: 1}", "did you mean 'wait'"),
        ("takes: 1, retry: 1}, x@2: {takes: 1", "kept for a retry of 'x'"),
        ("takes: 1, inputs: [lamp]", "expected a mapping"),
        ("takes: 1, inputs: {v: lump}", "did you mean 'lamp'"),
        ("takes: 1, inputs: {v: lamp}", "'lamp' needs takes"),
        ("takes: 1, inputs: {v: mute}", "'mute' needs a finite delay"),
        ("takes: 1, inputs: {v: x}", "its own result"),
        ("takes: 1, manual: false", "the text that the person is shown"),
        ("takes: 1, manual: Go, action: go", "no meaning with manual"),
        ("lasts: 1, manual: Go", "'x' needs takes"),
        ("takes: [1, inf]", "needs a finite max"),
        ("takes: 1, end_by: now + 5", "only in a change"),
    ],
)
def test_a_wrong_use_is_refused(problems, keys, cause):
    (problem,) = problems(f"activities: {{lamp: {{lasts: 1}}, mute: {{takes: 1, delay: never}},\n  x: {{{keys}}}}}")
    assert cause in problem.cause
    assert problem.line == 3


def approvals(count, delay=0, **last):
    builder = PlanBuilder().activity("0", takes=5)
    for number in range(1, count + 1):
        builder.activity(str(number), takes=(0, "inf"), manual="GO?", delay=(0, delay), after=str(number - 1))
    return builder.activity("drill", takes=10, after=str(count), **last).build()


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("count", [1, 100])
def test_people_may_take_any_time_if_no_deadline_lies_behind_them(tmp_path, count, delay):
    plan = approvals(count, delay)
    assert dispatcher.compile(plan).strategy.fits(plan)
    assert margins(plan, ["1"]).finish_ns == INFINITY
    assert any("no infinite max" in remark for remark in dispatcher.save(plan, tmp_path / "plan.stnu"))

    late = approvals(count, delay, end_by="87672 h")
    assert not dispatcher.check(late)
    assert explain(late).shortfall_ns == INFINITY
    with pytest.raises(NotControllable, match="manual step that has no finite max"):
        repair(late)


def test_the_explanation_names_the_max_that_would_do():
    story = str(explain(approvals(1, end_by=100)))
    assert story.startswith("drill.end must come by 100 s, but a person may take any time to reach 1.end.")
    assert "a max of 85 s or less" in story
