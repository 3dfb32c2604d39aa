"""Plays a story: runs the dispatcher, and resumes it after each kill, until the run is over."""

import asyncio
import os
from random import Random

from dispatcher import Dispatcher, Trace, Worlds, audit, records
from tests.stateful.network import Network
from tests.stateful.process import Killed, Process
from tests.stateful.robot import Log
from tests.stateful.timeline import Timeline, ns


class Trial:
    def __init__(self, story, trace):
        self.story = story
        self.trace = trace
        self.timeline = Timeline()
        self.log = Log()
        self.network = Network(story, self.timeline, self.log)
        self.sent_ns = {}  # by event and type: when the first copy left the dispatcher
        self.heard = []  # what the dispatcher has read: when, from which robot, and what
        self.strikes = set()  # when each kill or stall began
        self._rng = Random(story.seed)
        self._is_paused = False
        for trouble in story.troubles:
            self._arrange(trouble)
        self.result = self._play()
        self.timeline.run_to(self.timeline.now + ns(15))  # what is still on its way arrives

    def _arrange(self, trouble):
        begins_ns, ends_ns = ns(trouble.at), ns(trouble.at + trouble.length)
        if trouble.kind in ("kill", "stall"):
            self.timeline.at(begins_ns, self._tell_process, lambda: self._process.suffer(trouble))
        elif trouble.kind == "outage":
            for time_ns in (begins_ns, ends_ns):
                self.timeline.at(time_ns, self._tell_process, lambda: self._process.connection.check_contact())
        elif trouble.kind == "pause":
            self.timeline.at(begins_ns, self._operate, "pause")
            self.timeline.at(ends_ns, self._operate, "resume")
        elif trouble.kind == "cancel":
            self.timeline.at(begins_ns, self._operate, "cancel")

    def _tell_process(self, chore):
        self._process.chores.append(chore)

    def _operate(self, word):
        self._is_paused = word == "pause"
        self.network.inbox.append((None, {"type": word}))

    def _play(self):
        resume = False
        while True:
            try:
                result = self._live(resume)
            except Killed:
                self._tear_last_write()
                if self._has_finished():
                    return audit(self.trace)
                self._stay_down(self._process.killed_by.length)
            else:
                if result.ok or resume or self._has_finished():
                    return result
                self._stay_down(self._rng.choice((1, 20)))  # one more try at the stops that did not arrive
            resume = True

    def _has_finished(self):
        return any(isinstance(record, records.Finished) for record in Trace(self.trace))

    def _live(self, resume):
        story = self.story
        process = self._process = Process(self)
        options = {"on_fault": story.on_fault, "patience": story.patience, "trace": self.trace, "resume": resume}
        world = (
            Worlds({"arm": process.connection}, process.connection) if story.is_one_of_several else process.connection
        )
        run = Dispatcher(story.compiled, world, clock=process, observer=self._observe, **options)
        process.on_sigcont = run.on_sigcont
        return asyncio.run(run.run())

    def _observe(self, record):
        self._process.act()

    def _tear_last_write(self):
        before, after = self._process.trace_bytes
        is_writing = self._process.killed_by.acts and self._rng.random() < 0.5
        os.truncate(self.trace, self._rng.randint(before, after) if is_writing else after)
        self.heard = [each for each in self.heard if each[0] < self.timeline.now]  # the rest may have died with it

    def _stay_down(self, seconds):
        self.network.is_read = False
        self.timeline.run_to(self.timeline.now + ns(seconds))
        while self.story.network != "pipe" and (trouble := self.network.trouble("outage", "freeze")):
            self.timeline.run_to(ns(trouble.at + trouble.length))  # it cannot connect before then
        self.network.is_read = True
        if not self._is_paused and any(each.kind == "pause" for each in self.story.troubles):
            self._operate("resume")  # the operator's word may have died with it too
