"""The keys of a plan file, and how each one's value is read.

A key of an agent or a label is kept in the field of that name in `Agent` or `Activity`, with `_ns` added for a time.
Plans, recipes, changes and saved files all go by that rule.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, get_args

from dispatcher.formats.document import (
    Converters,
    anything,
    exact_data,
    flag,
    is_flag,
    is_null,
    mapping,
    name,
    names,
    sequence,
)
from dispatcher.formats.strictness import check_new_name, likely_mistake
from dispatcher.model import limits
from dispatcher.model.conditions import NOT_TAKEN
from dispatcher.model.dates import since
from dispatcher.model.errors import quote, suggestion
from dispatcher.model.parts import DONE, FAILED, Activity, Agent, Always, Delay, OnStale, Pooling, Response, Retry
from dispatcher.model.times import INFINITY, LONGEST, SECOND, parse_time, parse_unit, show
from dispatcher.model.utc import is_date, parse_date

VERSION = 1
_NOW = re.compile(r"\s*now\s*(?:([-+\N{MINUS SIGN}])\s*([\d.].*))?", re.IGNORECASE | re.DOTALL)
_TWO_NUMBERS = re.compile(r"\s*(\d+),(\d+)\s*([a-z]*)\s*", re.IGNORECASE)


class Moment(int):
    """A time that was written with `now` or as a date, and so can only count from the origin."""

    date: datetime | None = None

    @property
    def spelling(self) -> str:
        return "a date" if self.date else "'now'"


def version(value: Any) -> int:
    if str(value).strip() not in (str(VERSION), f"{VERSION}.0"):
        raise ValueError(f"this release reads plans of version {VERSION}, not {quote(value)}")
    return VERSION


def unit(value: Any) -> int:
    return parse_unit(name(value))


def unit_in(record: dict[Any, Any], default: int = SECOND) -> int:
    """Looks ahead for the unit, which every time depends on. A wrong one is reported with the rest."""
    written = [item for key, item in record.items() if str(key).strip().lower() == "unit"]
    try:
        return unit(written[0]) if written else default
    except ValueError:
        return default


def one_of(*words: str) -> Callable[[Any], str]:
    def word(value: Any) -> str:
        if (found := name(value).strip().lower()) not in words:
            raise ValueError(f"expected {', '.join(words[:-1])} or {words[-1]}")
        return found

    return word


def cost(value: Any) -> float:
    try:
        number = float(value) if isinstance(value, str | int | float | Decimal) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not 0 < number <= 1e9 or isinstance(value, bool):
        raise ValueError("expected a number above 0, and at most 1e9")
    return number


def question(value: Any) -> str:
    if not isinstance(value, str) or is_flag(value) or value.strip().lower() in ("", "none", "null", "~"):
        raise ValueError("expected the text that the person is shown, such as 'GO for drill?'")
    return name(value)


def _by_name(value: Any, convert: Callable[[Any], Any], expected: str) -> tuple[tuple[str, Any], ...]:
    if not isinstance(value, dict) and not is_null(value):
        raise ValueError(f"expected a mapping from {expected}")
    found = {name(key): convert(item) for key, item in mapping(value).items()}
    if len(found) < len(mapping(value)):
        raise ValueError("a name is given twice, in two Unicode spellings")
    return tuple(found.items())


def inputs(value: Any) -> tuple[tuple[str, str], ...]:
    return _by_name(value, name, "each input's name to an activity, such as {docs: search}")


def _outcome(value: Any) -> str:
    """YAML and Python may both make a flag of `true`."""
    return str(value).lower() if isinstance(value, bool) else name(value)


def _some_outcomes(value: Any) -> tuple[str, ...]:
    if isinstance(value, str) and "," in value:
        raise ValueError(f"{quote(value)} is read as one outcome: put several in a list")
    found = tuple(map(_outcome, value if isinstance(value, list | tuple) else [value]))
    if not 0 < len(found) <= limits.OUTCOMES:
        raise ValueError(f"expected from 1 to {limits.OUTCOMES} outcomes")
    if len(set(found)) < len(found):
        raise ValueError("an outcome is given twice")
    return found


def outcomes(value: Any) -> tuple[str, ...]:
    found = () if is_null(value) else _some_outcomes(value)
    for each in found:
        check_new_name(each)
        if each in (DONE, FAILED, NOT_TAKEN):
            raise ValueError(f"every step can be {quote(each)} already: give this outcome another name")
    return found


def when(value: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    return _by_name(value, _some_outcomes, "each step to its outcome, such as {probe: wet}")


def always(value: Any) -> Always | None:
    if not isinstance(value, dict):
        if not is_flag(value) and not isinstance(value, bool):
            raise ValueError("expected true, false or {once: STEP}")
        return Always() if flag(value) else None
    return Always(name(_keys_of(value, "once")["once"]))


def _keys_of(value: dict[Any, Any], required: str, *others: str) -> dict[str, Any]:
    got, known = {str(key).strip().lower(): item for key, item in value.items()}, (required, *others)
    if unknown := sorted(got.keys() - {*known}):
        hint = suggestion(unknown[0], known) or f"; the keys here are {', '.join(known)}"
        raise ValueError(f"unknown key {quote(unknown[0])}{hint}")
    if len(got) < len(value):
        raise ValueError("a key is given twice")
    if required not in got:
        raise ValueError(f"the key {quote(required)} is missing")
    return got


def uses(value: Any) -> dict[str, int]:
    """How many units of each."""
    if isinstance(value, dict) or (isinstance(value, list | tuple) and any(isinstance(e, dict) for e in value)):
        parts = [
            each if isinstance(each, dict) else {each: 1} for each in ([value] if isinstance(value, dict) else value)
        ]
        amounts = [each for part in parts for each in _by_name(part, count_of_units, "resources")]
    else:
        amounts = [(each, 1) for each in names(value)]
    if isinstance(value, str) and "," in value:
        likely_mistake(f"{quote(value)} is read as one name: put several in a list, or this one in quotes in a list")
    if len(amounts) > limits.USES:
        likely_mistake(f"names more than the limit of {limits.USES:,} resources")
    if len(found := dict(amounts)) < len(amounts):
        twice = Counter(each for each, _ in amounts).most_common(1)[0][0]
        likely_mistake(f"{quote(twice)} is named twice: for two units, write {{{twice[:80]}: 2}}")
    return found


def _whole_number(value: Any, least: int, most: int, expected: str) -> int:
    count = re.fullmatch(r"([0-9]{1,9})(\.0)?", str(value).strip())
    if not count or not least <= int(count[1]) <= most:
        raise ValueError(f"expected {expected} from {least} to {most:,}")
    return int(count[1])


def count_of_units(value: Any) -> int:
    return _whole_number(value, 1, limits.UNITS, "a whole number")


def units(value: Any) -> tuple[tuple[str, int], ...]:
    return tuple((name(key), number) for key, item in mapping(value).items() for number in unit_numbers(item))


def unit_numbers(value: Any) -> tuple[int, ...]:
    return tuple(map(count_of_units, value if isinstance(value, list | tuple) else [value]))


def count_of_jobs(value: Any) -> int:
    return _whole_number(value, 1, limits.EVENTS // 2, "a whole number")


class Again(NamedTuple):
    when: tuple[tuple[str, tuple[str, ...]], ...]
    most: int


def again(value: Any) -> Again:
    if not isinstance(value, dict):
        raise ValueError("expected a mapping such as {when: {check: bad}, max: 1}")
    got = _keys_of(value, "when", "max")
    if not (outcomes := when(got["when"])):
        raise ValueError("its 'when' names no outcome")
    return Again(outcomes, _whole_number(got.get("max", 1), 0, limits.RETRIES, "a max"))


def _retries(value: Any) -> int:
    return _whole_number(value, 0, limits.RETRIES, "a whole number of retries,")


class Fields:
    """Converters for each kind of record, in a file whose bare numbers count in `unit_ns`.

    Only a change has a `now_ns`. Without `origin_utc_ns`, a date gives the widest bound, until it is counted from one.
    """

    def __init__(self, unit_ns: int, now_ns: int | None = None, origin_utc_ns: int | None = None) -> None:
        self.has_read_now = False
        self.has_read_date = False
        self._origin = origin_utc_ns
        self._now = now_ns
        self._unit = unit_ns
        self._most = LONGEST // unit_ns
        ends = {"from": name, "to": name}
        reports: Converters = {"delay": self.delay, "timestamped": flag, "confirmed": flag, "clock_error": self.span}
        reports = {**reports, "lossy": flag}
        faults = {"on_fault": one_of(*get_args(Response)), "patience": self.span}
        lateness = {"jitter": self.span, "stops_in": self.span}
        self.agent = {**reports, **lateness, "acks": flag, "vda5050": lambda value: value, "notes": anything}
        bounds: Converters = {"min": self.moment, "max": partial(self.moment, widest=LONGEST)}
        self.link: Converters = {**ends, **bounds, **reports, **faults, "timeout": self.span, "notes": anything}
        self.constraint: Converters = {
            **ends,
            "min": self.lower,
            "max": self.upper,
            "elastic": flag,
            "cost": cost,
            "fixed": flag,
            "resource": name,
            "job": name,
            "notes": anything,
        }
        label: Converters = {
            "agent": name,
            "action": exact_data,
            "uses": uses,
            "units": units,
            **lateness,
            "external_report": flag,
            "repeatable": flag,
            **faults,
            "on_stale": one_of(*get_args(OnStale)),
            "retry": self.retry,
            "inputs": inputs,
            "manual": question,
            "outcomes": outcomes,
            "if_silent": _outcome,
            "when": when,
            "optional": flag,
            "always": always,
            "notes": anything,
        }
        # What a plan in core form says in place of `agent: POOL` and `jobs`.
        self.label = {**label, "pool": self.pooling, "job": name, "batch": name, "optional_with": name}
        self.activity: Converters = {
            "takes": self.durations,
            "lasts": self.duration,
            "after": self.after,
            "during": names,
            "start_after": self._since_origin(self.lower),
            "end_by": self._since_origin(self.upper),
            "timeout": self.span,
            **reports,
            **label,
        }
        self.hold: Converters = {"resource": name, **ends, "unit": unit_numbers, "amount": count_of_units}
        self.hold = {**self.hold, "pool": name}
        self.for_its_steps: Converters = {
            key: self.activity[key] for key in ("after", "start_after", "end_by", "when", "optional", "always")
        }
        self.job: Converters = {
            "recipe": name,
            "with": lambda value: exact_data(mapping(value)),
            "count": count_of_jobs,
            "in_turn": flag,
            "every": self.span,
            "again": again,
            **self.for_its_steps,
            "notes": anything,
        }
        self.recipe: Converters = {
            "activities": mapping,
            "constraints": sequence,
            "holds": sequence,
            "unit": unit,
            "notes": anything,
        }
        self.collections: Converters = {
            "resources": mapping,
            "holds": sequence,
            "activities": mapping,
            "contingent": sequence,
            "constraints": sequence,
            "events": sequence,
            "agents": mapping,
            "labels": mapping,
            "pools": mapping,
            "recipes": mapping,
            "jobs": mapping,
        }
        self.plan = {
            "version": version,
            **self.collections,
            "order": mapping,
            "unit": unit,
            "jitter": self.span,
            "eager": flag,
            "name": lambda value: None if value in (None, "") else name(value),
            "notes": anything,
            "$schema": name,
        }

    @property
    def unit_ns(self) -> int:
        return self._unit

    def in_unit(self, unit_ns: int) -> "Fields":
        return self if unit_ns == self._unit else Fields(unit_ns, self._now, self._origin)

    def later(self, time: int, by_ns: int, widest: int = 0) -> int:
        """A time since the origin, moved on. A date stays one."""
        if abs(time) >= INFINITY:
            return time
        if isinstance(time, Moment) and time.date:
            zone = time.date.tzinfo
            return self._dated(
                (time.date.astimezone(UTC) + timedelta(microseconds=by_ns / 1000)).astimezone(zone), widest
            )
        if time + by_ns > LONGEST:
            raise ValueError("this comes to a time beyond the limit of 10 years")
        return time + by_ns

    def time(self, value: Any) -> int:
        if type(value) is int and -self._most <= value <= self._most:
            return value * self._unit
        return parse_time(value, self._unit)

    def moment(self, value: Any, widest: int = 0) -> int:
        """A time that may be written as a date, as `now`, or as `now + T`."""
        if type(value) is int:
            return self.time(value)
        if is_date(value):
            return self._dated(parse_date(value), widest)
        if not isinstance(value, str) or not (found := _NOW.fullmatch(value)):
            return self.time(value)
        if self._now is None:
            raise ValueError("'now' has a meaning only in a change to a run")
        self.has_read_now = True
        offset = self.span(found[2]) if found[2] else 0
        time = self._now + offset if found[1] == "+" else self._now - offset
        if time > LONGEST:
            raise ValueError(f"{quote(value)} is beyond the limit of 10 years")
        return Moment(time)

    def _dated(self, date: datetime, widest: int) -> Moment:
        self.has_read_date = True
        moment = Moment(widest if self._origin is None else since(self._origin, date))
        moment.date = date
        return moment

    def _since_origin(self, convert: Callable[[Any], int]) -> Callable[[Any], int]:
        def unambiguous(value: Any) -> int:
            if isinstance(value, str) and re.match(r"\s*\+\s*\d", value):
                raise ValueError(f"{quote(value)} is ambiguous: put 'now' before it, or leave out the +")
            return convert(value)

        return convert if self._now is None else unambiguous

    def span(self, value: Any) -> int:
        if not 0 <= (time := self.time(value)) < INFINITY:
            raise ValueError("must be finite and not negative")
        return time

    def lower(self, value: Any) -> int:
        if (time := -INFINITY if is_null(value) else self.moment(value)) == INFINITY:
            raise ValueError("a minimum cannot be infinite")
        return time

    def upper(self, value: Any) -> int:
        if (time := INFINITY if is_null(value) else self.moment(value, LONGEST)) == -INFINITY:
            raise ValueError("a maximum cannot be minus infinity")
        return time

    def delay(self, value: Any) -> Delay:
        pair = _pair(value) if isinstance(value, list | tuple) else (_one_time(value),) * 2
        delay = Delay(*(INFINITY if _is_never(each) else self.time(each) for each in pair))
        if not 0 <= delay.least_ns <= delay.most_ns:
            raise ValueError(f"needs 0 <= least <= most, not {show(delay.least_ns)} and {show(delay.most_ns)}")
        return delay

    def duration(self, value: Any) -> tuple[int, ...]:
        """One time, or two."""
        if not isinstance(value, list | tuple):
            return (self.span(_one_time(value)),)
        least, most = _pair(value)
        if isinstance(longest := self.upper(most), Moment):
            raise ValueError(f"is a duration, and {longest.spelling} is a time since the origin")
        return self.span(least), longest

    def durations(self, value: Any) -> tuple[int, ...] | dict[str, tuple[int, ...]]:
        """One for all agents, or one for each."""
        if not isinstance(value, dict):
            return self.duration(value)
        if not 0 < len(value) <= limits.UNITS or {str(key).lower() for key in value} <= {"min", "max"}:
            raise ValueError("expected [least, most], or such a pair for each agent")
        return dict(_by_name(value, self.duration, "each agent to its duration"))

    def pooling(self, value: Any) -> Pooling:
        got = _keys_of(mapping(value), "members", "name", "takes", "stated")
        members, takes = names(got["members"]), [self.duration(each) for each in sequence(got.get("takes"))]
        if not members or len(takes) not in (0, len(members)):
            raise ValueError("expected some members, and no takes or one for each")
        pool = name(got["name"]) if "name" in got else None
        return Pooling(pool, members, tuple((each[0], each[-1]) for each in takes), names(got.get("stated")))

    def retry(self, value: Any) -> Retry | None:
        if not isinstance(value, dict):
            value = {"max": 0 if is_null(value) else value}
        got = _keys_of(value, "max", "wait", "proved")
        retry = Retry(_retries(got["max"]), self.span(got.get("wait", 0)), flag(got.get("proved", False)))
        return retry if retry.most else None

    def after(self, value: Any) -> list[tuple[str, int, int]]:
        """Each predecessor with its window."""
        if isinstance(value, list | tuple):
            return [each for item in value for each in self.after(item)]
        if not isinstance(value, dict):
            return [(each, 0, INFINITY) for each in names(value)]
        windows = {name(key): _pair((0, None) if is_null(item) else item) for key, item in value.items()}
        if len(windows) < len(value):
            raise ValueError("a name is given twice, in two Unicode spellings")
        return [(key, 0 if is_null(low) else self.lower(low), self.upper(high)) for key, (low, high) in windows.items()]


def _fields_by_key(record: type[Activity | Agent], keys: Converters) -> dict[str, str]:
    by_name = {field.removesuffix("_ns"): field for field in record.__struct_fields__} | {"pool": "pooling"}
    return {key: by_name[key] for key in keys}


AGENT_FIELDS = _fields_by_key(Agent, Fields(SECOND).agent)
LABEL_FIELDS = _fields_by_key(Activity, Fields(SECOND).label)


def _is_never(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() == "never"


def _one_time(value: Any) -> Any:
    """Where a range may stand, a comma may part two times. Only in the likes of `1,5 s` is it surely a decimal one."""
    found = _TWO_NUMBERS.fullmatch(value) if isinstance(value, str) else None
    if found and float(found[1]) <= float(found[2]) and not (found[3] and len(found[2]) == 1):
        least, most = (f"{number} {found[3]}".strip() for number in found.group(1, 2))
        likely_mistake(f"{quote(value)} is read as one number: write {found[1]}.{most} or [{least}, {most}]")
    return value


def _pair(value: Any) -> tuple[Any, Any]:
    if isinstance(value, list | tuple) and len(value) == 2:
        return value[0], value[1]
    commas = isinstance(value, list) and len(value) > 2
    raise ValueError("expected [least, most]" + ("; inside [ ] write decimals with a point" if commas else ""))
