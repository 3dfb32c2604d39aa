"""The world moves while a proof is made. This tells the new schedule what has happened since."""

from collections.abc import Sequence

from dispatcher.executive import records as r
from dispatcher.executive.course import Course
from dispatcher.executive.proof import Proof
from dispatcher.executive.theorem_9 import EAGER, UNOBSERVED, assumed_at, counts_from
from dispatcher.model.plan import ORIGIN

# Anything else, such as a fault or a pause, changes what there is to prove.
_ROUTINE = (r.Dispatched, r.Reported, r.Buffered, r.Assumed, r.Ignored, r.Missing, r.Considered)


def catch_up(proof: Proof, since: Sequence[r.Record], course: Course, now: int) -> bool:
    """Whether the proof's strategy would have sent the same commands. Only then may the run take its schedule."""
    situation, schedule = proof.situation, proof.schedule
    facts, leeway_ns = course.facts, course.leeway_ns
    lateness_ns = situation.tolerance_ns // 2
    rest = schedule.plan

    def start_links(event: str, counts_ns: int) -> None:
        for link in rest.links_from.get(event, ()):
            if link.end not in situation.past:
                schedule.open_window(link.end, counts_ns)

    def assume_until(time_ns: int) -> None:
        for end, window in schedule.windows.items():
            assumed_ns = assumed_at(window, window.closes_ns)
            if assumed_ns is not None and assumed_ns <= time_ns and not schedule.has_time(end):
                schedule.fix(end, max(assumed_ns, rest.elapsed_ns))

    schedule.fix(ORIGIN, rest.elapsed_ns)
    start_links(ORIGIN, 0)
    for record in since:
        if not isinstance(record, _ROUTINE):
            return False
        if type(record) is r.Dispatched:
            assume_until(record.t_ns)
            due_ns = schedule.take_sent(record.event, facts.commands)
            if due_ns is None or not due_ns <= record.t_ns or record.counts_ns - due_ns > lateness_ns:
                return False
            schedule.fix(record.event, max(record.counts_ns, due_ns))
            start_links(record.event, max(record.counts_ns, due_ns))
        elif type(record) is r.Reported and (step := facts.steps.get(record.event)) and step.report is record:
            if record.event in proof.dormant or record.event in proof.given_up or step.unread_ns:
                return False
            window = schedule.windows.pop(record.event, None)
            if window and window.treatment >= EAGER:
                schedule.take_early(proof.plan.link_to[record.event], window, record, leeway_ns)
            elif window and window.treatment != UNOBSERVED and not schedule.has_time(record.event):
                counts_ns = counts_from(window, proof.plan.link_to[record.event], record, leeway_ns)
                schedule.fix(record.event, counts_ns)
                start_links(record.event, counts_ns)
    if not since:
        return True
    assume_until(now)
    due_ns = schedule.next_due()
    return course.is_paused or due_ns is None or now - due_ns <= lateness_ns
