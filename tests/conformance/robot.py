"""A robot written from docs/reference/protocol.md, with none of the dispatcher's code. A rig carries its messages.

It does not stop on `finish`, or when the dispatcher goes: that would hide a lost stop.
"""

import asyncio
import os
import time
from collections import Counter
from datetime import datetime


class Robot:
    def __init__(self, logbook, script):
        self.say = lambda message: None  # until a rig connects it
        self._logbook = logbook
        self._acks = script.acks
        self._to_lose = Counter(script.lost)
        self._running = {}  # by activity: the timer that ends it, if one does
        self.reboot()

    def reboot(self):
        for activity in [*self._running]:
            self._switch_off(activity, "lost")
        self._boot = os.urandom(4).hex()
        self._start = None
        self._taken = {}  # by event: when its command took effect
        self._reports = {}  # by activity

    def greet(self):
        self.say({"type": "hello", "agent": "r1", "boot": self._boot})

    def hear(self, message):
        if message["type"] == "start":
            self._start = message
        elif message["type"] in ("dispatch", "cancel") and self._start:
            command = message["event"] if message["type"] == "dispatch" else f"cancel {message['event']}"
            self._logbook.write("heard", command)
            self._to_lose[command] -= 1
            if self._to_lose[command] < 0:
                self._obey(message)

    def _obey(self, command):
        event, activity = command["event"], command["activity"]
        if event not in self._taken:
            self._taken[event] = self._now()
            if command.get("phase") != "start":
                self._switch_off(activity, "stopped")
            elif f"{activity}.end" not in self._taken:
                self._begin(command)
        elif activity in self._reports:
            self._tell(self._reports[activity])
        if self._acks:
            self._tell({"type": "ack", "event": event, "at": self._taken[event]})

    def _begin(self, command):
        activity, action = command["activity"], command["action"]
        if command.get("received"):
            self._report(activity, type="fail", reason="I have forgotten it")
        elif self._now() > command.get("latest", float("inf")) + self._start["tolerance"]:
            self._report(activity, type="fail", reason="it is stale")
        else:
            self._logbook.write("on", activity)
            self._running[activity] = None
            if "seconds" in action:
                later = asyncio.get_running_loop().call_later
                self._running[activity] = later(action["seconds"], self._complete, activity, action.get("fault"))

    def _complete(self, activity, fault):
        if fault:
            self._switch_off(activity, "failed")
            self._report(activity, type="fail", reason=fault)
        else:
            self._switch_off(activity, "done")
            self._report(activity, type="observe")

    def _switch_off(self, activity, deed):
        if activity in self._running:
            self._logbook.write(deed, activity)
            if timer := self._running.pop(activity):
                timer.cancel()

    def _report(self, activity, **report):
        self._reports[activity] = {"event": f"{activity}.end", **report}
        self._tell(self._reports[activity])

    def _tell(self, message):
        self.say({"run": self._start["run"], **message})

    def _now(self):
        return time.time() - datetime.fromisoformat(self._start["origin"]).timestamp()
