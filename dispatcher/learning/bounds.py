"""New bounds for one pool. They rest on the timings, not on the old durations, so learning again adds nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

from dispatcher.learning.pools import Pool
from dispatcher.learning.timings import Range, Reading, Step, Timing
from dispatcher.model.errors import quote, refusal
from dispatcher.model.parts import Delay
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, LONGEST, MILLISECOND, Time, parse_span

Note = Literal["too_few", "no_limit", "max_unknown", "delay_mixed_in", "apart", "wider"]

_TAIL = 5  # the fewest of the longest waits whose spacing says how the rest go on
_TAIL_STRETCH = 3  # a tail thins out, so what was not seen lies further apart than what was


class Margin(NamedTuple):
    share: float = 0  # of the range's width
    time_ns: int = 0

    def around(self, seen: Range, unit_ns: int) -> Range:
        """Rounded outwards, by at most a fiftieth of the width, to figures that a person would write in that unit."""
        width_ns = seen.most_ns - seen.least_ns
        room_ns = round(self.share * width_ns) + self.time_ns
        grain = _grain(width_ns // 50, unit_ns)
        least_ns, most_ns = (seen.least_ns - room_ns) // grain * grain, -(-(seen.most_ns + room_ns) // grain) * grain
        return Range(min(max(least_ns, 0), LONGEST), min(most_ns, LONGEST))


def _grain(most_ns: int, unit_ns: int) -> int:
    """A power of ten times a hundredth of the unit, or where that is too coarse, times a millisecond."""
    finest_ns = unit_ns // 100 if MILLISECOND <= unit_ns // 100 <= most_ns else MILLISECOND
    return finest_ns * int(10 ** (len(str(most_ns // finest_ns)) - 1))


def parse_margin(value: Time) -> Margin:
    """A bare number above 1 could mean percent or seconds, so it is refused."""
    text = str(value).strip()
    with suppress(ValueError):
        try:
            share = float(text.removesuffix("%"))
        except ValueError:
            return Margin(time_ns=parse_span(value))
        if text.endswith("%") and 0 <= share <= 10_000:
            return Margin(share / 100)
        if 0 <= share <= 1:
            return Margin(share)
    raise refusal("the margin", f"{quote(value)} is neither a share, such as 10% or 0.1, nor a time, such as '5 s'")


@dataclass(frozen=True)
class Estimate:
    """The durations, or the delays, of the steps of one pool. `old` and `new` have each step's bounds."""

    of: Literal["takes", "delay"]
    action: str | None
    old: Mapping[str, Range]
    new: Mapping[str, Range]
    seen: Range | None
    runs: int
    samples: int  # the attempts that were timed well enough to narrow a bound
    blurred: int  # those that were reported, but not timed that well
    unreported: int  # those that were overdue or cut off, and show only a least duration
    too_short: int  # those that surely broke the old bounds
    too_long: int
    notes: tuple[Note, ...]


class _Sample(NamedTuple):
    reading: Reading
    old: Range
    timing: Timing


class Learner:
    def __init__(self, plan: Plan, margin: Margin, enough: int) -> None:
        self.takes: dict[str, Range] = {}  # by the link's end
        self.delays: dict[str, Delay] = {}  # only those that change
        self._plan = plan
        self._margin = margin
        self._enough = enough

    def learn(self, pool: Pool) -> list[Estimate]:
        delays = list(self._learn_delays(pool))  # first, as a duration without a timestamp is read through them
        return [self._learn_durations(pool), *delays]

    def _learn_delays(self, pool: Pool) -> Iterator[Estimate]:
        channels: dict[tuple[str | None, Delay], Pool] = defaultdict(Pool)
        for step, link in pool.links.items():
            activity = self._plan.activity_at.get(link.end)
            is_pooled = activity and len(activity.possible_agents) > 1  # one member's delay says nothing of another's
            if link.delay.most_ns < INFINITY and link.end not in self._plan.links_from and not is_pooled:
                channels[step.agent, step.delay].links[step] = link
        for step, timing in pool.timings:
            if channel := channels.get((step.agent, step.delay)):
                channel.timings.append((step, timing))
        for (_, delay), channel in channels.items():
            old = Range(delay.least_ns, delay.most_ns)
            samples = [_Sample(each, old, timing) for _, timing in channel.timings if (each := _delay_in(timing, old))]
            if not samples:
                continue
            # A fixed delay is a fact, and one of 0 makes followers wait. A report that never came may be a late one.
            may_narrow = old.least_ns < old.most_ns and all(t.outcome != "overdue" for _, t in channel.timings)
            may_narrow &= all(each.timing.delay for each in samples)
            estimate = self._estimate("delay", dict.fromkeys(channel.links, old), samples, may_narrow)
            for step, link in channel.links.items():
                if estimate.new[step.name] != old:
                    self.delays[link.end] = Delay(*estimate.new[step.name])
            yield estimate

    def _learn_durations(self, pool: Pool) -> Estimate:
        def delay_of(step: Step, timing: Timing) -> Delay:
            if timing.step.agent != step.agent:
                return timing.step.delay
            return self.delays.get(pool.links[step].end, step.delay) if step in pool.links else step.delay

        old = {step: step.takes for step in pool.links}
        widest = hull(old)
        samples = [_Sample(_duration_in(t, delay_of(step, t)), old.get(step, widest), t) for step, t in pool.timings]
        reach_ns = _reach([(timing, delay_of(step, timing)) for step, timing in pool.timings])

        notes: list[Note] = ["no_limit"] if widest.most_ns >= INFINITY else []
        if reach_ns or any(timing.outcome == "overdue" for _, timing in pool.timings):
            notes.append("max_unknown")
        if any(t.wait.sharp and not t.duration and _has_width(delay_of(step, t)) for step, t in pool.timings):
            notes.append("delay_mixed_in")
        if pool.is_apart:
            notes.append("apart")
        estimate = self._estimate("takes", old, samples, widest.most_ns < INFINITY, reach_ns, notes)
        self.takes.update((link.end, estimate.new[step.name]) for step, link in pool.links.items())
        return estimate

    def _estimate(
        self,
        of: Literal["takes", "delay"],
        old: dict[Step, Range],
        samples: list[_Sample],
        may_narrow: bool,
        reach_ns: int = 0,
        notes: list[Note] | None = None,
    ) -> Estimate:
        """Without the evidence to narrow them, the old bounds give way only where they broke."""
        notes = notes or []
        readings = [each.reading for each in samples]
        sharp = sum(each.sharp for each in readings)
        too_short = sum(each.most_ns + timing.tolerance_ns < was.least_ns for each, was, timing in samples)
        too_long = sum(each.least_ns - timing.tolerance_ns > was.most_ns for each, was, timing in samples)
        # A sharp reading may be anywhere in its range. Of a blurred one, only what is sure counts.
        least_ns = min((each.least_ns if each.sharp else each.most_ns for each in readings), default=INFINITY)
        most_ns = max((each.most_ns if each.sharp else each.least_ns for each in readings), default=0)
        if may_narrow and sharp >= self._enough:
            new = dict.fromkeys(old, self._with_margin(Range(least_ns, max(most_ns, reach_ns))))
            if len(old) > 1 and any(_width(new[step]) > 3 * _width(was) for step, was in old.items()):
                notes.append("wider")
        else:
            needed = Range(least_ns if too_short else INFINITY, max(most_ns, reach_ns) if too_long else 0)
            new = {step: self._widened(was, needed) for step, was in old.items()}
            if may_narrow:
                notes.insert(0, "too_few")
        return Estimate(
            of,
            next(iter(old)).action,
            {step.name: bounds for step, bounds in old.items()},
            {step.name: bounds for step, bounds in new.items()},
            Range(least_ns, most_ns) if sharp else None,
            len({each.timing.run for each in samples}),
            sharp,
            sum(each.timing.outcome == "reported" and not each.reading.sharp for each in samples),
            sum(each.timing.outcome != "reported" for each in samples),
            too_short,
            too_long,
            tuple(notes),
        )

    def _with_margin(self, seen: Range) -> Range:
        return self._margin.around(seen, self._plan.unit_ns)

    def _widened(self, old: Range, needed: Range) -> Range:
        top_ns = old.most_ns if old.most_ns < INFINITY else old.least_ns
        wide = self._with_margin(Range(min(old.least_ns, needed.least_ns), max(top_ns, needed.most_ns)))
        return Range(
            wide.least_ns if needed.least_ns < old.least_ns else old.least_ns,
            wide.most_ns if needed.most_ns > old.most_ns else old.most_ns,
        )


def hull(ranges: Mapping[Step, Range] | Mapping[str, Range]) -> Range:
    return Range(min(each.least_ns for each in ranges.values()), max(each.most_ns for each in ranges.values()))


def _delay_in(timing: Timing, old: Range) -> Reading | None:
    """Without a timestamp, all that can show is that a report came sooner than the delay alone allows."""
    if timing.delay is None and timing.wait.most_ns + timing.tolerance_ns < old.least_ns:
        return Reading(0, timing.wait.most_ns, True)
    return timing.delay


def _duration_in(timing: Timing, delay: Delay) -> Reading:
    if timing.duration:
        return timing.duration
    wait, soonest_ns = timing.wait, delay.least_ns if delay.least_ns < INFINITY else 0
    most_ns = max(wait.most_ns - soonest_ns, 0) if wait.most_ns < INFINITY else INFINITY
    return Reading(max(wait.least_ns - delay.most_ns, 0), most_ns, wait.sharp and delay.most_ns < INFINITY)


def _reach(timings: list[tuple[Timing, Delay]]) -> int:
    """A guess at the longest duration, if some were cut short beyond all that ended, or else 0.

    It goes by the spacing of the longest that ended, and at most doubles what was seen.
    """
    ended = sorted(each.wait.least_ns - delay.most_ns for each, delay in timings if each.outcome == "reported")
    longest_ns = max([0, *ended[-1:]])
    beyond = [(each.wait.least_ns, delay) for each, delay in timings if each.wait.least_ns - delay.most_ns > longest_ns]
    if not beyond:
        return 0
    sure_ns = max(wait_ns - delay.most_ns for wait_ns, delay in beyond)
    possible_ns = max(wait_ns - delay.least_ns for wait_ns, delay in beyond)
    last = ended[-max(len(beyond), _TAIL) :]
    tail_ns = _TAIL_STRETCH * (sure_ns - last[0]) * len(beyond) // len(last) if last else INFINITY
    return possible_ns + min(tail_ns, possible_ns)


def _width(bounds: Range) -> int:
    return bounds.most_ns - bounds.least_ns


def _has_width(delay: Delay) -> bool:
    return delay.least_ns < delay.most_ns
