"""A robot for `--world stdio`, with nothing but the standard library. Each of its actions is a pause.

mkfifo reports
dispatcher run examples/tea.yaml --world stdio < reports | python examples/robot.py > reports
"""

import json
import math
import sys
import threading
import time
import uuid
from datetime import datetime

ACTION_SECONDS = 0.5
BOOT = uuid.uuid4().hex  # its memory lasts as long as this process
taken = {}  # when each command took effect, by event
reports = {}  # what it has said of each event
timers = {}


def say(**message):
    sys.stdout.write(json.dumps({"run": start["run"], **message}) + "\n")
    sys.stdout.flush()


def report(event, failure=None, may_be_done=False):
    reports[event] = {"type": "fail", "reason": failure, "may_be_done": may_be_done} if failure else {"type": "observe"}
    say(event=event, **reports[event])


def now():
    return (time.time() - datetime.fromisoformat(start["origin"]).timestamp()) * start["speed"]


def carry_out(command, event):
    ends = [f"{command['activity']}.end"] if command.get("phase") == "start" else command.get("report", [])
    if event in taken:  # Never do a thing twice. The dispatcher may have missed the report, so send that again.
        for end in reports.keys() & ends:
            say(event=end, **reports[end])
        return
    taken[event] = now()
    if taken.keys() & ends:  # its end or its cancel came first
        return
    is_forgotten = command.get("received", False)
    if is_forgotten or now() > command.get("latest", math.inf) + start["tolerance"]:
        for end in ends or [event]:
            report(end, "the robot has restarted" if is_forgotten else "the command came too late", is_forgotten)
        return
    print("robot:", event, command.get("action", ""), file=sys.stderr)
    for end in command.get("report", []):
        timers[end] = threading.Timer(ACTION_SECONDS, report, [end])
        timers[end].start()


def stop(end):
    """Returns only when the work has stopped, as that is what the ack of an end or a cancel says."""
    if end in timers:
        timers[end].cancel()
        timers[end].join()
    taken.setdefault(end, now())


for line in sys.stdin:
    message = json.loads(line)
    event = message.get("event")
    if message["type"] == "start":
        start = message
        say(type="hello", boot=BOOT)
        carry_out(message, "origin")  # links can start at the origin too
    elif message["type"] == "dispatch":
        carry_out(message, event)
        say(type="ack", event=event, at=taken[event])
    elif message["type"] == "cancel":
        stop(event)
        say(type="ack", event=event)  # also for a repeat, and for a step that is unknown or over
    elif message["type"] == "finish":
        break

# The run is over, or the dispatcher is gone: stop everything.
for timer in timers.values():
    timer.cancel()
