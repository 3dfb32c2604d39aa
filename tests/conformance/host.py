"""The dispatcher's process, which a test can kill. Signals are its operator, and it leaves what it claims in files."""

import asyncio
import json
import os
import signal
import sys
from pathlib import Path

import dispatcher
from dispatcher import SECOND, Dispatcher, records
from tests.conformance.logbook import Logbook
from tests.conformance.rigs import RIGS
from tests.conformance.script import TOLERANCE, Script


async def main(folder, rig, address, script):
    trace = folder / "trace.jsonl"

    def note_origin(record):
        if isinstance(record, records.Started):
            (folder / "origin").write_text(str(record.origin_utc_ns / SECOND))

    async def leave():
        """All that a world sees of a detach: it is closed, and has had no `Finish`."""
        await world.flush()
        await world.close()
        os._exit(0)

    world = rig.world(address, Logbook(folder), script)
    run = Dispatcher(
        rig.plan(script),
        world,
        trace=trace,
        resume=trace.exists(),
        tolerance=TOLERANCE,
        patience=script.patience,
        observer=note_origin,
    )
    for number, order in ((signal.SIGUSR1, run.pause), (signal.SIGUSR2, run.resume), (signal.SIGTERM, run.cancel)):
        asyncio.get_running_loop().add_signal_handler(number, order)
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, lambda: asyncio.create_task(leave()))
    result = await run.run()
    verdicts = [each.status for each in result.verdicts]
    if script.plans_for_trouble:  # only the constraints that apply get a verdict
        verdicts = [
            next((each.status for each in result.verdicts if each.constraint == stated), None)
            for stated in dispatcher.compile(rig.plan(script)).plan.constraints
        ]
    claims = {
        "ok": result.ok,
        "reason": result.reason,
        "blame": result.blame,
        "faults": [(each.event, each.kind) for each in result.faults],
        "verdicts": verdicts,
        "not_taken": result.not_taken,
    }
    (folder / "claims.json").write_text(json.dumps(claims))


if __name__ == "__main__":
    folder, rig, address, script = sys.argv[1:]
    asyncio.run(main(Path(folder), RIGS[rig], address, Script(**json.loads(script))))
