"""The dispatcher dies, or a server does. The conformance suite has more."""

import signal

from tests.support.shared import ROOT
from tests.worlds.ros2.work import DONE, FIB, FOR_EVER, STOPPED, Quirk, takes, work


def test_goals_outlive_a_crash_and_an_abort_then_cancels_them(lab):
    lab.start(
        {
            "short": takes(work("short", 40, Quirk.ENDS_WHEN_TOLD)),
            "long": takes(work("long", FOR_EVER, Quirk.FLOODS)),
            "lamp": {"lasts": [40, 50], "action": work("lamp", FOR_EVER)},
        }
    )
    lab.until_logged("on", "short", "long", "lamp")
    lab.crash()
    lab.tell_servers("go")
    lab.until_logged("done", "short")
    progress = len(lab.records("progress", event="long.end"))
    lab.resume()
    lab.until_traced("reported", event="short.end")
    lab.until(lambda: len(lab.records("progress", event="long.end")) > progress)
    lab.process.send_signal(signal.SIGINT)
    lab.result()
    assert lab.records("reported")[0]["value"]["nested_field"]["float64_value"] == 40 and not lab.faults()
    assert lab.logbook.story() == {"short": DONE, "long": STOPPED, "lamp": STOPPED}
    assert [len(lab.logbook.times(f"goal {name}", "heard")) for name in ("short", "long", "lamp")] == [1, 1, 1]


def test_a_goal_that_its_server_has_dropped_or_never_had_is_a_fault(empty_lab):
    lab = empty_lab
    lab.servers.start("--keep=0")
    steps = {"done": takes(work("done", 40, Quirk.ENDS_WHEN_TOLD)), "lost": takes(work("lost", quirk=Quirk.IS_LOST))}
    lab.start({name: step | {"retry": 1} for name, step in steps.items()}, "--on-fault=skip")
    lab.until_logged("on", "done")
    lab.until_logged("heard", "goal lost")
    lab.crash()
    lab.tell_servers("go")
    lab.until_logged("heard", "an expiry")
    lab.resume()
    assert not lab.result()["ok"] and lab.records("finished")
    assert lab.faults().count("does not know its goal, so nobody knows how much of it was done") == 2
    assert [len(lab.logbook.times(f"goal {name}", "heard")) for name in steps] == [1, 1]


def test_a_resumed_run_stops_a_step_that_had_left_the_plan(lab, cli):
    lab.start({"count": takes(FIB)}, "--stay-open")
    lab.until_traced("reported")
    added = {"activities": {"drive": takes(work("drive", FOR_EVER, Quirk.REFUSES_CANCELS))}}
    assert not cli("amend", lab.trace, lab.write("add.json", change={"add": added})).returncode
    lab.until_logged("on", "drive")
    assert not cli("amend", lab.trace, lab.write("drop.json", change={"drop": ["drive"]})).returncode
    lab.until_logged("heard", "a cancel")
    lab.crash()
    lab.tell_servers("go")
    lab.resume()
    lab.until_traced("acked", event="drive.end")
    cli("tell", lab.trace, "close")
    assert lab.result()["ok"] and lab.logbook.story() == {"drive": STOPPED}


def test_a_server_that_leaves_is_an_outage_of_its_agent_and_a_failure_when_it_is_back(lab, cli):
    lab.start({"pick": takes(work("pick", 40, Quirk.ENDS_WHEN_TOLD), agent="arm", retry=1, on_fault="hold")})
    lab.until_traced("acked")
    lab.servers.end(signal.SIGTERM)
    lab.until_traced("unreachable", agents=["arm"])
    lab.tell_servers("go")
    lab.servers.start()
    lab.until_traced("fault", response="hold")  # only a person can know that it was not done
    cli("tell", lab.trace, "retry", "pick")
    assert lab.result()["ok"] and "the server has restarted" in lab.faults()
    assert lab.records("reached") and lab.logbook.story() == {"pick": ["on", "on", "done"]}


def test_a_server_that_stays_away_fails_a_step_of_no_agent(lab):
    lab.start(
        {"lamp": {"lasts": [40, 50], "action": work("lamp", FOR_EVER)}}, python=("-m", "tests.worlds.ros2.impatient")
    )
    lab.until_traced("acked")
    lab.servers.end(signal.SIGTERM)
    lab.until(lambda: any("bounce" in each for each in lab.records("sent", event="lamp.end")))
    lab.process.send_signal(signal.SIGINT)
    assert "the server /work has been gone for" in lab.result()["reason"]
    assert "did not arrive: the server /work is not there" in lab.faults() and not lab.records("finished")


def test_a_resumed_run_does_not_need_a_server_that_it_is_done_with(lab):
    example = lab.network.start(ROOT / "examples/ros2/server.py", "--ros-args", "--remap", "__ns:=/other")
    lab.start({"count": takes(FIB | {"server": "/other/fib"}), "drive": takes(work("drive", 40, Quirk.ENDS_WHEN_TOLD))})
    lab.until_traced("reported", event="count.end")
    lab.until_logged("on", "drive")
    lab.crash()
    example.kill()
    lab.tell_servers("go")
    lab.resume()
    assert lab.result()["ok"] and lab.logbook.story() == {"drive": DONE}
