"""An operator's commands, against runs in other processes. The test plays the robots, over stdio."""

import getpass
import json
import os
import shlex
from pathlib import Path

import pytest

from dispatcher import Trace, records, replay
from dispatcher.control import client
from tests.support.command import dispatcher
from tests.support.mosquitto import next_of, tell

STDIO = "--world", "stdio"
DRIVE = """
unit: min
activities:
  drive: {takes: [0, 20]}
  pano: {takes: [0, 10], after: drive, end_by: 60}
"""
JAM = """
activities:
  pick: {takes: [0, 600]}
  pack: {takes: [0, 600], after: pick}
  sweep: {takes: [0, 600]}
"""


def change(name, text):
    Path(name).write_text(f"version: 1\nchange:\n  {text}\n")
    return name


def answer(done):
    return done.returncode, json.loads(done.stdout)


def recorded(kind):
    return [each for each in Trace("run.jsonl") if isinstance(each, kind)]


def do(run, *steps):
    for step in steps:
        run.hear(type="dispatch", event=f"{step}.start")
        run.say(type="observe", event=f"{step}.end")


def test_the_command_that_the_run_prints_gives_the_go(live, cli):
    plan = """
activities:
  the poll: {takes: [0, inf], manual: "GO for drill?"}
  drill: {takes: [0, 600], after: the poll}
"""
    run = live(plan, *STDIO, "--quiet")
    assert any("the poll asks: GO for drill?" in line for line in run.process.stderr)
    printed = run.process.stderr.readline().strip()
    shown = cli("status", "run.jsonl").stdout
    assert "the poll asks: GO for drill?" in shown and printed in shown
    assert client.status(run.trace)["windows"]["drill"]["start"][1] == "inf"
    assert not [each for each in recorded(records.Dispatched) if each.event == "drill.start"]

    assert cli(*shlex.split(printed)[1:], "--by", "flight").returncode == 0
    assert run.hear(type="dispatch")["event"] == "drill.start"
    run.say(type="observe", event="drill.end")
    assert run.end().returncode == 0
    assert [(each.verb, each.by) for each in recorded(records.Told)] == [("confirm", "flight")]


def test_a_jam_is_held_until_it_is_retried(live, cli):
    run = live(JAM + "constraints: [{from: origin, to: pack.end, max: 1 h}]", *STDIO, "--on-fault", "hold")
    run.hear(event="pick.start")
    run.say(type="fail", event="pick.end", reason="jammed")
    assert "jammed" in run.wait_for(pick="held", pack="waiting", sweep="running")["asks"]["pick"]
    assert "At risk:\n  pack.end must come by" in cli("status", "run.jsonl").stdout
    run.say(type="observe", event="sweep.end")

    assert cli("tell", "run.jsonl", "retry", "pick").returncode == 0
    assert run.hear(event="pick@2.start").items() >= {"activity": "pick", "attempt": 2}.items()
    run.say(type="observe", event="pick@2.end")
    do(run, "pack")
    printed = run.end().stderr
    assert "dispatcher tell run.jsonl retry pick" in printed and "AT RISK" in printed
    assert answer(cli("status", "run.jsonl", "--json"))[1]["activities"]["pack"] == "done"
    assert recorded(records.Amended)[0].by == getpass.getuser()


def test_a_skip_costs_one_job_and_the_summary_names_it(live, cli):
    run = live(JAM, *STDIO, "--on-fault", "skip")
    run.hear(event="pick.start")
    run.say(type="fail", event="pick.end", reason="jammed")
    run.wait_for(pack="skipped")
    run.say(type="observe", event="sweep.end", value={"bags": 3})
    ended = run.end()
    assert ended.returncode == 1
    assert any("skipped: " in line and "pack" in line for line in ended.stderr.splitlines()[-4:])
    _, audit = answer(cli("trace", "audit", "run.jsonl", "--json"))
    assert "pack" in audit["skipped"] and "sweep" not in audit["skipped"]
    assert audit["values"] == {"sweep": {"bags": 3}}


def test_changes_are_tried_refused_and_accepted(live, cli):
    run = live(DRIVE, *STDIO)
    more = change("more.yaml", "add: {activities: {drill: {takes: [0, 15], after: pano, end_by: now + 50 min}}}")
    tight = change("tight.yaml", "set: {pano: {end_by: 25}}")

    status, tried = answer(cli("amend", "run.jsonl", more, "--dry-run", "--json"))
    assert (status, tried["ok"], tried["revision"]) == (0, True, 0)
    assert 45 * 60 <= tried["finish"][1] < 46 * 60
    assert " min. Nothing was changed" in cli("amend", "run.jsonl", more, "--dry-run").stdout

    status, refused = answer(cli("amend", "run.jsonl", tight, "--json"))
    assert (status, refused["ok"], refused["revision"]) == (1, False, 0)
    assert "pano.end" in refused["conflict"]["text"]
    assert "pano.end comes 0 min to 10 min after pano.start" in cli("amend", "run.jsonl", tight).stdout
    assert not recorded(records.Amended)

    status, accepted = answer(cli("amend", "run.jsonl", more, "--json", "--by", "ada"))
    assert (status, accepted["ok"], accepted["revision"]) == (0, True, 1)
    assert [each.by for each in recorded(records.Amended)] == ["ada"]
    _, standing = answer(cli("status", "run.jsonl", "--json"))
    assert standing["activities"] == {"drive": "running", "pano": "waiting", "drill": "waiting"}
    assert (standing["state"], standing["revision"], standing["guaranteed"]) == ("running", 1, True)
    assert 4 * 60 < standing["slack"] <= 30 * 60

    do(run, "drive", "pano", "drill")
    assert run.end().returncode == 0
    assert replay("run.jsonl")


def test_bad_input_exits_with_2_and_leaves_the_run_alone(live, cli):
    run = live(DRIVE, *STDIO)
    for arguments, cause in [
        (("amend", "run.jsonl", change("bad.yaml", "add: {activities: {x: {takes: soon}}}")), "bad.yaml:3"),
        (("amend", "run.jsonl", "absent.yaml"), "absent.yaml: cannot be read"),
        (("tell", "run.jsonl", "confirm", "driev"), "driev"),
        (("tell", "run.jsonl", "confirm"), "needs an activity"),
        (("tell", "run.jsonl", "cancel", "drive"), "takes no activity"),
        (("tell", "run.jsonl", "puase"), "did you mean 'pause'"),
        (("tell", "absent.jsonl", "pause"), "absent.jsonl: cannot be read"),
        (("status", "plan.yaml"), "plan.yaml"),
    ]:
        done = cli(*arguments, "--json")
        assert (done.returncode, json.loads(done.stdout)["ok"]) == (2, False), arguments
        assert cause in done.stderr
    assert run.wait_for(drive="running")["revision"] == 0


def test_pause_resume_and_cancel_then_the_trace_answers(live, cli):
    run = live(DRIVE, *STDIO)
    for verb, state in (("pause", "paused"), ("resume", "running")):
        assert cli("tell", "run.jsonl", verb).returncode == 0
        assert answer(cli("status", "run.jsonl", "--json"))[1]["state"] == state
    assert cli("tell", "run.jsonl", "retry", "pano").returncode == 1
    assert cli("tell", "run.jsonl", "cancel").returncode == 0
    assert run.hear(type="cancel")["event"] == "drive.end"
    assert run.end().returncode == 1

    assert not run.socket.exists()
    status, standing = answer(cli("status", "run.jsonl", "--json"))
    assert (status, standing["state"]) == (0, "finished")
    assert "Finished at" in cli("status", "run.jsonl").stdout
    late = cli("tell", "run.jsonl", "pause")
    assert late.returncode == 1 and "has finished" in late.stdout


def test_an_open_run_starts_empty_and_takes_work_until_it_is_closed(live, cli):
    Path("work.py").write_text("def first(): return 1\ndef second(): return [2]\n")
    run = live("", "--stay-open", "--json", "--actions", "work.py")
    assert "Running at" in cli("status", "run.jsonl").stdout
    for order in ("first", "second"):
        text = f"add: {{activities: {{{order}: {{takes: [0, 30], end_by: now + 60}}}}}}"
        assert cli("amend", "run.jsonl", change("order.yaml", text)).returncode == 0
        run.wait_for(**{order: "done"})
    assert len({each.id for each in recorded(records.Amended)}) == 2
    unbound = cli("amend", "run.jsonl", change("order.yaml", "add: {activities: {third: {takes: [0, 1]}}}"))
    assert unbound.returncode == 2 and "third" in unbound.stderr
    assert cli("tell", "run.jsonl", "close").returncode == 0
    status, result = answer(run.end())
    assert (status, result["values"]) == (0, {"first": 1, "second": [2]})
    assert [(each["index"], each["status"]) for each in result["constraints"] if each["to"] == "second.end"] == [
        (len(result["constraints"]) - 1, "met")
    ]


def test_a_change_outlives_a_kill_and_the_resumed_run_is_reached_again(live, cli):
    run = live(DRIVE, *STDIO)
    more = change("more.yaml", "add: {activities: {poll: {takes: [0, inf], manual: 'GO?'}}}")
    assert cli("amend", "run.jsonl", more).returncode == 0
    run.wait_for(poll="running")
    run.process.kill()
    run.end()

    assert run.socket.exists()
    status, standing = answer(cli("status", "run.jsonl", "--json"))
    assert (status, standing["state"], standing["revision"]) == (0, "down", 1)
    late = cli("amend", "run.jsonl", more)
    assert late.returncode == 1 and "--resume" in late.stdout

    run = live(DRIVE, *STDIO, "--resume")
    assert any("poll asks: GO?" in line for line in run.process.stderr)
    assert cli("tell", "run.jsonl", "confirm", "poll").returncode == 0
    do(run, "drive", "pano")
    assert run.end().returncode == 0
    assert replay("run.jsonl")


def test_any_path_to_the_trace_leads_to_the_run_from_any_environment(live, tmp_path):
    run = live(DRIVE, *STDIO, env=os.environ | {"TMPDIR": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path)}, umask=0)
    (deep := tmp_path / ("deep " * 40)).mkdir()
    (deep / "link").symlink_to(run.trace.rename(deep / "moved.jsonl"))
    assert answer(dispatcher("status", "link", "--json", cwd=deep))[1]["state"] == "running"
    assert (run.socket.stat().st_mode & 0o777, run.socket.parent.stat().st_mode & 0o777) == (0o600, 0o700)


ORDER = {"type": "amend", "id": "order-1", "change": {"add": {"activities": {"drill": {"takes": [0, 5]}}}}}


@pytest.mark.parametrize("allowed", [True, False])
def test_a_robot_on_stdio_changes_the_plan_only_if_allowed_and_only_once(live, cli, allowed):
    run = live(DRIVE, *STDIO, *["--allow-amend"] * allowed)
    for _ in range(2):
        run.say(**ORDER)
        assert run.hear(type="amended").items() >= {"id": "order-1", "ok": allowed, "revision": int(allowed)}.items()
    assert len(recorded(records.Amended)) == allowed


async def test_a_change_over_mqtt_is_answered_each_time_and_counts_once(live, cli, broker):
    async with broker.client() as robot:
        await robot.subscribe("dispatcher/#", 1)
        run = live("", "--world", broker.url, "--stay-open", "--allow-amend")
        about = {"run": (await next_of(robot, type="start"))["run"]}
        for _ in range(2):
            await tell(robot, ORDER | about)
            got = await next_of(robot, type="amended")
            assert got.items() >= {"topic": "dispatcher/answers", "id": "order-1", "ok": True, "revision": 1}.items()
        run.wait_for(drill="running")
        await tell(robot, {"type": "observe", "event": "drill.end"} | about)
        assert cli("tell", "run.jsonl", "close").returncode == 0
        assert (await next_of(robot, type="finish"))["ok"]
    assert run.end().returncode == 0
    assert len(recorded(records.Amended)) == 1
