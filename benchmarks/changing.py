"""Changes to a live run. The dispatcher is a process, and this one is its robot, which also asks for the changes."""

import json
import os
import select
import subprocess
import time
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from statistics import median, quantiles
from typing import Any, NamedTuple

import dispatcher
from benchmarks.live import start_run
from benchmarks.measuring import Bench, Row, slower, timed
from dispatcher import SECOND
from dispatcher.model.utc import parse_utc

SPEED = 100  # at which ten robots get about 90 commands a second
ORDERS, ORDERS_A_CHANGE = 20_000, 20
_RUN_NS = 4 * SECOND


class Asked(NamedTuple):
    """A change, on the wall clock."""

    sent_ns: int
    answered_ns: int

    @property
    def seconds(self) -> float:
        return (self.answered_ns - self.sent_ns) / SECOND


class Robot:
    """Reports each link that it is told to, `taking` so many nanoseconds of real time."""

    def __init__(self, process: subprocess.Popen[bytes], taking: Callable[[str], int]) -> None:
        self.arrivals: dict[str, int] = {}
        self.changes: list[Asked] = []
        self.origin_ns = 0
        self._process = process
        self._taking = taking
        self._reports: list[tuple[int, str]] = []
        self._unread = b""
        self._asked_ns: int | None = None
        self.work_while(lambda: not self.origin_ns)

    def amend(self, activities: dict[str, Any]) -> None:
        """Works on until the answer comes."""
        self._asked_ns = time.time_ns()
        self._say(type="amend", id=str(len(self.changes)), change={"add": {"activities": activities}})
        self.work_while(lambda: self._asked_ns is not None)

    def work_for(self, span_ns: int) -> None:
        until_ns = time.time_ns() + span_ns
        self.work_while(lambda: time.time_ns() < until_ns)

    def work_while(self, is_wanted: Callable[[], bool]) -> None:
        pipe, reports = self._process.stdout, self._reports
        while is_wanted():
            while reports and reports[0][0] <= time.time_ns():
                self._say(type="observe", event=heappop(reports)[1])
            wait = max(reports[0][0] - time.time_ns(), 0) / SECOND if reports else 0.01
            if select.select([pipe], [], [], wait)[0]:
                data, now = os.read(pipe.fileno(), 1 << 16), time.time_ns()
                assert data, "the run has ended"
                *lines, self._unread = (self._unread + data).split(b"\n")
                for line in lines:
                    self._hear(json.loads(line), now)

    def _hear(self, message: dict[str, Any], now: int) -> None:
        if message["type"] == "start":
            self.origin_ns = parse_utc(message["origin"])
        elif message["type"] == "amended":
            assert message["ok"], message["reason"]
            self.changes.append(Asked(self._asked_ns, now))
            self._asked_ns = None
        else:
            assert message["type"] == "dispatch", message
            self.arrivals[message["event"]] = now
            for end in message.get("report", ()):
                heappush(self._reports, (now + self._taking(end), end))

    def _say(self, **message: Any) -> None:
        os.write(self._process.stdin.fileno(), json.dumps(message).encode() + b"\n")


def _fleet_at_work(bench: Bench, plan: dispatcher.Plan, is_changed: bool) -> tuple[list[Asked], list[float]]:
    """The changes, and the lateness of the commands: of those that were due during a change, if there were any."""

    def taking(end: str) -> int:
        link = plan.link_to[end]
        return ((link.min_ns + link.max_ns) // 2 + link.delay.least_ns) // SPEED

    options = "--allow-amend", "--speed", SPEED, "--tolerance", "30 s"
    with start_run(bench, plan, *options) as process:
        robot = Robot(process, taking)
        while time.time_ns() - robot.origin_ns < _RUN_NS:
            robot.work_for(SECOND // 20)
            if is_changed:
                robot.amend({f"extra{len(robot.changes)}": {"takes": [1, 2], "after": plan.links[-1].end}})
        process.kill()
    late = []
    for record in map(json.loads, bench.trace.read_bytes().split(b"\n")[1:-1]):
        if record["type"] == "dispatched" and record["planned_ns"] and record["event"] in robot.arrivals:
            due_ns = robot.origin_ns + record["planned_ns"] // SPEED
            if not is_changed or any(each.sent_ns <= due_ns <= each.answered_ns for each in robot.changes):
                late.append((robot.arrivals[record["event"]] - due_ns) / SECOND)
    return robot.changes, late


def changes(bench: Bench) -> Iterator[Row]:
    """The fleet that runs is a little longer, so that it never has fewer than 10,001 events to go."""
    to_go, plan = (dispatcher.load(bench.fleet(size)) for size in ("10x500", "10x550"))
    answers, compiles, disturbed, undisturbed = [], [], [], []
    for _ in range(3):
        undisturbed += _fleet_at_work(bench, plan, False)[1]
        asked, late = _fleet_at_work(bench, plan, True)
        answers += [each.seconds for each in asked]
        disturbed += late
        compiles.append(timed(lambda: dispatcher.compile(to_go)))
    yield slower("answer a change, with 10,001 events to go", median(answers), "compiling them", median(compiles))
    for label, measure in (("median", median), ("99th percentile", lambda each: quantiles(each, n=100)[98])):
        yield slower(f"lateness meanwhile, {label}", measure(disturbed), "undisturbed", measure(undisturbed))


def _megabytes(process: subprocess.Popen[bytes]) -> float:
    return int(Path(f"/proc/{process.pid}/status").read_text().partition("VmRSS:")[2].split()[0]) / 1024


def orders(bench: Bench) -> Iterator[Row]:
    """Each order is one step for one of ten agents, after that agent's last."""
    numbers, sizes = count(), []

    def order(number: int) -> tuple[str, dict[str, Any]]:
        after = {"after": f"order{number - 10}"} if number >= 10 else {}
        return f"order{number}", {"agent": f"robot{number % 10}", "takes": [0, 60], "end_by": "now + 1 h", **after}

    with start_run(bench, dispatcher.PlanBuilder().build(), "--allow-amend", "--stay-open") as process:
        robot = Robot(process, lambda end: 0)
        for _ in range(ORDERS // ORDERS_A_CHANGE):
            robot.amend(dict(order(next(numbers)) for _ in range(ORDERS_A_CHANGE)))
            robot.work_while(lambda: len(robot.arrivals) < len(robot.changes) * ORDERS_A_CHANGE)
            sizes.append(_megabytes(process))
        process.kill()
    tenth = len(sizes) // 10
    first, last = (median(each.seconds for each in part) for part in (robot.changes[:tenth], robot.changes[-tenth:]))
    yield slower(f"answer a change, at the end of {ORDERS:,} orders", last, "at the beginning", first)
    before, after = median(sizes[:tenth]), sizes[-1]
    yield Row("memory then", f"{after:.0f} MB", f"at the beginning {before:.0f} MB", f"{after / before:.2f}x")
