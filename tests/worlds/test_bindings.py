"""Which functions are actions, which steps need one, and when a call counts as done."""

import asyncio
import contextlib
import functools
import sys

import pytest

from dispatcher import SECOND, Actions, Dispatcher, InputError, PlanBuilder, VirtualClock, audit
from dispatcher.cli.options.actions import actions_in
from dispatcher.worlds.bindings import Withheld

TOOLS = """
def careless(function):
    def wrapper(*arguments):
        return function(*arguments)
    return wrapper

class Boxed:
    def __init__(self, function): self.function = function
    def __call__(self): return self.function()

def wipe(): pass
async def lamp(context): pass

@careless
def erase(): pass
"""
STEPS = """
import functools, subprocess
from os import system
from rig_tools import *

def plain(): pass
def _private(): pass
@functools.cache
def cached(): pass
@careless
@careless
def wrapped(): pass
@Boxed
def boxed(): pass
class Arm:
    def home(self): pass
    def __call__(self): pass
alias, fixed, twice = plain, functools.partial(_private), functools.partial(wrapped)
arm, home, short = Arm(), Arm().home, lambda: None
shell, guarded = functools.partial(subprocess.run, preexec_fn=plain), careless(system)
"""


@pytest.fixture
def steps(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "rig_tools.py").write_text(TOOLS)
    (tmp_path / "rig_steps.py").write_text(STEPS)
    yield tmp_path / "rig_steps.py"
    del sys.modules["rig_tools"], sys.modules["rig_steps"]


def test_only_a_modules_own_functions_are_actions(steps):
    own = [name for name, each in actions_in(str(steps)).items() if not isinstance(each, Withheld)]
    assert " ".join(own) == "plain cached wrapped boxed alias fixed twice arm home short"


def test_a_step_with_an_imported_functions_name_is_no_wait_and_ACTIONS_admits_it(steps):
    plan = PlanBuilder().activity("lamp", lasts=1).build()
    with pytest.raises(InputError, match=r"not a function that .*rig_steps.py defines.*list it in ACTIONS"):
        Dispatcher(plan, Actions(actions_in(str(steps))))
    steps.write_text(STEPS + "ACTIONS = {'lamp': lamp}")
    assert actions_in(str(steps)) == {"lamp": sys.modules["rig_tools"].lamp}


async def until_told(context):
    await context.until_end()


def run(builder, functions, **options):
    return Dispatcher(builder.build(), Actions(functions, stop_timeout=0.05), clock=VirtualClock(), **options).run()


@pytest.mark.parametrize(
    ("name", "keys", "function", "message"),
    [
        ("heater", {"lasts": 1}, "haeter", "did you mean 'haeter'"),
        ("mix", {"lasts": 1}, "mxi", "did you mean 'mxi'"),
        ("uv-lamp", {"takes": 1, "delay": "never"}, "UVLamp", "did you mean 'UVLamp'"),
        ("scan", {"takes": 1, "external_report": True}, "scann", "did you mean 'scann'"),
        ("stir", {"lasts": 1, "agent": "rig"}, "other", "give it no agent"),
    ],
)
async def test_work_without_a_function_is_refused_at_the_start_and_in_a_change(name, keys, function, message):
    with pytest.raises(InputError, match=message):
        run(PlanBuilder().activity(name, **keys), {function: until_told})
    answers = []

    async def ask(context):
        answers.append(await context.amend({"version": 1, "add": {"activities": {name: keys}}}))

    assert (await run(PlanBuilder().activity("ask", takes=(0, 9)), {"ask": ask, function: until_told})).ok
    assert not answers[0].ok and message in answers[0].reason


async def test_an_events_function_is_found_or_missed_as_an_activitys_is():
    calls, plan = [], PlanBuilder().constraint("ring-bell", "later", min=1)

    async def ring():
        calls.append("rung")

    assert (await run(plan, {"ring_bell": ring})).ok and calls == ["rung"]
    with pytest.raises(InputError, match="did you mean 'ring_bel'"):
        run(plan, {"ring_bel": ring})


async def test_a_mere_wait_needs_no_function():
    plan = PlanBuilder().activity("cook", lasts=1).activity("cool", lasts=5, after="cook")
    plan.activity("dry", takes=(1, 2), delay="never")
    assert (await run(plan, {"cook": until_told, "spare": until_told})).ok


async def test_a_run_that_began_with_an_agents_wait_resumes(tmp_path, monkeypatch):
    plan, trace, kept = PlanBuilder().activity("rest", agent="rig", lasts=9).build(), tmp_path / "t", []
    clock = VirtualClock()
    clock.call_at(SECOND, lambda: kept.append(trace.read_bytes()))
    with monkeypatch.context() as as_released:
        as_released.setattr("dispatcher.worlds.actions.check_waits", lambda *_: None)
        await Dispatcher(plan, Actions({}), clock=clock, trace=trace).run()
    trace.write_bytes(kept[0])
    assert (await Dispatcher(plan, Actions({}), clock=VirtualClock(2 * SECOND), trace=trace, resume=True).run()).ok


async def quits(context):
    pass


@pytest.mark.parametrize("function", [quits, lambda context: None, lambda context: asyncio.sleep(0)])
async def test_a_lasting_step_that_returns_before_it_is_told_has_failed(tmp_path, function):
    plan = PlanBuilder().activity("record", lasts=(60, 90)).build()
    result = await Dispatcher(plan, Actions({"record": function}), trace=tmp_path / "t").run()
    assert not result.ok and "returned before it was told to end" in result.reason and not result.met
    assert audit(tmp_path / "t") == result


def generator():
    yield


async def async_generator():
    yield


def logged(function):
    return functools.wraps(function)(lambda: function())


@pytest.mark.parametrize("keys", [{}, {"external_report": True}])
@pytest.mark.parametrize(
    "function",
    [
        logged(generator),
        logged(async_generator),
        contextlib.contextmanager(generator),
        contextlib.asynccontextmanager(async_generator),
    ],
)
async def test_a_generator_behind_a_decorator_is_not_done(function, keys):
    plan = PlanBuilder().activity("dose", takes=(0, 60), **keys).build()
    result = await Dispatcher(plan, Actions({"dose": function})).run()
    assert not result.ok and "returned a generator" in result.reason


async def test_a_decorator_may_drive_a_generator():
    plan = PlanBuilder().activity("dose", takes=(0, 60)).build()
    driven = functools.wraps(generator)(lambda: len(list(generator())))
    assert (await Dispatcher(plan, Actions({"dose": driven})).run()).values == {"dose": 1}


async def test_an_unreported_step_that_the_runs_end_cuts_short_is_not_done():
    async def flash():
        await asyncio.Event().wait()

    result = await run(PlanBuilder().activity("flash", takes=(0, 1), delay="never"), {"flash": flash})
    assert not result.ok and "had not returned" in result.reason
