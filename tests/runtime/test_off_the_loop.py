"""A large plan is proved on a thread while its run goes on."""

import asyncio
import threading

from dispatcher import Dispatcher, PlanBuilder, World, audit, messages, records, replay
from dispatcher.runtime.prover import SMALL
from tests.support.plans import Seen


class Busy(World):
    """Holds each proof back until the run has moved on by a report, and by the command that follows it."""

    def __init__(self):
        self.running, self.threads = [], []
        self.has_sent = threading.Event()

    def send(self, message):
        if isinstance(message, messages.Dispatch):
            self.running += message.report
            self.has_sent.set()

    def accept(self, plan):
        if self.running:
            self.threads.append(threading.current_thread())
            self.has_sent.clear()
            self.port.report(self.running.pop())
            assert self.has_sent.wait(20), "the run stood still"


async def test_a_proof_catches_up_with_a_busy_run_and_replays(tmp_path):
    builder, world, seen = PlanBuilder(), Busy(), Seen()
    for number in range(SMALL):
        builder.activity(f"step{number}", takes=(0, 600), **({"after": f"step{number - 1}"} if number else {}))
    run = Dispatcher(builder.build(), world, trace=tmp_path / "t", tolerance="1 min", observer=seen)
    task = asyncio.create_task(run.run())
    await asyncio.to_thread(world.has_sent.wait, 20)
    for number in range(3):
        assert await run.amend({"add": {"activities": {f"extra{number}": {"takes": (0, 600), "after": "step5"}}}})
    run.cancel()
    result = await task

    kinds = records.Considered, records.Reported, records.Dispatched, records.Amended
    assert [type(each) for each in seen if type(each) in kinds] == [records.Dispatched, *kinds * 3]
    assert len(world.threads) == 3 and threading.current_thread() not in world.threads
    assert replay(tmp_path / "t").difference is None and audit(tmp_path / "t") == result
