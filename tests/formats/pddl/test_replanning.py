"""A new plan from the planner amends a live run. The judge is what the robots really did."""

import asyncio
import json
import runpy
from fractions import Fraction
from pathlib import Path

import pytest
from unified_planning.io import PDDLReader
from unified_planning.plans import ActionInstance

import dispatcher
from dispatcher import SECOND, InputError
from tests.formats.pddl.judge import validate
from tests.formats.pddl.writing import action
from tests.support.shared import ROOT

DOMAIN = f"""(define (domain yard) (:requirements :durative-actions :fluents :timed-initial-literals)
(:predicates (here) (there) (lit) (open) (swept) (seen)) (:functions (dust))
{action("go", "(at start (here)) (over all (lit))", "(at start (not (here))) (at end (there))", "(= ?duration 20)")}
{action("back", "(at start (there))", "(at start (not (there))) (at end (here))")}
{action("look", "(at start (there)) (over all (open))", "(at end (seen))")}
{action("dim", "", "(at start (not (lit)))")}
{action("wave", "(over all (here))")}
{action("sweep", "", "(at end (swept)) (at end (increase (dust) 1))", "(= ?duration 2)")})"""
FIRST = "0: (go) [20]\n0: (sweep) [2]\n20.1: (look) [5]"
SPREAD = {"default": {"spread": "50%", "confirmed": True}}
TAKES = {"go": 28, "sweep": 2}  # `go` is slower than any planner thinks


def problem(init, goal="(and)"):
    return f"(define (problem p) (:domain yard) (:init (= (dust) 0) {init}) (:goal {goal}))"


def planned(init, steps, status=None):
    read = PDDLReader().parse_problem_string(DOMAIN, problem(init))
    return dispatcher.from_planner(read, PDDLReader().parse_plan_string(read, steps), spread=SPREAD, amending=status)


class Yard:
    """Runs the first plan on virtual time, while `supervise` has its way with the run."""

    def __init__(self, supervise, first=FIRST, fails=(), **options):
        self.clock, self.log, self._fails = dispatcher.VirtualClock(), [], list(fails)
        world = dispatcher.Actions({name: self._doing(name) for name in ("go", "back", "look", "dim", "wave", "sweep")})
        self.run = dispatcher.Dispatcher(planned("(here) (lit) (open)", first), world, clock=self.clock, **options)

        async def both():
            return await asyncio.gather(self.run.run(), supervise(self))

        self.result, _ = asyncio.run(both())

    def _doing(self, name):
        async def do():
            start = self.clock.now_ns() / SECOND
            await self.clock.sleep(TAKES.get(name, 5))
            if name in self._fails:
                self._fails.remove(name)
                raise RuntimeError("stuck")
            self.log.append((name, round(start), round(self.clock.now_ns() / SECOND)))

        return do

    async def replan(self, init, steps, after=0):
        status = self.run.status()
        await self.clock.sleep(after)
        answer = await self.run.amend(planned(init, steps, status))
        assert answer.ok, answer.reason


WAYS = {  # to tell a planner of a step that is under way
    "as done": ("(there) (lit) (open)", "0: (look) [5]\n0: (sweep) [2]\n0.1: (dim) [5]"),
    "as a timed literal": ("(at 10 (there)) (lit) (open)", "0: (sweep) [2]\n10.1: (look) [5]\n10.1: (dim) [5]"),
    "as not begun": ("(here) (lit) (open)", "0: (go) [20]\n0: (sweep) [2]\n20.1: (look) [5]\n20.1: (dim) [5]"),
    "as begun": ("(lit) (open)", "0: (go) [20]\n0: (sweep) [2]\n20.1: (look) [5]\n20.1: (dim) [5]"),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_step_under_way_is_kept_and_waited_for_and_old_work_is_done_again(way):
    async def supervise(yard):
        await yard.clock.sleep(10)
        await yard.replan(*WAYS[way])

    yard = Yard(supervise)
    assert yard.result.ok
    assert sorted(yard.log) == [("dim", 28, 33), ("go", 0, 28), ("look", 28, 33), ("sweep", 0, 2), ("sweep", 10, 12)]


def test_the_same_action_later_in_the_new_plan_is_a_new_step():
    async def supervise(yard):
        await yard.clock.sleep(10)
        await yard.replan("(there) (lit)", "0: (back) [5]\n5.1: (go) [20]")

    assert Yard(supervise).log[1:] == [("go", 0, 28), ("back", 28, 33), ("go", 33, 61)]


def test_a_repeat_that_could_be_either_is_refused_and_timed_literals_settle_it():
    async def supervise(yard):
        await yard.clock.sleep(1)
        for init in ("(swept)", "(at 1 (swept))"):
            with pytest.raises(InputError, match="under way or a second one"):
                planned(init, "0: (sweep) [2]", yard.run.status())
        await yard.replan("(at 1 (swept))", "1.1: (sweep) [2]")

    assert [name for name, *_ in Yard(supervise, first="0: (sweep) [2]").log] == ["sweep", "sweep"]


@pytest.mark.parametrize(
    ("first", "steps"),
    [("0: (sweep) [2]", "0: (dim) [5]"), ("0: (go) [20]", "0: (wave) [5]\n5.1: (go) [20]")],
    ids=["its numbers are left out", "it would be done twice"],
)
def test_a_step_under_way_that_neither_the_problem_nor_the_plan_shows_is_refused(first, steps):
    async def supervise(yard):
        await yard.clock.sleep(1)
        with pytest.raises(InputError, match="is under way, but the problem lacks its effects"):
            planned("(here) (lit)", steps, yard.run.status())

    assert Yard(supervise, first=first).result.ok


def test_timed_literals_count_from_the_moment_of_the_problem():
    async def supervise(yard):
        await yard.clock.sleep(10)
        status = yard.run.status()
        for closes, fits in ((28, True), (27, False)):  # `go` may end at 30, and `look` take 7.5
            tight = planned(f"(there) (lit) (open) (at {closes} (not (open)))", "0: (look) [5]", status)
            assert (await yard.run.amend(tight, dry_run=True)).ok == fits
        await yard.replan("(there) (lit) (at 40 (open))", "40.1: (look) [5]", after=3)

    assert Yard(supervise).log[-1] == ("look", 50, 55)


@pytest.mark.parametrize("after", [19, 30])
def test_what_ends_or_starts_while_the_planner_thinks_is_done_once(after):
    async def supervise(yard):
        await yard.clock.sleep(10)
        await yard.replan("(here) (lit) (open)", "0: (go) [20]\n20.1: (look) [5]\n0: (sweep) [2]", after)
        yard.run.tell("close")

    log = Yard(supervise, stay_open=True).log
    assert sorted(name for name, *_ in log) == ["go", "look", "sweep", "sweep"]


def test_a_plan_that_forgets_what_a_step_under_way_has_used_up_is_refused():
    async def supervise(yard):
        await yard.clock.sleep(10)
        with pytest.raises(InputError, match=r"\(wave\) .* fails"):
            planned("(here) (lit)", "0: (wave) [5]", yard.run.status())

    assert Yard(supervise).result.ok


def test_a_failed_step_is_done_anew_and_a_retried_one_is_kept():
    async def supervise(yard):
        await yard.clock.sleep(29)
        assert yard.run.tell("retry", "go").result().ok
        await yard.clock.sleep(1)
        await yard.replan("(there) (lit) (open)", "0: (look) [5]\n0: (sweep) [2]")

    yard = Yard(supervise, fails=["go", "sweep"], on_fault="hold")
    assert yard.log == [("sweep", 30, 32), ("go", 29, 57), ("look", 57, 62)]


def test_each_new_plan_gets_names_that_the_run_has_never_had():
    async def supervise(yard):
        for _ in range(3):
            await yard.clock.sleep(5)
            await yard.replan("", "0: (sweep) [2]")
        yard.run.tell("close")

    yard = Yard(supervise, first="0: (sweep) [2]", stay_open=True)
    assert [start for _, start, _ in yard.log] == [0, 5, 10, 15]


def test_from_the_command_line(cli):
    Path("domain.pddl").write_text(DOMAIN)
    Path("problem.pddl").write_text(problem("(there) (lit) (open)", "(and (seen) (swept))"))
    Path("steps.txt").write_text("0: (look) [5]\n0: (sweep) [2]")
    flags = (
        "steps.txt",
        "--domain",
        "domain.pddl",
        "--problem",
        "problem.pddl",
        "--amending",
        "run.jsonl",
        "-o",
        "new.yaml",
    )
    started, may_arrive, log = asyncio.Event(), asyncio.Event(), []

    async def go():
        log.append("go")
        started.set()
        await may_arrive.wait()
        log.append("arrived")

    async def operate():
        await started.wait()
        Path("now.json").write_text((await asyncio.to_thread(cli, "status", "run.jsonl", "--json")).stdout)
        for more in (("--as-of", "now.json"), ()):
            done = await asyncio.to_thread(cli, "convert", *flags, "--json", *more)
            assert json.loads(done.stdout)["kept"] == ["go"]
        done = await asyncio.to_thread(cli, "amend", "run.jsonl", "new.yaml")
        stale = await asyncio.to_thread(cli, "convert", *flags, "--as-of", "now.json")
        may_arrive.set()
        assert done.returncode == 0, done
        assert "has had a new plan since that status" in stale.stderr

    async def both():
        functions = {"go": go, "look": lambda: log.append("look"), "sweep": lambda: log.append("sweep")}
        plan = dispatcher.PlanBuilder().activity("go", takes=[0, 600], action={"name": "go", "args": []}).build()
        run = dispatcher.Dispatcher(plan, dispatcher.Actions(functions), trace="run.jsonl", tolerance="1 h")
        return await asyncio.gather(run.run(), operate())

    asyncio.run(both())
    assert [each for each in log if each != "sweep"] == ["go", "arrived", "look"] and log.count("sweep") == 1
    assert "the run is finished" in cli("convert", *flags).stderr
    Path("now.json").write_text('{"ok": false}')
    assert "now.json: is not what" in cli("convert", *flags, "--as-of", "now.json").stderr


def test_the_example_replans_with_a_real_planner(tmp_path, capsys):
    example = runpy.run_path(str(ROOT / "examples/pddl/replan.py"))
    result, depot = asyncio.run(example["main"](tmp_path / "run.jsonl"))
    assert result.ok and "kept: drive_r2_barn_dock" in capsys.readouterr().out
    assert dispatcher.replay(tmp_path / "run.jsonl").difference is None

    # All that the robots did, before and after the change, must be one valid plan for the depot as it really was.
    fresh = example["Depot"](None)
    del fresh.roads[example["BLOCKED"]]
    truth = example["problem_for"](fresh, Fraction(0))
    done = [
        (start, ActionInstance(truth.action(name), [*map(truth.object, args)]), end - start)
        for (name, *args), start, end in depot.log
    ]
    assert validate(truth, done).status.name == "VALID" and len(done) == 7


@pytest.mark.parametrize("fails", [(), ("sweep",)])
def test_a_plan_converted_for_a_new_run_is_told_which_of_its_steps_will_not_be_done(fails):
    answers = []

    async def supervise(yard):
        await yard.clock.sleep(10)
        answers.append(await yard.run.amend(planned("(here) (lit)", "0: (go) [20]\n0: (sweep) [2]\n20.1: (back) [5]")))
        if fails:
            yard.run.tell("skip", "sweep")

    yard = Yard(supervise, fails=fails, on_fault="hold")
    assert [name for name, *_ in yard.log if name != "sweep"] == ["go", "back"]
    assert answers[0].ok and answers[0].as_json()["not_repeated"] == ("sweep",)
