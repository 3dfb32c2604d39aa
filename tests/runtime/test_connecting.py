"""A run that is cancelled before its world has connected."""

import asyncio

import pytest

from dispatcher import Dispatcher, InputError, PlanBuilder, World, audit, messages, replay
from dispatcher.runtime import connecting

PLAN = PlanBuilder().activity("drive", takes=(0, 50)).link("origin", "dawn", min=0, max=50).build()


class Slow(World):
    """The operator cancels while it connects. That takes `seconds`, or for ever."""

    def __init__(self, cancels, seconds=None):
        self.cancels, self.seconds, self.heard = cancels, seconds, []

    async def connect(self):
        for _ in range(self.cancels):
            self.port.cancel("enough")
        await (asyncio.Event().wait() if self.seconds is None else asyncio.sleep(self.seconds))

    def send(self, message):
        self.heard.append(message)


def run(world, trace, **options):
    return asyncio.run(Dispatcher(PLAN, world, trace=trace, **options).run())


@pytest.fixture
def crashed(tmp_path):
    """The trace of a run that died with its step under way."""

    class Dying(World):
        def send(self, message):
            if isinstance(message, messages.Dispatch):
                (tmp_path / "crashed.jsonl").write_bytes((tmp_path / "whole.jsonl").read_bytes())
                self.port.cancel()

    run(Dying(), tmp_path / "whole.jsonl")
    return tmp_path / "crashed.jsonl"


@pytest.mark.parametrize("start_at", [None, "+1h"])
def test_a_new_run_ends_without_its_world(tmp_path, start_at):
    world, trace = Slow(cancels=1), tmp_path / "trace.jsonl"
    result = run(world, trace, start_at=start_at)
    assert (result.ok, result.reason, result.blame) == (False, "aborted: enough", "operator")
    assert not world.heard and audit(trace).reason == result.reason and replay(trace)


def test_a_resumed_run_waits_a_little_to_send_its_stops(crashed, monkeypatch):
    monkeypatch.setattr(connecting, "WAIT_AFTER_ABORT", 3600)
    world = Slow(cancels=1, seconds=0.2)
    assert not run(world, crashed, resume=True).ok
    assert "drive.end" in [each.event for each in world.heard if isinstance(each, messages.Cancel)]


@pytest.mark.parametrize(("cancels", "wait"), [(1, 0.01), (2, 3600)])
def test_a_resumed_run_that_gives_up_says_so_and_stays_resumable(crashed, monkeypatch, cancels, wait):
    monkeypatch.setattr(connecting, "WAIT_AFTER_ABORT", wait)
    before = crashed.read_bytes()
    with pytest.raises(InputError, match="enough while connecting, so no step was stopped"):
        run(Slow(cancels), crashed, resume=True)
    assert crashed.read_bytes() == before


def test_a_worlds_own_timeout_is_not_taken_for_a_cancel():
    class Late(Slow):
        async def connect(self):
            raise TimeoutError

    with pytest.raises(TimeoutError):
        run(Late(0), None)
