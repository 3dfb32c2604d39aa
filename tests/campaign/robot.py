"""A robot written from the protocol in docs/reference/protocol.md alone. It logs what it really does."""

from collections import defaultdict
from random import Random

from dispatcher import INFINITY, messages
from tests.campaign.log import Deed, News
from tests.campaign.timeline import ns


def drawn(story, what, least, most):
    """Mostly an extreme. It depends on nothing that has happened, so a story's twin meets the same world."""
    rng = Random(f"{story.seed} {what}")
    return rng.choice((least, least, most, most, rng.randint(least, most)))


def outcome_of(story, end, keys):
    return story.outcomes.get(end) or Random(f"{story.seed} outcome {end}").choice(keys.get("outcomes", [None]))


def _delay_ns(story, link):
    if link.end in story.delays:
        return ns(story.delays[link.end])
    if link.lossy and Random(f"{story.seed} loss {link.end}").random() < 0.4:
        return INFINITY
    return drawn(story, f"delay {link.end}", link.least_delay, min(link.stated_delay, link.least_delay + ns(9)))


def duration_ns(story, link):
    if link.end in story.durations:
        return ns(story.durations[link.end])
    most = link.most if link.most < INFINITY else link.least + ns(9)
    if story.mishaps.get(link.end) == "overrun":
        return most + drawn(story, link.end, ns(1), ns(90))
    if story.mishaps.get(link.end) == "hurry":
        return link.least // 4
    return drawn(story, link.end, link.least, most)


class Robot:
    """It does not stop on `finish`, which would hide a lost stop. What it switched on stays on through a reboot."""

    def __init__(self, agent, trial, say):
        self.agent = agent
        self.boot = 0
        self._story = trial.story
        self._catalog = trial.catalog
        self._timeline = trial.timeline
        self._log = trial.log
        self._say = lambda news: say(self, news)
        self._forget()

    def _forget(self):
        self._taken = {}  # by event, with when its command took effect
        self._stops_ns = {}  # by end: when it has stopped, or will have
        self._working = set()
        self._answers = defaultdict(list)  # by the event of the command

    def reboot(self):
        for end in [*self._working]:
            self._switch_off(end)
        self.boot += 1
        self._forget()

    def greet(self):
        # A hello without an agent speaks for all, so only a robot that does everything may say one.
        if self._story.greeting and (self.agent or self._story.one_robot):
            self._say(News("hello", None, self.boot if self._story.greeting == "boot" else None))

    def hear(self, message, sent_ns):
        if isinstance(message, messages.Start):
            self.greet()
            for answer in self._answers["origin"] if message.resumed else ():
                self._say(answer)
        elif isinstance(message, messages.Cancel):
            self._ack(message.event, self._stop(message.event))
        elif isinstance(message, messages.Dispatch):
            self._dispatch(message, sent_ns)

    def _dispatch(self, command, sent_ns):
        event, now = command.event, self._timeline.now
        ends = self._catalog.ends_from(event)
        if event in self._taken or self._answers[event]:
            for answer in self._answers[event]:
                self._say(answer)
        elif not self._stops_ns.keys().isdisjoint(ends):
            return
        elif command.received:
            self._refuse(event, ends, may_be_done=True)
        elif command.latest_ns is not None and now > command.latest_ns + ns(self._story.tolerance):
            self._refuse(event, ends or [event], may_be_done=False)
        else:
            self._taken[event] = max(now, self._stop(event)) if command.phase == "end" else now
            self._log.deeds[event].append(Deed(self._taken[event], self.boot, sent_ns))
            if command.phase == "start" and self._catalog.is_timed(event):
                self._switch_on(event, ends[0])
            self.begin_links(event)
        if event in self._taken:
            self._ack(event, self._taken[event])

    def _switch_on(self, start, end):
        self._log.on.add(end)
        if self._story.mishaps.get(end) in ("fail", "doubt"):
            self._timeline.after(ns(0.6), self._break_down, start, end, self.boot)

    def _break_down(self, start, end, boot):
        if boot == self.boot and end not in self._stops_ns:
            self._stops_ns[end] = self._timeline.now
            self._switch_off(end)
            self._fail(start, end, 0)

    def _stop(self, end):
        """Returns when it will have stopped."""
        if end not in self._stops_ns:
            now, catalog = self._timeline.now, self._catalog
            stopping_ns = max(0, catalog.stops_in(end) - catalog.jitter(end)) if end in self._log.on else 0
            self._stops_ns[end] = now + drawn(self._story, f"stop {end}", 0, stopping_ns)
            self._timeline.at(self._stops_ns[end], self._switch_off, end)
        return self._stops_ns[end]

    def _switch_off(self, end):
        if end in self._log.on:
            self._log.on.remove(end)
            self._log.off_ns.setdefault(end, self._timeline.now)
        self._working.discard(end)

    def begin_links(self, event):
        for link in self._catalog.links_from(event):
            if link.end not in self._stops_ns:
                takes_ns = duration_ns(self._story, link)
                if not link.least <= takes_ns <= link.most:
                    self._log.out_of_bounds.add(link.end)
                    self._log.upset(self._timeline.now + min(takes_ns, link.most))
                    self._log.tally["a duration out of bounds"] += 1
                if takes_ns + self._catalog.jitter(event) + ns(self._story.tolerance) > link.timeout:
                    self._upset_unless_planned(link.end, True, self._timeline.now, INFINITY)
                self._working.add(link.end)
                self._log.on.add(link.end)
                self._timeline.after(takes_ns, self._end_link, link, self.boot)

    def _end_link(self, link, boot):
        if boot != self.boot or link.end not in self._working:
            return
        story, root, now = self._story, self._catalog.root(link.end), self._timeline.now
        self._stops_ns.setdefault(link.end, now)
        self._switch_off(link.end)
        delay_ns = _delay_ns(story, link)
        if story.mishaps.get(link.end) in ("fail", "doubt"):
            self._fail(root, link.end, 0 if link.may_be_silent else delay_ns)
            return
        self._log.deeds[link.end].append(Deed(now, boot))
        outcome = self._log.outcomes[link.end] = outcome_of(story, link.end, self._catalog.keys(link.end))
        self._log.tally["a lost report"] += link.lossy and delay_ns == INFINITY
        if link.lossy and self._catalog.keys(link.end).get("if_silent") == "failed" and delay_ns == INFINITY:
            self._upset_unless_planned(link.end, True, now, INFINITY)
        if delay_ns < INFINITY:
            error_ns = drawn(story, f"clock {link.end}", -link.clock_error, link.clock_error) if link.clock_error else 0
            report = News("observe", link.end, now + error_ns if link.timestamped else None, outcome)
            self._timeline.after(delay_ns, self._answer, root, report, boot)
        self.begin_links(link.end)

    def _refuse(self, command, ends, may_be_done):
        self._log.refused[command] = ends
        self._log.upset(self._timeline.now)
        self._log.tally["a command that its robot refused"] += 1
        for end in ends:
            self._answer(command, News("fail", end, may_be_done), self.boot)

    def _fail(self, command, end, delay_ns):
        now, may_be_done = self._timeline.now, self._story.mishaps[end] == "doubt"
        self._upset_unless_planned(end, may_be_done, now, now + delay_ns + 2 * ns(self._story.hop))
        if self._catalog.links_from(end):  # those will not happen either, and nobody says so
            self._log.upset(now)
        self._log.tally["a failure that may be done" if may_be_done else "a failure"] += 1
        self._timeline.after(delay_ns, self._answer, command, News("fail", end, may_be_done), self.boot)

    def _upset_unless_planned(self, end, may_be_done, since_ns, until_ns):
        if not self._catalog.is_failure_planned(end, may_be_done):
            self._log.upset(since_ns, until_ns)

    def _answer(self, command, news, boot):
        if boot == self.boot:
            self._answers[command].append(news)
            self._say(news)

    def _ack(self, event, effect_ns):
        if self._story.acknowledges or self._catalog.has_acks(event):
            delay_ns = drawn(self._story, f"ack {event}", *self._catalog.ack_delays(event))
            ack = News("ack", event, effect_ns if self._story.stamps_acks else None)
            self._timeline.at(max(effect_ns, self._timeline.now) + delay_ns, self._say, ack)
