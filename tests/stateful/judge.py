"""Holds a trial against the five rules. The robots' log is the truth; the result is only the claim that is judged.

Each exception is something that the protocol cannot tell. docs/live.md lists them under "What nobody can know".
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from dispatcher import INFINITY, audit, replay
from tests.stateful.process import EndlessError
from tests.stateful.story import random_story
from tests.stateful.timeline import ns
from tests.stateful.trial import Trial

# A constraint may be missed by the tolerance, and each of its two events may be that late and still count as on time.
TOLERANCE_NS = ns(0.1)
SLACK_NS = 3 * TOLERANCE_NS + ns(0.01)
FAILURES = ("failed", "undelivered", "stale")


def offences_of_seeds(seeds):
    with TemporaryDirectory() as folder:
        trace = Path(folder, "trace.jsonl")
        found = []
        for seed in seeds:
            try:
                found += [(seed, offence) for offence in offences_of(random_story(seed), trace)]
            except Exception as error:
                error.add_note(f"in the story of seed {seed}")
                raise
            trace.unlink()
        return found


def offences_of(story, trace):
    try:
        judge = Judge(Trial(story, trace))
    except EndlessError as error:
        return [f"endless: {error}"]
    return judge.offences()


class Judge:
    def __init__(self, trial):
        self._trial = trial
        self._story = trial.story
        self._plan = trial.story.compiled.plan
        self._log = trial.log
        self._network = trial.network
        self._result = trial.result
        self._failed = {fault.event for fault in trial.result.faults if fault.kind in FAILURES}

    def offences(self):
        checks = {
            "lost stop": self._lost_stops,
            "second start": self._second_starts,
            "not done": self._commands_not_done,
            "early follower": self._early_followers,
            "false met": self._false_mets,
            "undisturbed": self._harm_without_trouble,
            "trace": self._flaws_in_the_trace,
        }
        return [f"{name}: {offence}" for name, check in checks.items() for offence in check()]

    # The rules.

    def _lost_stops(self):
        admitted = {fault.event for fault in self._result.faults if fault.kind == "undelivered"}
        for end in sorted(self._log.on):
            if end in self._plan.link_to and not self._result.reason.startswith("aborted"):
                continue  # it ends by itself
            if end in self._plan.link_to and not self._is_known_to_run(end):
                continue
            is_admitted = not self._result.ok and (end in admitted or "did not confirm" in self._result.reason)
            if not (is_admitted or self._is_hidden(end, "dispatch") or self._is_hidden(end, "cancel")):
                yield f"{end} is still on"

    def _second_starts(self):
        for event, deeds in self._log.deeds.items():
            is_stop = event in self._plan.activity_at and event.endswith(".end")
            if len(deeds) < 2 or is_stop or event in self._plan.link_to:
                continue
            first, second = deeds[:2]
            # A robot that forgets may run a repeat that left before it had given any sign of the first copy.
            if self._answered_ns(event) < second.sent_ns or self._reboot_told_ns(event, first) < second.sent_ns:
                yield f"{event} ran at {first.t_ns} and at {second.t_ns}"
            elif self._reboot_told_ns(event, first) < self._over_ns(event) and not self._is_trouble_told():
                yield f"{event} ran twice, and the boot showed that it might, yet there is no fault"

    def _commands_not_done(self):
        if self._result.ok:
            yield from (f"{each.constraint} is not met" for each in self._result.verdicts if each.status != "met")
            for event in self._result.times:
                if event in self._plan.activity_at and not self._log.deeds[event] and self._is_knowable(event):
                    yield f"{event} is said to have happened"

    def _early_followers(self):
        for each in self._plan.constraints:
            before_ns, after_ns = self._log.time_of(each.start), self._log.time_of(each.end)
            if each.min_ns < 0 or each.end in self._plan.link_to or None in (before_ns, after_ns):
                continue
            if after_ns - before_ns < each.min_ns - SLACK_NS and self._had_to_wait(each.end, each.start):
                yield f"{each.end} at {after_ns} is too soon after {each.start} at {before_ns}"

    def _false_mets(self):
        for verdict in self._result.met:
            each = verdict.constraint
            if self._is_knowable(each.start) and self._is_knowable(each.end) and not self._holds(each, SLACK_NS):
                yield f"{each.start} at {self._log.time_of(each.start)} to {each.end} at {self._log.time_of(each.end)}"

    def _harm_without_trouble(self):
        if self._story.troubles or self._story.mishaps or self._network.hidden_commands:
            return
        if self._result.outcome != ("in doubt" if self._has_a_silent_agent() else "ok") or self._result.faults:
            yield f"{self._result.reason}, {self._result.faults}"
        yield from (f"{each} broke" for each in self._plan.constraints if not self._holds(each, TOLERANCE_NS))
        yield from (f"{event} is not done once" for event in self._plan.events[1:] if len(self._log.deeds[event]) != 1)

    def _flaws_in_the_trace(self):
        if difference := replay(self._trial.trace).difference:
            yield f"it does not replay: {difference}"
        audited = audit(self._trial.trace)
        for part in ("outcome", "verdicts", "faults", "times"):
            if getattr(audited, part) != getattr(self._result, part):
                yield f"the audit differs in {part}"

    def _holds(self, constraint, slack_ns):
        start_ns, end_ns = self._log.time_of(constraint.start), self._log.time_of(constraint.end)
        if None in (start_ns, end_ns):
            return False
        return constraint.min_ns - slack_ns <= end_ns - start_ns <= constraint.max_ns + slack_ns

    # What the dispatcher could know.

    def _agent_of(self, event):
        activity = self._plan.activity_at.get(event)
        return self._plan.agents.get(activity.agent) if activity else None

    def _has_a_silent_agent(self):
        """Behind a broker, nothing else shows that it is there."""
        heard = [news for _, _, news in self._trial.heard]
        agents = {
            news.get("agent") if news["type"] == "hello" else self._plan.agent_at(news["event"]) for news in heard
        }
        has_spoken_for_all = any(news["type"] == "hello" and news.get("agent") is None for news in heard)
        needed = {self._plan.agent_at(event) for event in self._plan.events[1:] if not self._only_marks_a_time(event)}
        return self._story.network != "pipe" and not has_spoken_for_all and not needed <= agents

    def _has_acks(self, event):
        agent = self._agent_of(event)
        return agent is not None and agent.acks

    def _robot_of(self, event):
        agent = self._agent_of(event)
        return self._network.robot_of(agent and agent.name)

    def _hellos(self, event):
        """Those from the event's robot that came before the last decision."""
        robot, end_ns = self._robot_of(event), self._result.end_ns
        heard = self._trial.heard
        return [(t_ns, news) for t_ns, who, news in heard if who is robot and news["type"] == "hello" and t_ns < end_ns]

    def _answered_ns(self, start):
        """When the dispatcher first read a sign that the robot had this command."""
        for t_ns, _, news in self._trial.heard:
            if news["type"] in ("ack", "observe") and self._plan.root_of(news["event"]) == start:
                return t_ns
        return INFINITY

    def _over_ns(self, start):
        """When the dispatcher first had cause to think an activity over. A stray copy can restart it after that."""
        activity = self._plan.activity_at.get(start)
        if activity is None:
            return 0
        link = self._plan.link_to.get(activity.end)
        if link:
            return min(self._answered_ns(start), self._trial.sent_ns[start, "dispatch"] + link.max_ns)
        return self._trial.sent_ns.get((activity.end, "dispatch"), INFINITY)

    def _is_trouble_told(self):
        return bool(self._result.faults) or not self._result.ok

    def _reboot_told_ns(self, event, deed):
        """When the dispatcher had read both the boot in which the robot did this, and a later one."""
        boots = [(t_ns, int(news["boot"][1:])) for t_ns, news in self._hellos(event) if news["boot"]]
        own_ns = min((t_ns for t_ns, boot in boots if boot == deed.boot), default=INFINITY)
        return max(own_ns, min((t_ns for t_ns, boot in boots if boot > deed.boot), default=INFINITY))

    def _is_hidden(self, event, kind):
        """Without acks, a command that is lost or late beyond the broker shows only if its robot then says hello."""
        if self._has_acks(event):
            return False
        last_hello_ns = max((t_ns for t_ns, _ in self._hellos(event)), default=-1)
        copies = self._network.hidden_commands.get((event, kind), ())
        return any(why != "away" or t_ns >= last_hello_ns for t_ns, why in copies)

    def _is_refused_unheard(self, event):
        """Without acks, a refusal that is lost, or comes after the run, leaves no sign."""
        failed = {news["event"] for _, _, news in self._trial.heard if news["type"] == "fail"}
        return event in self._log.refused and not self._has_acks(event) and failed.isdisjoint(self._log.refused[event])

    def _only_marks_a_time(self, event):
        """Such an event happens when it is sent, with or without a listener."""
        return event not in self._plan.activity_at and event not in self._plan.links_from

    def _is_known_to_run(self, end):
        """A link that is chained onto another starts without a command, and only that one's report tells of it."""
        start = self._plan.link_to[end].start
        return start not in self._plan.link_to and len(self._log.deeds[start]) < 2

    def _is_knowable(self, event):
        """Whether all that reached the dispatcher was enough to bound the event's true time."""
        link = self._plan.link_to.get(event)
        if event in self._network.bounced and self._only_marks_a_time(event):
            return False
        if not self._log.deeds[event] and self._has_acks(event) and (event, "cancel") in self._trial.sent_ns:
            return False  # an ack does not say whether the end or its cancel has stopped the step
        if link is None:
            is_hidden = self._is_hidden(event, "dispatch") or self._is_refused_unheard(event)
            return not is_hidden and len(self._log.deeds[event]) < 2
        if not self._log.deeds[event] and link.delay.most_ns >= INFINITY:
            return False  # silence is what was promised, so it does not show that the step was cut short
        if link.timestamped:
            return len(self._log.deeds[event]) < 2
        # A report's arrival is the sum of a start, a duration and a delay. One in its bounds can hide another.
        is_odd = event in self._log.out_of_bounds or event in self._network.hidden_delays
        return not is_odd and self._is_knowable(link.start)

    def _had_to_wait(self, follower, event):
        """Whether the dispatcher knew enough, as it sent the follower, to keep it back."""
        root, link = self._plan.root_of(event), self._plan.link_to.get(event)
        activity = self._plan.activity_at.get(event)
        started = [link.end for link in self._plan.links_from.get(root, ())]
        if self._failed & {root, activity and activity.end, *started, *self._chain_to(event)}:
            return False  # `continue` goes on as if it had ended
        if link and (link.confirmed or link.delay.most_ns == 0):
            return True  # it waits for the report, whatever happens
        if not self._log.out_of_bounds.isdisjoint(self._chain_to(event)) or len(self._log.deeds[root]) > 1:
            return False  # it may go by the bounds alone
        if root in self._network.bounced and self._only_marks_a_time(root):
            return False
        if (root, "dispatch") in self._network.hidden_commands and not self._has_acks(root):
            return False
        if root == "origin":
            return True
        # What follows closely is gone before the lack of a receipt or an ack can show.
        sent_ns, agent = self._trial.sent_ns[root, "dispatch"], self._agent_of(root)
        if (
            self._trial.sent_ns[follower, "dispatch"] < sent_ns
            and self._trial.sent_ns[follower, "dispatch"] in self._trial.strikes
        ):
            return False  # the two were due in one instant, which has no order
        due_ns = sent_ns + self._plan.jitter_of(root) + SLACK_NS
        shows_ns = due_ns + (agent.delay.least_ns if self._has_acks(root) else 0)
        return self._log.time_of(root) <= due_ns or self._trial.sent_ns[follower, "dispatch"] > shows_ns

    def _chain_to(self, event):
        while link := self._plan.link_to.get(event):
            yield event
            event = link.start
