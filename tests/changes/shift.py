"""One run with changes at the edge of what can be proved, and perhaps failures, crashes, pauses and stalls.

It is judged on the robots' true times, against the tests' own book. The trace is asked only when each change, retry
and skip took effect, which steps a skip took with it, and when the run said that it was guaranteed.
"""

import json
from collections import Counter
from contextlib import nullcontext
from fractions import Fraction
from functools import partial
from random import Random

from dispatcher import SECOND, Dispatcher, PlanBuilder, audit, check, compile, replay
from tests.changes.book import Book, followers, without
from tests.changes.edits import Editor, random_step
from tests.changes.fleet import Fleet
from tests.changes.stepping import LimitedClock, proofs_off_the_loop, short_memory

_TRIES = 5  # at one change, each looser than the last by what the refusal said was missing
_MOMENT = Fraction(1, 1000)
_FOLLOWED = tuple(b'{"type":"%s"' % kind for kind in (b"amended", b"fault", b"reviewed", b"outlook"))


class Killed(BaseException):
    """Nothing in the dispatcher gets to handle this."""


class Shift:
    """Times are in seconds."""

    def __init__(self, seed, path):
        self.tally = Counter()
        self._path = path
        self._rng = rng = Random(seed)
        self._jitter = rng.choice((0, 0, 0, 1))
        self._stay_open = rng.random() < 0.3
        self._is_off_the_loop = rng.random() < 0.25
        self._may_be_disturbed = rng.random() < 0.35
        self._kills = rng.choice((0, 0, 1, 2))
        self._is_eager = seed % 2 == 1
        self._kill_at = None
        self._timers = []  # of the robots and the operator, which outlive the dispatcher
        self._clock = None
        self._read_to = 0  # nobody has acted on the trace beyond this
        self._offered = {}  # by id
        self._applied = {}  # by id: when
        self._unanswered = None  # an id, and the trace's size before it was offered
        self._disturbances = 0  # that are going on
        self._was_disturbed = False
        self._has_crashed = False  # so it cannot know how long the next reports have waited
        self._forecasts = []  # of the finish, since anything last changed
        self._last_given_up = 0  # to a forecast, a step that is dropped, skipped or retried ends then
        self._skipped = set()
        self._dropped = {}  # the start and the end of each such step: when
        steps, self._compiled = self._first_plan()
        self._fleet = Fleet(rng, lambda name: self._book.steps[name], self._at, rng.choice((0, 0, 0.25)), self._jitter)
        self._fleet.on_accept = partial(self._maybe_kill, "proving")
        self._fleet.on_send = self._before_sending
        self._book = Book(steps, self._is_past)
        for number in range(rng.randint(2, 4)):
            self._at(self._some_time(), partial(self._change, f"n{number}"))
        self._at(self._some_time(), self._look)
        if self._may_be_disturbed:
            self._at(self._some_time(), rng.choice((self._pause, self._stall)))

    def run(self):
        """Raises AssertionError for whatever went wrong. Returns a count of what happened."""
        with short_memory() if self._rng.random() < 0.3 else nullcontext():
            result = self._run_through_crashes()
            self._read_trace()
            self._judge(result)
        return self.tally

    def _first_plan(self):
        while True:
            steps = {}
            builder = PlanBuilder(jitter=self._jitter, eager=self._is_eager)
            for name in "abcde"[: self._rng.randint(2, 5)]:
                steps[name] = random_step(self._rng, [*steps], [each for each in steps if "lasts" in steps[each]])
                builder.activity(name, **steps[name])
            if check(plan := builder.build()):
                return steps, compile(plan)

    def _some_time(self):
        """Whole seconds are when other things fall due."""
        return self._rng.choice((0, 1, 1, 2, 2, 3, 4, 5, 7)) + self._rng.choice((0, 0, Fraction(1, 2)))

    def _at(self, time, callback):
        self._timers.append(timer := (int(time * SECOND), callback))
        if self._clock:
            self._clock.call_at(timer[0], partial(self._ring, timer))

    def _ring(self, timer):
        self._timers.remove(timer)
        timer[1]()

    # Crashes

    def _run_through_crashes(self):
        utc_ns = 0
        while True:
            try:
                return self._run_once(utc_ns)
            except Killed:
                utc_ns = self._crash()

    def _run_once(self, utc_ns):
        is_resumed = self._clock is not None
        clock = self._clock = LimitedClock(utc_ns=utc_ns)
        options = {"tolerance": 0, "on_fault": "skip", "stay_open": self._stay_open, "resume": is_resumed}
        self._run = Dispatcher(self._compiled, self._fleet, clock=clock, trace=self._path, **options)
        for timer in self._timers:
            clock.call_at(timer[0], partial(self._ring, timer))
        proof_ns = partial(self._rng.choice, (SECOND // 10, SECOND // 2, SECOND))
        with proofs_off_the_loop(clock, proof_ns) if self._is_off_the_loop else nullcontext():
            return self._run.rehearse()

    def _before_sending(self):
        self._maybe_kill("sending")
        self._read_trace()

    def _maybe_kill(self, place):
        if self._kill_at == place:
            self._kill_at = None
            self._kills -= 1
            self.tally[f"killed while {place}"] += 1
            raise Killed

    def _crash(self):
        """Returns the time at which the dispatcher is started again."""
        key, size = self._unanswered
        data = self._path.read_bytes()
        if not self._is_off_the_loop and max(size, self._read_to) < len(data) and self._rng.random() < 0.5:
            self._path.write_bytes(data[: self._rng.randint(max(size, self._read_to), len(data))])
            self.tally["torn traces"] += 1
        self._read_trace()
        down = self._rng.choice((0, 1, 4)) if self._may_be_disturbed else 0
        self._has_crashed = True
        if down or self._is_off_the_loop:
            self._disturb(down)
        self._at(self._fleet.now + down + _MOMENT, partial(self._ask_again, key))
        return self._clock.utc_ns() + down * SECOND

    def _ask_again(self, key):
        self._read_trace()
        self._unanswered = None
        if key in self._applied:
            self._offer(key, lambda answer: self.tally.update(["asked again after a crash"]))

    # Changes

    def _change(self, name):
        if self._unanswered:
            return self._at(self._fleet.now + Fraction(1, 2), partial(self._change, name))
        self._read_trace()
        editor = Editor(self._rng, self._book, self._fleet, name, self._jitter, not self._is_off_the_loop)
        self._try(editor, name, 0, 0, len(self._skipped))

    def _try(self, editor, name, attempt, room, skips):
        def on_answer(answer):
            assert not answer.problems or len(self._skipped) > skips, (answer.problems, edit.change)
            self.tally[f"accepted: {edit.kind}" if answer.ok else "refused"] += 1
            if answer.conflict and attempt < _TRIES and len(self._skipped) == skips:
                more = Fraction(answer.conflict.shortfall_ns or SECOND, SECOND)
                self._try(editor, name, attempt + 1, room + more, skips)

        key = f"{name}-{attempt}"
        edit = self._offered[key] = editor.at(room)
        if self._kills and self._rng.random() < 0.3:
            self._kill_at = self._rng.choice(("proving", "sending", "answering"))
        self._offer(key, on_answer)

    def _offer(self, key, on_answer):
        def take(future):
            self._maybe_kill("answering")
            self._kill_at = self._unanswered = None
            self._read_trace()
            assert future.result().ok == (key in self._applied), (key, future.result())
            on_answer(future.result())

        def take_soon(future):
            clock.call_at(clock.now_ns(), partial(take, future))

        clock = self._clock
        self._unanswered = key, self._path.stat().st_size
        future = self._run.propose(self._offered[key].change, id=key)
        take(future) if future.done() else future.add_done_callback(take_soon)

    # Pauses, stalls and forecasts

    def _pause(self):
        self._disturb(length := self._rng.choice((1, 2, 5)))
        self._run.pause()
        self._at(self._fleet.now + length, lambda: self._run.resume())

    def _stall(self):
        self._disturb(length := self._rng.choice((1, 2, 5)))
        self._clock.advance(length * SECOND)
        self._run.on_sigcont()

    def _disturb(self, length):
        def end():
            self._read_trace()
            self._disturbances -= 1
            self._look()

        self._read_trace()
        self._book.promise(self._fleet.now, False)
        self._forecasts.clear()
        self._disturbances += 1
        self._was_disturbed = True
        self._at(self._fleet.now + length + _MOMENT, end)

    def _look(self):
        if self._disturbances:
            return
        status = self._run.status()
        self._read_trace()
        if status.state == "finished":
            return
        if not self._book.is_promised:
            self.tally["guaranteed after a disturbance" if status.guaranteed else "at risk after a disturbance"] += 1
        if status.guaranteed:
            self._book.promise(self._fleet.now, True)
            if not self._is_at_a_confirmed_deadline():
                self._forecasts.append(status.finish_ns)
        elif not (self._was_disturbed or self._has_crashed or self._fleet.failing):
            raise AssertionError(f"not guaranteed at {self._fleet.now}, though all went well: {status.at_risk}")

    def _is_at_a_confirmed_deadline(self):
        """In that one instant the status knows when the report comes, and forecasts more than the run makes of it."""
        starts = (
            (self._fleet.commanded.get(self._book.event(name, "start")), step)
            for name, step in self._book.steps.items()
        )
        return any(
            start + self._jitter + step["takes"][1] + step["delay"][1] == self._fleet.now
            for start, step in starts
            if start is not None and step.get("confirmed")
        )

    # The book

    def _is_past(self, event, now):
        fleet = self._fleet
        if event == "origin" or event in fleet.commanded or fleet.answered.get(event, now + 1) <= now:
            return True
        step = event.rpartition(".")[0]
        takes = self._book.steps[step.partition("@")[0]].get("takes") if f"{step}.start" in fleet.commanded else None
        return bool(takes) and fleet.commanded[f"{step}.start"] + self._jitter + takes[1] <= now

    def _read_trace(self):
        with self._path.open("rb") as file:
            file.seek(self._read_to)
            for line in file:
                if line.endswith(b"\n"):
                    self._read_to += len(line)
                    if line.startswith(_FOLLOWED):
                        self._follow(json.loads(line))

    def _follow(self, record):
        now = Fraction(record["t_ns"], SECOND)
        if record["type"] == "reviewed":  # a new strategy may be quicker than the one that was forecast
            self._forecasts = [(0, latest_ns) for _, latest_ns in self._forecasts]
        elif record["type"] == "outlook":
            if self._is_off_the_loop and record["guaranteed"] and not self._disturbances:
                self._book.promise(now, True)
        elif record["type"] == "fault":
            self._forecasts.clear()
            if self._is_off_the_loop:  # what follows the step waits while its skip or retry is proved
                self._book.promise(now, False)
                self._was_disturbed = True
        else:
            self._follow_amendment(record, now)

    def _follow_amendment(self, record, now):
        self._forecasts.clear()
        book = self._book
        name = (record.get("event") or "").rpartition(".")[0].partition("@")[0]
        if record["delta"].get("dropped"):
            self._last_given_up = now
        if record["cause"] == "change":
            self._follow_change(record["id"], now)
        elif record["cause"] == "retry":
            book.retry(now, name)
            self.tally["retries"] += 1
        elif record["cause"] == "skip":
            gone = {event.rpartition(".")[0].partition("@")[0] for event in record["delta"]["dropped"]}
            unstarted = {each for each in book.steps if book.event(each, "start") not in self._fleet.commanded}
            assert followers(book.steps, name, unstarted.__contains__) <= gone, (name, gone)
            assert gone - {name} <= unstarted, (name, gone)
            self._skipped |= gone
            self._dropped |= {book.event(each, "start"): now for each in gone - {name}}
            book.revise(now, without(book.steps, gone))
            self.tally["skips"] += 1

    def _follow_change(self, key, now):
        assert key not in self._applied, f"{key} counted twice"
        self._applied[key] = now
        book = self._book
        edit = self._offered[key]
        if edit.dropped:
            self._dropped |= {book.event(edit.dropped, phase): now for phase in ("start", "end")}
        book.is_promised = not self._disturbances
        book.revise(now, edit.applied(book.steps))
        self.tally["accepted off the loop"] += self._is_off_the_loop

    def _judge(self, result):
        fleet = self._fleet
        book = self._book
        assert not result.reason.startswith("aborted"), result.reason
        assert {fault.kind for fault in result.faults} <= {"failed"}, result.faults
        assert not (broken := [*book.broken(fleet.times)]), broken
        assert self._was_disturbed or not result.broken, result.broken
        assert fleet.started_twice == []
        unheard = {end for end in fleet.failing if end not in fleet.answered}
        assert [name for name in book.steps if book.event(name, "end") not in fleet.times.keys() | unheard] == []
        assert [event for event, time in self._dropped.items() if fleet.commanded.get(event, time) > time] == []
        ends = {event: time for event, time in self._dropped.items() if event not in fleet.commanded}
        ran_on = {end for end, time in ends.items() if fleet.times.get(end, time) > time}
        assert ran_on <= (fleet.told_to_stop if self._was_disturbed else set()), ran_on
        finish = max(fleet.times.values())
        for earliest_ns, latest_ns in self._forecasts:
            assert finish * SECOND <= latest_ns, (finish, latest_ns)
            assert earliest_ns <= max(finish, self._last_given_up) * SECOND, (earliest_ns, finish)
            self.tally["forecasts kept"] += 1
        assert replay(self._path).difference is None
        assert audit(self._path) == result
