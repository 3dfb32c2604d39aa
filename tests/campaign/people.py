"""The operator: gives the story's orders and changes, answers manual steps, and sees to whatever is held."""

from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from random import Random

from dispatcher import SECOND, records
from tests.campaign.catalog import end_of, name_of
from tests.campaign.edits import Editor
from tests.campaign.log import Deed, Word
from tests.campaign.robot import duration_ns, outcome_of
from tests.campaign.story import with_jobs
from tests.campaign.timeline import ns

_MOST_ROOM = 100
_TRIES = 3  # at one change, each looser than the last by what the refusal said was missing
_FIRST_ROUND, _ROUND, _LONG = 14, 11, 100
_MOMENT_NS = ns(0.005)


@dataclass(eq=False)
class _Question:
    word: Word
    ask: Callable
    on_answer: Callable
    future: Future | None = None


class People:
    def __init__(self, trial):
        self.errands = deque()  # they wait while the dispatcher is down
        self._trial = trial
        self._story = story = trial.story
        self._log = trial.log
        self._timeline = trial.timeline
        self._rng = Random(f"people {story.seed}")
        self._open = []  # the questions that have no answer yet
        self._is_about_to_look = self._has_left = False
        self._asked = {}  # the start of each manual step's latest attempt
        self._pauses = Counter()  # by party: how many are going on
        for order in story.orders:
            self._at(ns(order.at), self._give, order)
        for number, change in enumerate(story.changes):
            self._at(ns(change.at), self._change, change, f"n{number}")
        for each in story.troubles:
            if each.kind.endswith("pause"):
                self._at(ns(each.at), self._pause, each.kind, 1)
                self._at(ns(each.at + each.length), self._pause, each.kind, -1)
            elif each.kind == "detach":
                self._at(ns(each.at), self._step_in, "detach", None)
        self._at(ns(_FIRST_ROUND), self._go_round)

    @property
    def is_waiting(self):
        return bool(self._open)

    def _at(self, time_ns, errand, *arguments):
        self._timeline.at(time_ns, self.errands.append, partial(errand, *arguments))

    def look_soon(self):
        """After trouble, for whether the run promises the rest again."""
        if not self._is_about_to_look:
            self._is_about_to_look = True
            self._at(self._timeline.now + _MOMENT_NS, self._look_for_a_promise)

    def _look_for_a_promise(self):
        """A status is dear, and one that is given while something is still wrong binds nobody."""
        self._is_about_to_look = False
        if not any(since_ns <= self._timeline.now <= until_ns for since_ns, until_ns in self._log.upsets):
            self._look()

    def _look(self):
        status = self._trial.run.status()
        if status.state != "finished":
            self._log.looks.append(status)
        return status

    def see(self, record):
        if isinstance(record, records.Dispatched) and self._trial.catalog.is_manual(record.event):
            self._be_asked(record)
        elif isinstance(record, records.Fault):
            self.look_soon()

    def start_over(self):
        """After a crash, which may have taken the last words or their answers with it."""
        for each in self._open:
            self._log.tally["a word said again after a crash"] += 1
            self.errands.append(partial(self._say, replace(each.word, is_kept=True), each.ask, each.on_answer))
        self._open.clear()
        self._is_about_to_look = False
        self.look_soon()

    def catch_up(self):
        """With what was written, and never shown to the observer."""
        for record in self._trial.records:
            self.see(record)
            if (
                isinstance(record, records.Told)
                and record.verb == "confirm"
                and self._trial.catalog.is_manual(record.event)
            ):
                self._note_go(record.event, record.t_ns)

    def go_home(self):
        """The answer to the word that ended the run comes after it."""
        self._has_left = True
        self.take_answers()

    def take_answers(self):
        for each in [*self._open]:
            if each.future and each.future.done():
                self._take(each)

    # Words and their answers.

    def _say(self, word, ask, on_answer):
        word.t_ns = self._timeline.now
        self._log.words.append(word)
        self._open.append(question := _Question(word, ask, on_answer))
        chores = self._trial.process.chores
        question.future = ask(**{"force": True} if word.force else {})
        question.future.add_done_callback(lambda _: chores.append(partial(self._take, question)))

    def _take(self, question):
        self._open.remove(question)
        word = question.word
        word.answer, word.answered_ns = question.future.result(), self._timeline.now
        self._log.tally[f"{word.verb}{' by force' * word.force}: {'accepted' if word.answer else 'refused'}"] += 1
        question.on_answer(word)

    def _tell(self, verb, step=None, force=False, on_answer=lambda word: None):
        word = Word(self._timeline.now, verb, step, force)
        if verb == "confirm":
            word.value = outcome_of(self._story, f"{step}.end", self._trial.catalog.keys(f"{step}.end"))
        value = {"value": word.value} if word.value else {}
        self._say(word, lambda **options: self._trial.run.tell(verb, step, **value, **options), on_answer)

    def _give(self, order):
        step = order.step
        if order.verb == "look":
            self._look()
        elif order.verb in ("cancel", "halt"):
            self._log.upset(self._timeline.now)
            self._tell(order.verb)
        elif order.verb in ("withdraw", "restore"):
            self._step_in(order.verb, step)
        elif step := step or self._open_step():
            self._step_in(order.verb, step, order.force)

    def _open_step(self):
        return self._rng.choice([name for name, state in self._states().items() if state != "done"] or [None])

    def _states(self):
        """As the log of the run shows them."""
        book = self._trial.book()
        seen = {each.event for each in self._trial.records if isinstance(each, records.Dispatched | records.Reported)}
        return {
            name: "done"
            if book.event(name, "end") in seen
            else "open"
            if book.event(name, "start") in seen
            else "waiting"
            for name in book.plan.get("activities", ())
        }

    def _step_in(self, verb, step, force=False):
        now = self._timeline.now
        self._log.upset(now, now)
        if verb == "confirm" and step in self._asked:
            self._go(self._asked[step], force)
        elif verb == "confirm":  # whether or not the robot has done it
            self._log.upset(now)
            self._tell(verb, step, force)
        else:
            self._tell(verb, step, force)
        self.look_soon()

    def _pause(self, kind, change):
        now = self._timeline.now
        self._pauses[kind] += change
        self._log.upset(now, now)
        self._log.tally[kind] += change > 0
        if kind == "pause":
            self._tell("pause" if change > 0 else "resume")
        else:
            self._log.words.append(Word(now, "robot's pause" if change > 0 else "robot's resume", None))
            port = self._trial.connections[-1].port
            port.pause() if change > 0 else port.resume()
        if change < 0:
            self.look_soon()

    # Manual steps.

    def _be_asked(self, record):
        start = record.event
        if self._log.time_of(start) != record.t_ns:  # a power cut can lose a question, which is then asked again
            self._asked[name_of(start)] = start
            self._log.deeds[start] = [Deed(record.t_ns)]
            self._log.first_asked_ns.setdefault(start, record.t_ns)
            link = self._trial.catalog.link_to(end_of(start))
            self._at(max(self._timeline.now, record.t_ns + duration_ns(self._story, link)), self._answer, start)
            if (takes_ns := duration_ns(self._story, link)) > link.most:
                self._log.upset(record.t_ns + link.most)
            elif takes_ns < link.least:
                self._log.upset(record.t_ns + takes_ns)

    def _answer(self, start):
        if self._asked[name_of(start)] != start:
            return
        if self._story.mishaps.get(end_of(start)) in ("fail", "doubt"):
            self._log.tally["a NO GO"] += 1
            is_planned = self._trial.catalog.is_failure_planned(end_of(start), may_be_done=False)
            (self._tell if is_planned else self._step_in)("fail", name_of(start))
        else:
            self._go(start)
        self._at(self._timeline.now + _MOMENT_NS, self._answer_again, start, self._log.words[-1])

    def _answer_again(self, start, word):
        if word.answer is not None and "ask again" in word.answer.reason:
            self._answer(start)

    def _go(self, start, force=False):
        self._tell(
            "confirm", name_of(start), force, lambda word: word.answer and self._note_go(end_of(start), word.t_ns)
        )

    def _note_go(self, end, now):
        link = self._trial.catalog.link_to(end)
        if not self._log.deeds[end] and self._log.deeds[link.start]:  # or it was held before anybody was asked
            self._log.deeds[end].append(Deed(now))
            if not link.least <= now - self._log.time_of(link.start) <= link.most:
                self._log.out_of_bounds.add(end)
                self._log.upset(now)

    # Changes.

    def _change(self, change, name):
        if change.edits is not None:
            self._offer(name, change.edits, change.force)
        else:
            plan, now = self._trial.book().plan, self._timeline.now
            editor = Editor(self._rng, plan, self._states(), now, name, change.adds_a_branch)
            self._try(editor, name, 0, change.room, change.force)

    def _try(self, editor, name, attempt, room, force):
        def on_answer(answer):
            is_as_it_was = len(self._trial.book().editions) == editions and not self._has_left
            if answer.ok:
                self._log.tally[f"a change: {'a whole plan' if editor.is_whole else editor.kind}"] += 1
                self._log.tally["a change at the edge"] += attempt > 0
            elif answer.conflict and attempt < _TRIES and is_as_it_was:
                more = min((answer.conflict.shortfall_ns or SECOND) / SECOND, _MOST_ROOM)
                self._try(editor, name, attempt + 1, room + more, force)

        editions = len(self._trial.book().editions)
        self._offer(f"{name}-{attempt}", editor.at(room), force, on_answer)

    def _offer(self, key, edits, force=False, on_answer=lambda answer: None):
        def take(word):
            if word.answer:
                self._trial.catalog.learn(edits.get("activities") or edits.get("set", {}))
                if is_unproved:
                    self._log.upset(word.answered_ns, word.answered_ns)
            on_answer(word.answer)

        now, known, states = self._timeline.now, self._trial.catalog.keys, self._states()
        steps = edits.get("activities") or edits.get("add", {}).get("activities", {})
        self._trial.catalog.learn({name: keys for name, keys in steps.items() if not known(f"{name}.end")})
        self._log.offered[key] = edits
        is_unproved = force or any(states.get(name) != "waiting" for name in edits.get("drop", ()))
        leaving = states.keys() - edits["activities"] if "activities" in edits else edits.get("drop", ())
        if any("failed" in each for name in leaving for each in known(f"{name}.end").get("when", {}).values()):
            self._log.upset(now)  # that failure is no longer planned
        if is_unproved:
            self._log.upset(now, now)  # nothing has proved that, or the time that a stop takes
            self.look_soon()
        written = edits | {"add": with_jobs(edits["add"])} if "add" in edits else edits
        if "drop" in edits and len(edits["drop"]) > 1 and "jobs" in self._story.plan:
            written = written | {"drop": [edits["drop"][0].partition(".")[0]]}
        self._say(
            Word(now, "change", key, force), lambda **more: self._trial.run.propose(written, id=key, **more), take
        )

    # Rounds, so that nothing waits for a person for ever.

    def _go_round(self):
        self._at(self._timeline.now + max(ns(_ROUND), self._timeline.now // 8), self._go_round)
        faults = (each for each in self._trial.records if isinstance(each, records.Fault))
        if (
            self._pauses
            or any(each.response not in ("abort", "continue", "skip") for each in faults)
            or self._is_stuck()
        ):
            status = self._look()
            if status.state == "paused" and not any(self._pauses.values()):
                self._tell("resume")
            for name in status.asks:
                if status.activities.get(name) != "running":
                    self._deal_with(name)
        if self._story.stay_open:
            self._tell("close")

    def _is_stuck(self):
        return self._timeline.now > ns(_LONG) and bool(self._log.upsets)

    def _deal_with(self, name):
        verb = self._rng.choice(("skip", "confirm", "retry", "drop"))
        if verb != "drop":
            self._step_in(verb, name, force=verb != "skip" and self._rng.random() < 0.4)
        elif name in self._trial.book().plan.get("activities", ()):
            self._offer(f"drop-{name}-{self._timeline.now}", {"drop": [name]})
