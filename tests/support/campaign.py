"""Late and wrong clocks for a simulated run, and its true times, judged without the project's audit."""

from dataclasses import replace

from msgspec import structs

from dispatcher import SECOND, VirtualClock, check

TOLERANCE = SECOND // 10


class LateClock(VirtualClock):
    """Every timer fires late, by whatever `lateness` returns."""

    def __init__(self, lateness, utc_ns=0):
        super().__init__(utc_ns)
        self.lateness = lateness

    def fire(self):
        self.advance(self.lateness())
        super().fire()


def true_times(result):
    assert all(span.earliest_ns == span.latest_ns for span in result.times.values())
    return {event: span.earliest_ns for event, span in result.times.items()}


def misses(plan, times, tolerance=0):
    gaps = [(each, times[each.end] - times[each.start]) for each in plan.constraints]
    return [(each, gap) for each, gap in gaps if not each.min_ns - tolerance <= gap <= each.max_ns + tolerance]


def with_wrong_clocks(plan):
    wrong = replace(plan, links=tuple(structs.replace(link, clock_error_ns=SECOND // 2) for link in plan.links))
    return wrong if check(wrong) else plan
