"""A robot for `--world stdio`, with nothing but the standard library. Each of its actions is a pause.

mkfifo reports
dispatcher run examples/tea.yaml --world stdio < reports | python examples/robot.py > reports
"""

import json
import sys
import threading

ACTION_SECONDS = 0.5
seen, done, timers = set(), set(), {}


def report(run, event):
    done.add(event)
    sys.stdout.write(json.dumps({"type": "observe", "run": run, "event": event}) + "\n")
    sys.stdout.flush()


for line in sys.stdin:
    message = json.loads(line)
    run, event = message["run"], message.get("event")
    is_command = message["type"] in ("start", "dispatch")  # links can start at the origin too
    if is_command and (run, event) in seen:
        # Never do a thing twice. The dispatcher may have missed the report, so send that again.
        for finished in done.intersection(message.get("report", [])):
            report(run, finished)
    elif is_command:
        seen.add((run, event))
        print("robot:", event or "origin", message.get("action", ""), file=sys.stderr)
        for end in message.get("report", []):
            timers[end] = threading.Timer(ACTION_SECONDS, report, (run, end))
            timers[end].start()
    elif message["type"] == "cancel" and event in timers:
        timers[event].cancel()
    elif message["type"] == "finish":
        break

# The run is over, or the dispatcher is gone: stop everything.
for timer in timers.values():
    timer.cancel()
