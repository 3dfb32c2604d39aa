"""Plays a story: runs the dispatcher, and resumes it after each kill, until the run is over."""

import asyncio
import os
from contextlib import ExitStack
from random import Random
from unittest.mock import patch

from dispatcher import Dispatcher, Trace, Worlds, audit, records
from dispatcher.runtime import journal
from tests.campaign.book import Book
from tests.campaign.catalog import Catalog, name_of
from tests.campaign.connection import Connection
from tests.campaign.log import Heard, Log, Word
from tests.campaign.network import Network
from tests.campaign.people import People
from tests.campaign.process import Killed, Process
from tests.campaign.story import compiled
from tests.campaign.timeline import Timeline, ns


class Trial:
    connection = Connection

    proof_ns = 0  # how long a change may take to come into effect

    def __init__(self, story, trace=None):
        self.story = story
        self.trace = trace
        self.timeline = Timeline()
        self.log = Log()
        self.catalog = Catalog(story)
        self.records = []  # the trace so far
        self.result = None
        self.over_ns = None
        self.run = self.process = None
        self.connections = []
        self.booted_ns = self.power_cuts = self.clock_error_ns = 0
        self._synced_bytes = 0
        self._rng = Random(story.seed)
        self._read_ns = None
        for trouble in story.troubles:
            self._arrange(trouble)
        self.network = Network(self)
        self.people = People(self)

    def book(self):
        return Book(self.story.plan, self.records, self.log.offered)

    @property
    def has_finished(self):
        return any(isinstance(record, records.Finished) for record in reversed(self.records))

    def play(self):
        with ExitStack() as stack:
            if self.trace:
                stack.enter_context(patch.multiple(os, fsync=self._sync, fdatasync=self._sync))
            if self.story.has_checkpoints:
                stack.enter_context(patch.multiple(journal, RECORDS_A_CHECKPOINT=12, _RECORDS_AN_EVENT=0))
            self.result = asyncio.run(self._lives())
        self.over_ns = self.timeline.now
        self.people.go_home()
        self.timeline.run_to(self.timeline.now + ns(15))  # what is still on its way arrives
        return self

    def _sync(self, file):
        if not self.process.killed_by and os.path.samestat(os.fstat(file), os.stat(self.trace)):
            self._synced_bytes = os.fstat(file).st_size

    def _arrange(self, trouble):
        begins_ns, ends_ns = ns(trouble.at), ns(trouble.at + trouble.length)
        if trouble.kind in ("kill", "stall"):
            self.timeline.at(begins_ns, self._tell_process, lambda: self.process.suffer(trouble))
        elif trouble.kind == "set clock":
            self.timeline.at(begins_ns, setattr, self, "clock_error_ns", ns(trouble.length))
        elif trouble.kind == "cut" or (trouble.kind == "outage" and self.story.network != "pipe"):
            is_whole = trouble.kind == "outage" or self.story.one_robot
            self.log.absences.append((begins_ns, ends_ns, "all" if is_whole else trouble.agent))
            self.log.upset(begins_ns, ends_ns)
            for time_ns in (begins_ns, ends_ns):
                self.timeline.at(time_ns, self._tell_process, self._check_contact)
            self.timeline.at(ends_ns + ns(2.5), lambda: self.people.look_soon())

    def _tell_process(self, chore):
        self.process.chores.append(chore)

    def _check_contact(self):
        for connection in self.connections:
            connection.check_contact()

    async def _lives(self):
        resume = False
        while True:
            try:
                result = await self.live(resume)
            except Killed:
                self._lose_the_last_write()
                if self.has_finished:
                    return audit(self.trace)
                self._stay_down(self.process.killed_by.length)
            else:
                if result.detached:
                    self._leave()
                    resume = True
                    continue
                if result.ok or resume or self.has_finished or not self.trace:
                    return result
                self.log.tally["a run resumed for its last stops"] += 1
                self._stay_down(self._rng.choice((1, 20)))
            resume = True

    async def live(self, resume):
        story = self.story
        process = self.process = Process(self)
        self.connections = [self.connection(self, process) for _ in range(2 if story.worlds == "two" else 1)]
        world = (
            self.connections[0] if story.worlds == "one" else Worlds({"arm": self.connections[0]}, self.connections[-1])
        )
        self.run = self.dispatcher(
            world,
            clock=process,
            observer=self._observe,
            trace=self.trace,
            resume=resume,
            on_fault=self._decide if story.on_fault == "function" else story.on_fault,
            patience=story.patience,
            tolerance=story.tolerance,
            stay_open=story.stay_open,
        )
        if resume:
            self.log.tally["a resume from a checkpoint"] += os.path.exists(f"{self.trace}.checkpoint")
            process.chores.extend((self._read_trace, self._check_contact))
            self.people.start_over()
        result = await self.run.run()
        if resume:
            self._read_trace()
        return result

    def dispatcher(self, world, **options):
        return Dispatcher(compiled(self.story.plan), world, **options)

    def _read_trace(self):
        self.records = list(Trace(self.trace))
        self.people.catch_up()

    def _decide(self, fault):
        is_worth_a_try = name_of(fault.event) or self.story.seed % 4 == 3  # a plain link cannot be retried
        return "retry" if is_worth_a_try and "@" not in fault.event else "skip"

    def _observe(self, record):
        self.process.act()
        self.records.append(record)
        self.people.see(record)

    def read(self, robot, news):
        self._read_ns = self.timeline.now
        self.log.heard.append(Heard(self.timeline.now, robot, news))
        self.connections[0 if robot.agent == "arm" else -1].read(robot, news)

    @property
    def has_just_read(self):
        return self._read_ns == self.timeline.now

    # Stalls and kills.

    def stall(self, length_ns):
        """Nothing tells an idle process that it was stopped, so what waits meanwhile is late without a sign."""
        self.be_absent(length_ns)
        self.log.tally["a stall"] += 1
        for _, news in self.network.inbox:
            self.network.hide_delay(news)
        self.people.look_soon()

    def be_absent(self, length_ns):
        since_ns = self.timeline.now
        self.timeline.run_to(since_ns + length_ns)
        self.log.absences.append((since_ns, self.timeline.now, "dispatcher"))
        self.log.upset(since_ns, self.timeline.now)

    def _leave(self):
        self.log.tally["a detach"] += 1
        self.log.detached_ns.append(self.timeline.now)
        self.people.take_answers()
        self._read_trace()
        self._stay_down(next(each.length for each in self.story.troubles if each.kind == "detach"))
        self.log.words.append(Word(self.timeline.now, "attach", None))

    def _lose_the_last_write(self):
        kill, (before, after) = self.process.killed_by, self.process.trace_bytes
        if kill.cuts_power:
            self._cut_the_power(after)
        else:
            size = self._rng.randint(before, after) if kill.tears else after
            os.truncate(self.trace, max(size, self._synced_bytes))
            self.log.tally["a kill that tears the trace" if kill.tears and before < after else "a kill"] += 1
        self._read_trace()
        last_ns = max(record.t_ns for record in self.records)
        for each in self.log.words:
            each.is_kept &= each.t_ns < last_ns or each.answer is not None
        for each in self.log.heard:
            each.is_kept &= each.t_ns < last_ns
            if each.t_ns == self.timeline.now or (kill.cuts_power and not each.is_kept):
                self.network.hide_delay(each.news)
        if kill.cuts_power:
            self.log.upset(last_ns, self.timeline.now)
            self.log.absences.append((last_ns, self.timeline.now, "dispatcher"))
        self.log.words.append(Word(self.timeline.now, "attach", None))

    def _cut_the_power(self, size):
        """Mostly all is lost that was not synced. A disk may also have written later bytes, and not earlier ones."""
        synced = self._synced_bytes
        kept = self._rng.choice((synced, synced, self._rng.randint(synced, max(size, synced))))
        with open(self.trace, "r+b") as file:
            if self.process.killed_by.tears and size - kept > 100 and not self.has_finished:
                file.seek(kept)
                file.write(bytes(50))
            else:
                file.truncate(kept)
        self.log.tally["a power cut"] += 1
        self.booted_ns, self.power_cuts = self.timeline.now, self.power_cuts + 1

    def _stay_down(self, seconds):
        self.network.is_read = False
        self.be_absent(ns(seconds))
        while self.story.network != "pipe" and (trouble := self.network.trouble("outage", "freeze")):
            self.be_absent(ns(trouble.at + trouble.length) - self.timeline.now)  # it cannot connect before then
        self.network.is_read = True
        self.log.upset(self.timeline.now, self.timeline.now + ns(self.story.lateness + 3 * self.story.hop))  # hellos
