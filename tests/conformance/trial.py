"""Runs a test in several worlds, and judges each run."""

import asyncio
import contextlib
import json
import os
from dataclasses import asdict
from subprocess import PIPE

import pytest

import dispatcher
from tests.conformance.logbook import Logbook
from tests.conformance.rigs import RIGS
from tests.conformance.rules import breaches
from tests.conformance.script import Script
from tests.support.mosquitto import until
from tests.support.shared import ROOT


class Trial:
    """One run of the script in one world."""

    def __init__(self, world, folder, cleanup):
        self.logbook = Logbook(folder)
        self._world = world
        self.folder = folder
        self._cleanup = cleanup

    async def start(self, **script):
        self.script = Script(**script)
        self.rig = RIGS[self._world](self.folder, self.logbook, self.script)
        await self.rig.open()
        self._cleanup.push_async_callback(self.rig.close)
        if self.script.late_seconds:
            await self.launch()
            await until((self.folder / "origin").exists)
            await asyncio.sleep(self.script.late_seconds)
            await self.rig.switch_on()
        else:
            await self.rig.switch_on()
            await self.launch()

    async def launch(self):
        """Starts the dispatcher, which resumes if there has been one before."""
        arguments = self.folder, self._world, self.rig.address, json.dumps(asdict(self.script))
        command = *self.rig.python, "-m", "tests.conformance.host", *arguments
        # Compiling takes much of a host's start, so all the trials share a cache.
        cache = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(self.folder.parents[1] / "bytecode")}
        self.process = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, cwd=ROOT, env=os.environ | cache
        )
        self._cleanup.push_async_callback(self.kill)
        self.rig.attach(self.process)

    async def kill(self):
        if self.process.returncode is None:
            self.process.kill()
        await asyncio.wait_for(self.process.wait(), 30)

    async def until(self, deed, *names):
        await until(lambda: all(self.logbook.times(name, deed) for name in names))

    async def judged(self):
        """Waits for the run's end, holds it to the five rules, and returns what it claims."""
        assert await asyncio.wait_for(self.process.wait(), 45) == 0
        claims = json.loads((self.folder / "claims.json").read_text())
        with contextlib.suppress(TimeoutError):  # without acks, a run can end before its last stop is carried out
            await asyncio.wait_for(until(lambda: all(each[-1] != "on" for each in self.logbook.story().values())), 5)
        found = breaches(dispatcher.compile(self.rig.plan(self.script)).plan, self.logbook, claims)
        assert not found, (found, claims, self.logbook.entries())
        return claims


def in_worlds(can=lambda rig: True):
    """Gives the test a `Trial` in each such world. They mostly sleep, so they run side by side."""

    def decorate(scenario):
        async def run(world, folder):
            folder.mkdir()
            async with contextlib.AsyncExitStack() as cleanup:
                await scenario(Trial(world, folder, cleanup))

        async def test(tmp_path):
            worlds = [name for name, rig in RIGS.items() if can(rig)]
            outcomes = await asyncio.gather(*(run(each, tmp_path / each) for each in worlds), return_exceptions=True)
            errors = {world: outcome for world, outcome in zip(worlds, outcomes, strict=True) if outcome}
            failed = [world for world, error in errors.items() if not isinstance(error, pytest.skip.Exception)]
            if failed:
                raise BaseExceptionGroup(f"it failed in {', '.join(failed)}", [errors[world] for world in failed])
            if errors:
                pytest.skip("; ".join(f"not run in {world}: {error}" for world, error in errors.items()))

        return test

    return decorate
