"""What a run had grounds to believe.

Some things leave no sign: see "What the run cannot detect" in docs/reference/execution.md. They excuse no story.
Each rule is held against an event's true time where the run could know that, and otherwise against the time that
all the signs gave it.
"""

from collections import defaultdict

from dispatcher import INFINITY, records
from tests.campaign.catalog import end_of, name_of, span_ns, start_of
from tests.campaign.timeline import ns

FAILURES = ("failed", "undelivered", "stale")


class Evidence:
    def __init__(self, trial):
        self.trial = trial
        self.story = story = trial.story
        self.log = trial.log
        self.catalog = trial.catalog
        self.result = trial.result
        self.book = trial.book()
        self.tolerance_ns = ns(story.tolerance)
        # A bound may be missed by the tolerance, and each of its two events may be that late and count as on time.
        self.slack_ns = 3 * self.tolerance_ns + 10 * ns(story.hop)
        self.decided = {}  # when the run decided on each command
        self.doubted = {}  # when it said that each may have gone before a power cut
        self.faults = defaultdict(list)  # by event
        self.stopped_ns = trial.over_ns  # its last decision
        for record in trial.records:
            if isinstance(record, records.Dispatched):
                together = (record.event, record.cause) if record.reason == "tied" else (record.event,)
                first_ns = min(map(self.log.sent_ns, together)) if record.may_have_gone else INFINITY
                for event in together if record.may_have_gone else (record.event,):
                    self.decided[event] = min(self.decided.get(event, record.t_ns), first_ns)
            elif isinstance(record, records.Fault):
                self.faults[record.event].append(record)
            elif isinstance(record, records.Recovered):
                self.doubted = dict.fromkeys(record.unrecorded, record.t_ns) | self.doubted
            elif isinstance(record, records.Stopped):
                self.stopped_ns = min(self.stopped_ns, record.t_ns)
        self.recorded = {*self.decided}
        for (event, kind), copies in self.log.copies.items():  # a power cut has lost the records of any others
            if kind == "dispatch" and copies:
                self.decided.setdefault(event, copies[0][0])
        self.decided = dict(sorted(self.decided.items(), key=lambda each: each[1]))

    # What the run did, and was told.

    def decided_ns(self, command):
        return 0 if command == "origin" else self.decided.get(command, INFINITY)

    def stop_sent_ns(self, end):
        return min(self.log.sent_ns(end), self.log.sent_ns(end, "cancel"))

    def failed_ns(self, event, kinds=FAILURES):
        """When the run first said that this event's step had failed."""
        root, found = self.catalog.root(event), INFINITY
        events = {event, root, *self.catalog.ends_from(root), *self.chain_to(event)}
        for each in (*events, *((start_of(event), end_of(event)) if name_of(event) else ())):
            found = min([found, *(fault.t_ns for fault in self.faults.get(each, ()) if fault.kind in kinds)])
        return found

    def words(self, verbs, subject, surely=False):
        """Those that may have been taken, as they were not refused; or those that surely were."""
        said = (word for word in self.log.words if word.verb in verbs and word.subject == subject)
        return [word for word in said if (word.answer.ok if word.answer is not None else not surely)]

    def said_ns(self, verbs, event):
        """When a person first said one of these of this attempt at a step."""
        root = self.catalog.root(start_of(event) if name_of(event) else event)
        subjects = [name_of(event)] if name_of(event) else [event, *self.catalog.ends_from(event)]
        times = (word.t_ns for subject in subjects for word in self.words(verbs, subject))
        begun_ns = min(self.decided_ns(root), self.failed_ns(event, ("stale",)), self.doubted.get(root, INFINITY))
        return min((t_ns for t_ns in times if t_ns >= begun_ns), default=INFINITY)

    def heard(self, kinds, event=None, surely=True):
        """News of this event, or with none, hellos."""
        heard = self.log.heard
        return [e for e in heard if e.news.kind in kinds and e.news.event == event and (e.is_kept or not surely)]

    def hellos(self, event):
        """Those from the event's robot that came before the last decision."""
        robot = self.trial.network.robot_of(self.catalog.agent(event))
        return [each for each in self.heard(("hello",)) if each.robot is robot and each.t_ns < self.stopped_ns]

    def answered_ns(self, command):
        """When the run first read a sign that the robot had this command."""
        signs = (each for each in self.log.heard if each.is_kept and each.news.kind in ("ack", "observe"))
        cancel_ns = min((self.log.sent_ns(end, "cancel") for end in self.catalog.ends_from(command)), default=INFINITY)
        for each in signs:
            is_of_a_cancel = each.news.kind == "ack" and each.news.event != command and each.t_ns >= cancel_ns
            if self.catalog.root(each.news.event) == command and not is_of_a_cancel:
                return each.t_ns
        return INFINITY

    def reboot_told_ns(self, event, boot):
        """When the run had read both this boot of the event's robot, and a later one."""
        boots = [(each.t_ns, each.news.detail) for each in self.hellos(event) if each.news.detail is not None]
        own_ns = min((t_ns for t_ns, each in boots if each == boot), default=INFINITY)
        return max(own_ns, min((t_ns for t_ns, each in boots if each > boot), default=INFINITY))

    def able_ns(self, event, due_ns):
        """By when the run can do what is due then. It may be down, or the event's agent out of reach."""
        for since_ns, until_ns, who in sorted(self.log.absences):
            if who in ("all", "dispatcher", self.catalog.agent(event)) and since_ns <= due_ns + self.slack_ns:
                due_ns = max(due_ns, until_ns + ns(0.5))  # a robot with a boot gets that long to say hello
        return due_ns + self.slack_ns

    def chain_to(self, event):
        while link := self.catalog.link_to(event):
            yield event
            event = link.start

    # What left no sign.

    def is_loss_unseen(self, event, kind):
        """Without acks, a command that is lost or late beyond the broker shows only if its robot then says hello."""
        copies = self.log.hidden_commands.get((event, kind))
        if not copies or self.catalog.has_acks(event):
            return False
        answered_ns = self.answered_ns(event) if kind == "dispatch" else INFINITY  # which settles the matter
        last_hello_ns = max((each.t_ns for each in self.hellos(event) if each.t_ns < answered_ns), default=-1)
        return any(why != "away" or t_ns >= last_hello_ns for t_ns, why in copies)

    def _ack_due_ns(self, command):
        """Before this, nothing can show that a command has not arrived."""
        delay_ns = self.catalog.ack_delays(command)[1] if self.catalog.has_acks(command) else 0
        sent_ns = self.log.sent_ns(command)
        return sent_ns + self.catalog.lag(command) + delay_ns + self.slack_ns

    def _is_concealed(self, command):
        log, catalog = self.log, self.catalog
        if len(log.deeds[command]) > 1 or self.is_loss_unseen(command, "dispatch"):
            return True
        if catalog.only_marks_a_time(command) and command in log.bounced:
            return True  # it counts as happening when it is sent
        if not catalog.has_acks(command):
            return command in log.refused and not any(self.heard(("fail",), end) for end in log.refused[command])
        if not log.deeds[command]:  # an ack does not say whether the end or its cancel has stopped the step
            return (command, "cancel") in log.copies
        # A late command and a quick ack look like a punctual command and a slow ack.
        is_held_up = log.time_of(command) > log.sent_ns(command) + catalog.lag(command) + self.slack_ns  # by the broker
        is_late = is_held_up or (command, "dispatch") in log.hidden_commands
        return is_late and not self.story.stamps_acks and self.answered_ns(command) <= self._ack_due_ns(command)

    # When events happened.

    def true_ns(self, event):
        """Or None. The end of a step that has failed, or is off already, has no time."""
        is_idle = self.catalog.is_stop(event) and self.log.off_ns.get(event, INFINITY) < self.decided.get(event, 0)
        time_ns = self.log.time_of(event)
        has_failed = time_ns is not None and self.catalog.link_to(event) and self.failed_ns(event) <= time_ns
        return None if is_idle or has_failed else time_ns

    def span(self, event):
        """The times that the run may give an event: just the true one, unless that was concealed. Or None."""
        log, link = self.log, self.catalog.link_to(event)
        times = [deed.t_ns for deed in log.deeds[event]] if event != "origin" else [0]
        if link:
            times += self._apparent_ends(link)
        elif event in self.decided and self._is_concealed(event):
            last_ns = max((t_ns for t_ns, _ in log.copies[event, "dispatch"]), default=self.decided[event])
            times += [self.decided[event], last_ns + self.catalog.lag(event)]
            times += [each.t_ns for each in self.heard(("ack",), event, surely=False)]
        is_off_already = self.catalog.is_stop(event) and self.true_ns(event) is None
        is_at_fault = self.catalog.is_stop(event) and self.failed_ns(event) <= self.said_ns(("confirm",), event)
        if (is_off_already or is_at_fault or not (times or link)) and self.said_ns(("confirm",), event) < INFINITY:
            times += [
                0 if is_off_already else self.decided.get(event, 0),
                self.said_ns(("confirm",), event),
            ]  # a person vouches for it
        return (min(times), max(times)) if times else None

    def _apparent_ends(self, link):
        log, start = self.log, self.span(link.start)
        if (confirmed_ns := self.said_ns(("confirm",), link.end)) < INFINITY and not (
            self.catalog.is_manual(link.end) and self.failed_ns(link.end, (*FAILURES, "overdue")) > confirmed_ns
        ):
            return [self.decided.get(self.catalog.root(link.end), 0), confirmed_ns]  # a person vouches for it
        if not start:
            return []
        by_bounds = [start[0] + link.least, start[1] + link.most]
        if not log.deeds[link.end]:
            return by_bounds if link.may_be_silent else []  # silence does not show that it was cut short
        reports = self.heard(("observe",), link.end, surely=False)
        if link.timestamped and reports:  # an error of the clock can hide that it left its bounds
            stamp_ns, error_ns = reports[0].news.detail, link.clock_error
            longest_ns = self.decided.get(link.start, 0) + self.catalog.lag(link.start) + link.most
            is_in_jitter = stamp_ns - error_ns <= longest_ns + self.slack_ns
            stamped = [stamp_ns - error_ns, stamp_ns + error_ns, *by_bounds * is_in_jitter]
            if link.end in log.out_of_bounds or start[0] < start[1]:
                return stamped
            return stamped[:2] if link.end in log.hidden_delays else []
        # A report's arrival is the sum of a start, a duration and a delay. One in its bounds can hide another.
        if link.end in log.out_of_bounds or link.end in log.hidden_delays or start[0] < start[1]:
            return by_bounds + [each.t_ns - link.least_delay for each in reports]
        return []

    def believed_ns(self, event, now_ns):
        """The earliest that the run, as it acts at `now_ns`, may take an event to have happened."""
        log, link = self.log, self.catalog.link_to(event)
        true_ns = INFINITY if log.time_of(event) is None else log.time_of(event)
        if event == "origin":
            return 0
        if now_ns < true_ns:  # a power cut has lost the question, which was asked again later
            true_ns = log.first_asked_ns.get(event, true_ns)
        if self.said_ns(("confirm",), event) <= now_ns and (
            link or event.endswith(".start") or self.failed_ns(event) <= now_ns
        ):
            start = self.catalog.root(start_of(event) if name_of(event) else event)
            return min(true_ns, self.decided_ns(start), self.failed_ns(event))
        # Another link from the same command may fail by itself.
        has_begun = link and log.time_of(self.catalog.root(event)) is not None
        is_a_sibling = has_begun and all(self._own_fault_ns(each) > now_ns for each in self.chain_to(event))
        is_chained_to_a_word = link and any(self.said_ns(("confirm",), e) <= now_ns for e in self.chain_to(link.start))
        is_spared = is_a_sibling or (is_chained_to_a_word and self._own_fault_ns(event) > now_ns)
        if (failed_ns := self.failed_ns(event)) <= now_ns and not is_spared:
            if self._goes_on_without(event):
                return min(true_ns, failed_ns, self.decided_ns(self.catalog.root(event)))
            if link and failed_ns < now_ns:
                return true_ns
        if link:
            by_bounds_ns = self.believed_ns(link.start, now_ns) + self._longest_ns(link, now_ns)
            if link.is_awaited:  # a report at a possible time hides an overrun
                told_ns = min((each.t_ns for each in self.heard(("observe",), event, surely=False)), default=INFINITY)
                soonest_ns = self._unread_since_ns(event, told_ns) - link.most_delay
                by_bounds_ns = max(by_bounds_ns, soonest_ns if told_ns <= now_ns else INFINITY)
            return min(true_ns, by_bounds_ns)
        if event in self.decided and (self._is_concealed(event) or now_ns <= self._ack_due_ns(event)):
            return min(true_ns, self.decided[event] + self.catalog.lag(event))
        refusals = (each.t_ns for end in log.refused.get(event, ()) for each in self.heard(("fail",), end))
        is_unseen = (event, "dispatch") in log.hidden_commands or (
            event in log.refused and min(refusals, default=INFINITY) >= now_ns
        )
        if is_unseen and not self.catalog.has_acks(event):
            return min(true_ns, self.decided_ns(event) + self.catalog.lag(event))  # news may tell, but later
        return true_ns

    def _unread_since_ns(self, event, told_ns):
        """News that is read just after an absence may be as old as that."""
        absences = (each for each in self.log.absences if each[2] in ("all", "dispatcher", self.catalog.agent(event)))
        return min([told_ns, *(since for since, until, _ in absences if since <= told_ns <= until + self.slack_ns)])

    def _own_fault_ns(self, event):
        return min((fault.t_ns for fault in self.faults.get(event, ())), default=INFINITY)

    def _longest_ns(self, link, now_ns):
        """As the plan stood then."""
        keys = self.book.plan_at(now_ns).get("activities", {}).get(name_of(link.end), {})
        return min(span_ns(keys["takes"])[1], link.most) if isinstance(keys.get("takes"), tuple | list) else link.most

    def is_over_by_its_bounds(self, end, now_ns, by_ns):
        """Only a link that may never be reported needs no stop for that."""
        link = self.catalog.link_to(end)
        return bool(link) and link.may_be_silent and self.believed_ns(link.start, now_ns) + link.most <= by_ns

    def _goes_on_without(self, event):
        """Under `continue`, as if the report had come. Never after a NO GO."""
        ends = {event, *self.chain_to(event), *self.catalog.ends_from(self.catalog.root(event))}
        keys = self.catalog.keys(event)
        outers = [f"{name}.end" for name in keys.get("during", ()) if "on_fault" not in keys]  # it has their response
        ends.update(end for end in outers if self.faults.get(end))
        return not self.catalog.is_manual(event) and any(self.catalog.policy(end) == "continue" for end in ends)

    def believed_off_ns(self, end, now_ns):
        """The earliest that the run, as it acts at `now_ns`, may take a step to have stopped."""
        log, catalog = self.log, self.catalog
        times = [log.off_ns.get(end, INFINITY), self.said_ns(("confirm",), end)]
        link = catalog.link_to(end)
        if catalog.is_manual(end):
            times = [self.said_ns(("confirm", "fail", "skip"), end), self.book.left.get(name_of(end), INFINITY)]
            return min(*times, self.failed_ns(end, (*FAILURES, "overdue")))  # no robot has to stop
        if (cancel_ns := log.sent_ns(end, "cancel")) <= now_ns:
            if not catalog.has_acks(end) and (end, "cancel") in log.hidden_commands:
                times.append(cancel_ns + catalog.stops_in(end))  # the world cannot say
            times += [each.t_ns for each in self.heard(("ack",), end, surely=False)]
        elif (link.may_be_silent if link else end in self.decided) and self.failed_ns(end) > now_ns:
            times.append(self.believed_ns(end, now_ns))
        times += [each.t_ns for each in self.heard(("fail",), end, surely=False)]  # its robot says that it has ended
        return min(times)
