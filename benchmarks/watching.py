"""A live run of 500 jobs, with its console open in Chromium and without."""

import contextlib
import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median, quantiles
from typing import Any

import dispatcher
from benchmarks.live import start_run
from benchmarks.measuring import Bench, Row, shown, slower
from dispatcher.model.utc import parse_utc

ROBOTS, JOBS, STEPS = 10, 500, 4
SPACING_NS = 103_000_000  # between starts
LEAD_NS = 8 * 10**9  # for the page to open
COMMANDS, ROUNDS = 150, 3

# When each job is first listed as running, at the frame that paints it.
_NOTE_STARTS = """() => {
  window.shownAt = {};
  new MutationObserver(() => requestAnimationFrame(() => {
    const running = document.querySelectorAll("#jobs li:has(.running) strong");
    for (const job of running) shownAt[job.textContent] ??= Date.now();
  })).observe(document.getElementById("jobs"), { childList: true, subtree: true });
}"""


def _plan() -> dispatcher.Plan:
    builder = dispatcher.PlanBuilder()
    steps = {f"s{n}": {"agent": "fleet", "lasts": 0.09, **({"after": f"s{n - 1}"} if n else {})} for n in range(STEPS)}
    builder.pool("fleet", [f"r{number}" for number in range(ROBOTS)]).recipe("order", activities=steps)
    for number in range(JOBS):
        builder.job(f"o{number}", recipe="order", start_after=f"{_due_ns(number) // 10**6} ms", end_by=600)
    return builder.build()


def _due_ns(job: int) -> int:
    return LEAD_NS + job * SPACING_NS


@contextlib.contextmanager
def _watched(bench: Bench, browser: Any) -> Iterator[Any]:
    command = [sys.executable, "-m", "dispatcher", "watch", bench.trace, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            with browser.new_page() as page:
                page.goto(process.stdout.readline())
                page.wait_for_selector("#guarantee[data-tone=good]")
                page.evaluate(_NOTE_STARTS)
                yield page
        finally:
            process.kill()


def _round(bench: Bench, plan: dispatcher.Plan, browser: Any) -> tuple[list[float], list[float]]:
    """The lateness of each job's first command at the robot, and with a browser, the time until the page shows it."""
    with start_run(bench, plan, "--quiet", "--tolerance", 5) as process, contextlib.ExitStack() as stack:
        stack.callback(process.kill)
        origin_ns = parse_utc(json.loads(process.stdout.readline())["origin"])
        page = browser and stack.enter_context(_watched(bench, browser))
        listening_ns, arrivals = time.time_ns(), {}
        while len(arrivals) < COMMANDS:
            line, arrival_ns = process.stdout.readline(), time.time_ns()
            name, _, event = json.loads(line).get("event", "").partition(".")
            due_ns = origin_ns + _due_ns(int(name[1:])) if event == "s0.start" else 0
            if due_ns > listening_ns + 10**9:
                arrivals[name] = due_ns, arrival_ns
        lateness = [(arrival_ns - due_ns) / 1e9 for due_ns, arrival_ns in arrivals.values()]
        if not page:
            return lateness, []
        page.wait_for_function("(name) => name in shownAt", arg=name)
        shown_ms = page.evaluate("shownAt")
        return lateness, [shown_ms[name] / 1e3 - arrival_ns / 1e9 for name, (_, arrival_ns) in arrivals.items()]


def _percentile_99(samples: list[float]) -> float:
    return quantiles(samples, n=100)[98]


def console(bench: Bench) -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    plan, alone, watched, delays = _plan(), [], [], []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(ROUNDS):
            alone += _round(bench, plan, None)[0]
            lateness, more = _round(bench, plan, browser)
            watched += lateness
            delays += more
    for label, measure in (("median", median), ("99th percentile", _percentile_99)):
        yield Row(f"a decision until the page shows it, {label}", shown(measure(delays)))
        yield slower(f"lateness of a command while watched, {label}", measure(watched), "unwatched", measure(alone))
