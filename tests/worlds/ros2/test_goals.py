"""What becomes of a goal. The servers' logbook says what really happened."""

import signal
import time
from subprocess import PIPE

from tests.support.shared import ROOT
from tests.worlds.ros2.work import DONE, ECHO, ERROR_CODE, FAILED, FIB, FOR_EVER, STOPPED, Quirk, takes, work


def values(lab):
    return {each["event"]: each.get("value") for each in lab.records("reported")}


def test_results_are_values_and_feed_later_goals(lab):
    given = {"float64_value": "nan", "float32_value": 2, "byte_value": 200, "int64_value": -(2**63)}
    result = lab.run(
        {
            "count": takes(FIB | {"goal": {"order": 3}}),
            "huge": takes(FIB | {"goal": {"order": 200_000}}),
            "first": takes(ECHO | {"goal": {"nested_field": given}}),
            "second": takes(ECHO | {"goal": {"nested_different_pkg": {"sec": 7}}}, inputs={"nested_field": "first"}),
            "pause": {"lasts": [0.1, 50], "after": "count"},
        }
    )
    assert result["outcome"] == "in doubt" and result["lost"] == {"huge": "is larger than the limit of 64 KB"}, result
    got = values(lab)
    assert got["count.end"] == {"sequence": [0, 1, 2]}
    assert got["huge.end"] is None
    assert given.items() <= got["second.end"]["nested_field"].items()
    assert got["second.end"]["nested_different_pkg"] == {"sec": 7, "nanosec": 0}


def test_each_way_to_fail_says_why(lab):
    result = lab.run(
        {
            "refused": takes(work("refused", quirk=Quirk.IS_REJECTED)),
            "broken": takes(work("broken", quirk=Quirk.ABORTS)),
            "brief": {"lasts": [40, 50], "action": work("brief")},
            "count": takes(FIB | {"goal": {"order": 3}}),
            "misfed": takes(FIB, inputs={"order": "count"}),
            "huge": takes(FIB | {"goal": {"order": 200_000}}),
            "overfed": takes(FIB, inputs={"order": "huge"}),
        },
        "--on-fault=skip",
    )
    assert not result["ok"] and lab.logbook.story() == {"broken": FAILED, "brief": DONE}
    assert {each["event"]: each["reason"].partition("failed: ")[2] for each in lab.records("fault")} == {
        "refused.end": "the server /work rejected its goal",
        "broken.end": f"the server /work aborted its goal (nested_field.int32_value: {ERROR_CODE})",
        "brief.end": "its goal ended by itself, before the plan ended it",
        "misfed.end": "its inputs do not fit: goal.order must be a whole number from -2147483648 to 2147483647, "
        'not {"sequence":[0,1,2]}',
        "huge.end": "its result is larger than the limit of 64 KB",
    }


def test_a_plan_says_which_results_are_a_success_and_which_outcome_each_means(lab):
    def echo(number, **meaning):
        return ECHO | {"goal": {"nested_field": {"int32_value": number, "float32_value": 0.1}}} | meaning

    sizes = {"small": {"nested_field.int32_value": [1, 2]}, "large": {"nested_field": {"int32_value": {"min": 9}}}}
    result = lab.run(
        {
            "right": takes(echo(0, success={"nested_field": {"int32_value": 0, "float32_value": 0.1}})),
            "missed": takes(FIB | {"goal": {"order": 3}, "success": {"sequence": []}}),
            "weigh": takes(echo(9, outcomes=sizes), outcomes=[*sizes]),
            "lift": takes(work("lift"), when={"weigh": "large"}),
            "carry": takes(work("carry"), when={"weigh": "small"}),
            "odd": takes(echo(5, outcomes=sizes), outcomes=[*sizes]),
        },
        "--on-fault=skip",
    )
    assert not result["ok"] and lab.logbook.story() == {"lift": DONE}
    assert values(lab).keys() == {"right.end", "weigh.end", "lift.end"}
    reasons = {each["event"]: each["reason"].partition("but the result ")[2] for each in lab.records("fault")}
    assert reasons["missed.end"] == "is not one that counts as success (sequence: [0,1,2])"
    assert reasons["odd.end"].startswith("means none of its outcomes")


def test_somebody_elses_cancel_is_a_failure(lab):
    lab.start({"drive": takes(work("drive", FOR_EVER))})
    lab.until_logged("on", "drive")
    lab.network.start("-m", "tests.worlds.ros2.cancel_all")
    assert "somebody else cancelled its goal" in lab.result()["reason"]
    assert lab.logbook.story() == {"drive": STOPPED}


def test_a_flood_of_feedback_is_a_trickle_of_progress(lab):
    assert lab.run({"drive": takes(work("drive", 1, Quirk.FLOODS))})["ok"]
    progress = lab.records("progress", event="drive.end")
    counts = [int(each["text"].removeprefix("nested_field.uint32_value: ")) for each in progress]
    seconds = (progress[-1]["t_ns"] - progress[0]["t_ns"]) / 1e9
    assert len(counts) <= 2 + 4 * seconds and counts == sorted(counts) and counts[-1] > 5 * len(counts)


def test_more_goals_at_once_than_a_server_queues(lab):
    names = [f"s{number}" for number in range(40)]
    assert lab.run({name: takes(work(name)) for name in names})["ok"]
    assert lab.logbook.story() == dict.fromkeys(names, DONE)


def test_a_retry_is_a_new_goal(lab):
    assert lab.run({"pick": takes(work("pick", quirk=Quirk.ABORTS_ONCE), retry=1)})["ok"]
    assert lab.logbook.story() == {"pick": FAILED + DONE} and [*values(lab)] == ["pick@2.end"]


def test_ctrl_c_cancels_every_goal_even_one_that_is_not_yet_accepted(lab):
    lab.start(
        {
            "lamp": {"lasts": [40, 50], "action": work("lamp", FOR_EVER)},
            "slow": takes(work("slow", FOR_EVER, Quirk.IS_ACCEPTED_WHEN_TOLD)),
        }
    )
    lab.until_logged("on", "lamp")
    lab.until_logged("heard", "goal slow")
    lab.process.send_signal(signal.SIGINT)
    lab.until(lambda: len(lab.logbook.times("a cancel", "heard")) >= 2)
    lab.tell_servers("go")
    assert not lab.result()["ok"] and lab.records("finished") and not lab.faults()
    assert lab.logbook.story() == {"lamp": STOPPED, "slow": STOPPED}


def test_a_lost_cancel_is_repeated(lab):
    assert lab.run({"lamp": {"lasts": [0.1, 50], "action": work("lamp", FOR_EVER, Quirk.LOSES_A_CANCEL)}})["ok"]
    assert lab.logbook.story() == {"lamp": STOPPED} and len(lab.logbook.times("a cancel", "heard")) >= 2


def test_a_refused_cancel_is_a_stop_that_did_not_arrive_and_a_resume_sends_it_again(lab):
    lab.start({"drive": takes(work("drive", FOR_EVER, Quirk.REFUSES_CANCELS))})
    lab.until_logged("on", "drive")
    lab.process.send_signal(signal.SIGINT)
    lab.until(lambda: any("bounce" in each for each in lab.records("sent", event="drive.end")))
    lab.process.send_signal(signal.SIGINT)
    assert not lab.result()["ok"] and not lab.records("finished")
    assert "did not arrive: the server /work refused to cancel the goal" in lab.faults()
    assert lab.logbook.story() == {"drive": ["on"]}
    lab.tell_servers("go")
    lab.resume()
    lab.result()
    assert lab.logbook.story() == {"drive": STOPPED} and lab.records("finished")


def test_a_goal_that_runs_to_its_end_despite_its_stop_was_not_stopped(lab, cli):
    lamp = {"lasts": [0.1, 50], "action": work("lamp", FOR_EVER, Quirk.HEARS_NO_CANCEL)}
    lab.start({"lamp": lamp, "drive": takes(work("drive", FOR_EVER, Quirk.REFUSES_CANCELS))}, "--on-fault=continue")
    lab.until_logged("on", "lamp", "drive")
    assert not cli("amend", lab.trace, lab.write("drop.json", change={"drop": ["drive"]})).returncode
    lab.until(lambda: any("bounce" in each for each in lab.records("sent", event="drive.end")))
    lab.until_traced("unheard", event="lamp.end")
    time.sleep(1.2)  # any sooner, the lamp's result might have crossed its cancel
    lab.tell_servers("finish")
    assert not lab.result()["ok"] and lab.logbook.story() == {"lamp": DONE, "drive": DONE}
    assert lab.faults().count("did not cancel the goal, but carried it out to its end") == 2


def test_a_lost_goal_is_a_fault_and_is_not_sent_again(lab):
    lab.start({"drive": takes(work("drive", quirk=Quirk.IS_LOST))}, "--patience", 1)
    lab.until_traced("stopped")
    lab.process.send_signal(signal.SIGINT)  # it would go on cancelling for a while
    assert "may or may not have arrived" in lab.result()["reason"]
    assert len(lab.logbook.times("goal drive", "heard")) == 1


def test_changes_in_flight(lab, cli):
    def amend(**change):
        return cli("amend", lab.trace, lab.write("change.json", change=change))

    def add(action):
        return amend(add={"activities": {"new": takes(action)}})

    lab.start({"drive": takes(work("drive", FOR_EVER))}, "--stay-open")
    lab.until_logged("on", "drive")
    for action, cause in (
        (FIB | {"goal": {"ordre": 3}}, "goal has no field 'ordre'; did you mean 'order'?"),
        (FIB | {"server": "/fibb"}, "no action server '/fibb' was found in ROS domain 0; did you mean '/fib'?"),
        (FIB | {"server": "/echo"}, "the server '/echo' has the type test_msgs/action/NestedMessage"),
    ):
        refused = add(action)
        assert refused.returncode and f"'new': {cause}" in refused.stdout + refused.stderr
    assert add(FIB | {"goal": {"order": 2}}).returncode == 0
    assert amend(drop=["drive"]).returncode == 0
    lab.until_logged("stopped", "drive")
    cli("tell", lab.trace, "close")
    assert lab.result()["ok"] and not lab.faults()
    assert values(lab) == {"new.end": {"sequence": [0, 1]}}


def test_beside_python_actions(lab):
    assert lab.network.start("-m", "tests.worlds.ros2.beside_python", lab.trace).wait(60) == 0
    assert lab.records("finished", ok=True)
    assert values(lab) == {"choose.end": 4, "count.end": {"sequence": [0, 1, 2, 3]}, "add.end": 6}


def test_the_example(empty_lab):
    lab = empty_lab
    process = lab.network.start(ROOT / "examples/ros2/run.py", "--trace", lab.trace, "--tolerance", 30, stdout=PIPE)
    output, _ = process.communicate(timeout=60)
    assert process.returncode == 0 and "server: cancelled" in output
    assert values(lab)["count.end"] == {"sequence": [0, 1, 1, 2, 3, 5]}


def test_a_pooled_step_goes_to_its_members_own_server(empty_lab):
    empty_lab.servers.start("--fib", "/left/fib")
    count = {"agent": "arm", "takes": [0, 50], "action": FIB | {"server": "~/fib", "goal": {"order": 2}}}
    result = empty_lab.run({"count": count}, pools={"arm": ["left"]})
    assert result["ok"] and result["values"] == {"count": {"sequence": [0, 1]}}
