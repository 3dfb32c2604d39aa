"""A robot written from the protocol in docs/live.md alone. It logs what it really does."""

from collections import defaultdict
from random import Random
from typing import NamedTuple

from dispatcher import INFINITY, SECOND
from tests.stateful.timeline import ns


class Deed(NamedTuple):
    t_ns: int
    boot: int
    sent_ns: int | None = None  # of the copy of the command that caused it


class Log:
    def __init__(self):
        self.deeds = defaultdict(list)  # by event
        self.on = set()  # the ends of what is switched on, or at work
        self.refused = {}  # for each command that a robot would not carry out, the events that it failed
        self.out_of_bounds = set()  # the ends of links that took too long or too short

    def time_of(self, event):
        return 0 if event == "origin" else self.deeds[event][0].t_ns if self.deeds[event] else None


class Robot:
    """It does not stop on `finish`, which would hide a lost stop. What it switched on stays on through a reboot."""

    def __init__(self, agent, story, timeline, log, say):
        self.agent = agent
        self.boot = 0
        self._story = story
        self._plan = story.compiled.plan
        self._timeline = timeline
        self._log = log
        self._say = lambda **news: say(self, news)
        self._tolerance = 0.1
        self._forget()

    def _forget(self):
        self._taken = {}  # by event, with when its command took effect
        self._stopped = set()
        self._working = set()
        self._answers = defaultdict(list)  # by the event of the command

    def reboot(self):
        self._log.on -= self._working
        self.boot += 1
        self._forget()

    def greet(self):
        # A hello without an agent speaks for all, so only a robot that does everything may say one.
        if self._story.greeting and (self.agent or self._story.one_robot):
            self._say(type="hello", agent=self.agent, boot=f"b{self.boot}" if self._story.greeting == "boot" else None)

    def hear(self, message, sent_ns):
        if message["type"] == "start":
            self.greet()
        elif message["type"] == "cancel":
            self._stop(message["event"])
            self._ack(message, self._timeline.now)
        elif message["type"] == "dispatch":
            self._dispatch(message, sent_ns)

    def _dispatch(self, message, sent_ns):
        event, now = message["event"], self._timeline.now
        is_start = message.get("phase") == "start"
        ends = [f"{message['activity']}.end"] if is_start else [link.end for link in self._links_from(event)]
        if event in self._taken or self._answers[event]:
            for answer in self._answers[event]:
                self._say(**answer)
        elif self._stopped.intersection(ends):
            return
        elif message.get("received"):
            self._refuse(event, ends, "I do not remember it")
        elif now > ns(message.get("latest", 1e6) + self._tolerance):
            self._refuse(event, ends or [event], "it is stale")
        else:
            self._taken[event] = now
            self._log.deeds[event].append(Deed(now, self.boot, sent_ns))
            if message.get("phase") == "end":
                self._stop(event)
            elif is_start and not self._links_from(event):
                self._switch_on(event, ends[0])
            self.begin_links(event)
        if event in self._taken:
            self._ack(message, self._taken[event])

    def _links_from(self, event):
        return self._plan.links_from.get(event, ())

    def _switch_on(self, start, end):
        self._log.on.add(end)
        if self._story.mishaps.get(end) == "fail":
            self._timeline.after(ns(0.6), self._fail, start, [end], "it is jammed")

    def _stop(self, end):
        self._stopped.add(end)
        self._working.discard(end)
        self._log.on.discard(end)

    def begin_links(self, event):
        for link in self._links_from(event):
            if link.end in self._stopped:
                continue
            rng = Random(f"{self._story.seed} {link.end}")
            mishap = self._story.mishaps.get(link.end)
            duration_ns = _within(rng, link.min_ns, link.max_ns)
            if mishap in ("overrun", "hurry"):
                duration_ns = link.max_ns + ns(rng.choice((1, 6, 90))) if mishap == "overrun" else link.min_ns // 4
                self._log.out_of_bounds.add(link.end)
            least_ns, most_ns = link.delay.least_ns, link.delay.most_ns
            delay_ns = _within(rng, least_ns, min(most_ns, least_ns + ns(9)))
            self._working.add(link.end)
            self._log.on.add(link.end)
            self._timeline.after(duration_ns, self._end_link, link, delay_ns, self.boot)

    def _end_link(self, link, delay_ns, boot):
        if boot != self.boot or link.end not in self._working:
            return
        self._stop(link.end)
        root, now = self._plan.root_of(link.end), self._timeline.now
        if self._story.mishaps.get(link.end) == "fail":
            self._fail(root, [link.end], "it is jammed")
            return
        self._log.deeds[link.end].append(Deed(now, boot))
        if delay_ns < INFINITY:
            stamp = {"at": now / SECOND} if link.timestamped else {}
            self._timeline.after(delay_ns, self._answer, root, {"type": "observe", "event": link.end, **stamp}, boot)
        self.begin_links(link.end)

    def _refuse(self, command, ends, reason):
        self._log.refused[command] = ends
        self._fail(command, ends, reason)

    def _fail(self, command, ends, reason):
        for end in ends:
            self._answer(command, {"type": "fail", "event": end, "reason": reason}, self.boot)

    def _answer(self, command, news, boot):
        if boot == self.boot:
            self._answers[command].append(news)
            self._say(**news)

    def _ack(self, message, took_effect_ns):
        agent = self._plan.agents.get(message.get("agent"))
        if agent and agent.acks:
            stamp = {"at": took_effect_ns / SECOND} if self._story.stamps_acks else {}
            self._timeline.after(agent.delay.least_ns, lambda: self._say(type="ack", event=message["event"], **stamp))


def _within(rng, least, most):
    return rng.choice((least, most, rng.randint(least, most)))
