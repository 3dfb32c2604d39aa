"""The room that is left around what was seen."""

from contextlib import suppress
from typing import NamedTuple

from dispatcher.learning.timings import Range
from dispatcher.model.errors import quote, refusal
from dispatcher.model.times import LONGEST, MILLISECOND, Time, parse_span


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
