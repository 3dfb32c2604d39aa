"""Writes the samples. They are a release's own output, so never record them again to make a test pass.

Copy tests/released into a checkout of the release, and run `python -m tests.released.record` there.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

import dispatcher
import sim
from dispatcher import SECOND, PlanBuilder, Trace, messages, records
from sim.generators import fleet_plan, tight_plan
from tests.released import SAMPLES, interface, outcomes
from tests.released.program import NEW_YEAR_NS, JumpingClock, Robots, kitchen, rehearse, run

ROOT = Path(dispatcher.__file__).parents[1]
COMMAND = [sys.executable, "-m", "dispatcher"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}


def write_plans():
    for source in [*ROOT.glob("configs/*.yaml"), ROOT / "examples/tea.yaml"]:
        shutil.copy(source, "plans")
    for seed in range(16):
        dispatcher.save(tight_plan(seed), f"plans/tight-{seed}.json")
    for robots, steps in ((2, 3), (3, 2)):
        dispatcher.save(fleet_plan(robots, steps), f"plans/fleet-{robots}x{steps}.json")
    labelled = (
        PlanBuilder(labels={"lift": {"agent": "crane", "action": "lift"}, "horn": {"on_fault": "continue"}})
        .link("origin", "warm", 1, 2)
        .link("lift.start", "half", 1, 3)
        .link("half", "lift.end", 2, 4, delay=(0, 2), timestamped=True)
        .link("horn.end", "quiet", 0, 1, delay="never")
        .constraint("warm", "lift.start", 0, 5)
        .constraint("horn.start", "lift.start", 0, 0)
        .constraint("horn.start", "horn.end", 3, 9)
        .constraint("lift.end", "done", 1, 20)
    )
    dispatcher.save(labelled.build(), "plans/labelled.json")


def cases(plan, rng):
    """Two runs within the bounds, and one with each kind of trouble."""
    span = sim.simulate(plan).end_ns / SECOND

    def case(scenario=None, script=(), **options):
        simulator = {"seed": rng.randrange(1000), "durations": rng.choice(("uniform", "extremes", "extremes"))}
        return {"simulator": simulator | {"scenario": scenario}, "script": script, "options": options}

    def moment():
        return round(rng.uniform(0, 0.6) * span, 1)

    link = rng.choice(plan.links)
    overrun = {"duration": link.max_ns // SECOND + max(8, round(span / 4))}
    pause = moment()
    return [
        case(tolerance=0),
        case(),
        case({link.end: rng.choice(({"fail": "jammed"}, {"delay": "inf"}))}),
        case({rng.choice(plan.links).end: {"fail": "jammed"}}, on_fault="continue"),
        case({link.end: overrun}, on_fault="continue", patience=rng.choice((2, 10_000, 10_000))),
        case(script=[[pause, "pause"], [round(pause + 1 + moment(), 1), "resume"]]),
        case(script=[[moment(), "stall", round(1 + moment(), 1)]]),
    ]


def write_schedules():
    lines = []
    for number, path in enumerate(sorted(Path("plans").iterdir())):
        if not dispatcher.check(plan := dispatcher.load(path)):
            continue
        if not path.name.startswith(("tight", "fleet")) or number % 3 == 0:
            dispatcher.compile(plan).save(f"compiled/{path.stem}.json")
        for case in cases(plan, Random(path.name)):
            result, seen = rehearse(plan, case)
            audit = outcomes.audit_to_keep(result, seen, plan)
            lines.append({"plan": path.name, **case, "audit": audit, "schedule": outcomes.schedule(seen)})
    write_lines("schedules.jsonl", lines)


def trace(name, plan, world, script=(), killed_at=None, **options):
    """A kill leaves the file as it was at that moment."""
    path = Path(f"traces/{name}.jsonl")
    clock = options.pop("clock", None) or JumpingClock()
    left = []
    if killed_at is not None:
        clock.call_at(round(killed_at * SECOND), lambda: left.append(path.read_bytes()))
    run(f"plans/{plan}", world, script, clock, trace=path, **options)
    if killed_at is not None:
        path.write_bytes(left[0])
    return path


def kill_command(name, plan, after, *flags):
    """Kills a real `dispatcher run` once the command `after` is in its trace, and answers the commands before it."""
    path = f"traces/{name}.jsonl"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": ENVIRONMENT}
    with subprocess.Popen([*COMMAND, "run", f"plans/{plan}", "--trace", path, *flags], **pipes) as process:
        for line in process.stdout:
            if after in line:
                break
            if "stdio" in flags:
                for event in json.loads(line).get("report", ()):
                    print(json.dumps({"type": "observe", "event": event}), file=process.stdin, flush=True)
        process.kill()


def write_traces():
    trace("sim-finished", "underwater.yaml", sim.Simulator(1))
    trace("sim-aborted", "warehouse.yaml", sim.Simulator(2, {"unload": {"delay": "inf"}}))
    trace("sim-continued", "labelled.json", sim.Simulator(3, {"half": {"fail": "jammed"}}), on_fault="continue")
    trace("sim-killed", "mars-rover.yaml", sim.Simulator(4), killed_at=7000)
    real_time = "--speed", "100", "--tolerance", "100000"
    kill_command("sim-killed-command", "warehouse.yaml", "unload.start", "--seed", "5", *real_time)

    mishaps = [
        [1, "report", "unload.end"],
        [2, "report", "nowhere"],
        [50, "disconnected", "the cable was cut"],
        [55, "reconnected", ["fetch.start"]],
        [120, "pause"],
        [135, "resume"],
        [136, "report", "fetch.end"],
        [150, "stall", 45],
    ]
    trace("robots-finished", "warehouse.yaml", Robots(delay=5, slow_to_send="conveyor.start"), mishaps)
    lost = [[125, "disconnected", "the cable was cut"], [185, "lost", "out of reach"]]
    trace("robots-aborted", "warehouse.yaml", Robots(), lost)
    late = [[3, "fail", "horn.end", "no air"], [8, "report", "lift.end", -5], [9, "report", "lift.end"]]
    trace("robots-continued", "labelled.json", Robots(silent=["lift.end"]), late, on_fault=lambda fault: "continue")
    trace("robots-killed-in-outage", "warehouse.yaml", Robots(), lost, killed_at=130)
    trace("robots-killed-twice", "warehouse.yaml", Robots(), killed_at=60, on_fault="continue")
    later = JumpingClock(NEW_YEAR_NS + 70 * SECOND)
    trace("robots-killed-twice", "warehouse.yaml", Robots(), killed_at=130, clock=later, resume=True)
    torn = trace("robots-killed-writing", "labelled.json", Robots(), killed_at=2.5)
    torn.write_bytes(torn.read_bytes().rpartition(b'"planned_ns"')[0])

    trace("actions-finished", "tea.yaml", kitchen())
    trace("actions-aborted", "tea.yaml", kitchen(trouble="heat"))
    trace("actions-killed", "tea.yaml", kitchen(), killed_at=1.5)

    stdio = "--world", "stdio", "--tolerance", "1000"
    kill_command("stdio-killed", "tea.yaml", "pour.start", *stdio)
    for name, robot in (("finished", [ROOT / "examples/robot.py"]), ("aborted", ["-c", "input(); input(); input()"])):
        command = [*COMMAND, "run", "plans/tea.yaml", "--trace", f"traces/stdio-{name}.jsonl", *stdio]
        with subprocess.Popen([sys.executable, *robot], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            subprocess.run(command, stdin=process.stdout, stdout=process.stdin, env=ENVIRONMENT)


def write_answers():
    lines = []
    for path in sorted(Path("traces").iterdir()):
        seen = list(Trace(path))
        plan = Trace(path).plan
        audit = outcomes.audit_to_keep(dispatcher.audit(path), seen, plan)
        commanded = [each.event for each in seen if isinstance(each, records.Dispatched)]
        causes = {event: [each.event for each in dispatcher.why(path, event)] for event in commanded}
        decisions = dispatcher.replay(path).decisions
        lines.append({"trace": path.stem, "audit": audit, "decisions": decisions, "causes": causes})
    write_lines("answers.jsonl", lines)


def write_interface():
    def command(words, folder="."):
        return subprocess.run([*COMMAND, *words.split()], capture_output=True, text=True, cwd=folder, env=ENVIRONMENT)

    def fields(module, names):
        return {name: " ".join(getattr(module, name).__struct_fields__) for name in names}

    answers = {}
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)
        for words in interface.JSON_COMMANDS:
            done = command(f"{words} --json", folder)
            keys = interface.keys([json.loads(line) for line in done.stdout.splitlines()])
            answers[words] = {"status": done.returncode, "keys": " ".join(sorted(keys))}
    described = {
        "names": {package.__name__: " ".join(package.__all__) for package in (dispatcher, sim)},
        "parameters": {name: " ".join(interface.parameters(name)) for name in interface.callables()},
        "records": fields(records, records.__all__),
        "messages": fields(messages, ("Start", "Dispatch", "Cancel", "Finish")),
        "flags": {name: ", ".join(interface.flags(command(f"{name} --help").stdout)) for name in interface.COMMANDS},
        "json": answers,
    }
    Path("interface.json").write_text(json.dumps(described, indent=1) + "\n")


def write_lines(name, lines):
    Path(name).write_text("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines))


if __name__ == "__main__":
    for folder in ("plans", "compiled", "traces"):
        (SAMPLES / folder).mkdir(parents=True)
    os.chdir(SAMPLES)  # so that no trace names a folder of this computer
    write_plans()
    write_schedules()
    write_traces()
    write_answers()
    write_interface()
