"""Fields both ways, and what is refused before the start."""

import json
import re
import sys
from subprocess import PIPE

import pytest

from tests.support.ros import Servers
from tests.support.shared import ROOT
from tests.worlds.ros2.conftest import Lab
from tests.worlds.ros2.work import ECHO, FIB, takes, work


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("ros"))
    yield lab
    lab.network.close()


@pytest.fixture(scope="module")
def ask(lab):
    process = lab.network.start("-m", "tests.worlds.ros2.answers", stdin=PIPE, stdout=PIPE)

    def ask(*question):
        print(json.dumps(question, default=str), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    return ask


THREE = {"bool": [True, False, True], "byte": [0, 1, 255], "char": [0, 65, 255], "float32": [1, 0.5, "nan"]}
THREE |= {"float64": ["-inf", 1e300, 3], "int8": [-128, 0, 127], "uint64": [0, 1, 2**64 - 1], "string": ["", "é", "5"]}


@pytest.mark.parametrize("kind", ["Arrays", "BoundedSequences", "UnboundedSequences"])
def test_arrays_of_every_type_go_there_and_back(ask, kind):
    data = {f"{name}_values": values for name, values in THREE.items()}
    back = ask("round_trip", kind, data | {"basic_types_values": [{}, {"int16_value": 5.0}, {}]}, {})
    assert {name: back[name] for name in data} == data
    assert [each["int16_value"] for each in back["basic_types_values"]] == [0, 5, 0]
    assert back["int32_values_default"] == [0, 2**31 - 1, -(2**31)]


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("BasicTypes", {"int8_value": 128}, "goal.int8_value must be a whole number from -128 to 127, not 128"),
        ("BasicTypes", {"uint64_value": -1}, "from 0 to 18446744073709551615, not -1"),
        ("BasicTypes", {"int32_value": 1.5}, "must be a whole number"),
        ("BasicTypes", {"int32_value": True}, "not true"),
        ("BasicTypes", {"int32_value": None}, "not null"),
        ("BasicTypes", {"byte_value": 256}, "from 0 to 255"),
        ("BasicTypes", {"bool_value": 1}, "must be true or false"),
        ("BasicTypes", {"float32_value": 1e39}, "must be a number from -3.4e+38 to 3.4e+38"),
        ("BasicTypes", {"float64_value": 10**400}, "must be a number from"),
        ("BasicTypes", {"float64_value": "1"}, 'must be a number, not "1"'),
        ("BasicTypes", {"check_fields": True}, "has no field 'check_fields'"),
        ("Nested", {"basic_types_value": 3}, "goal.basic_types_value must be a mapping with the fields bool_value, "),
        ("Strings", {"string_value": 5}, "must be text, not 5"),
        ("Strings", {"string_value": "a\0b"}, "holds a NUL"),
        ("Strings", {"bounded_string_value": "é" * 12}, "a length of 22 at most, not 24"),
        ("Arrays", {"int8_values": [1]}, "must have 3 items, not 1"),
        ("Arrays", {"string_values": "abc"}, "must be a list"),
        ("BoundedSequences", {"int8_values": [1] * 4}, "3 items at most"),
        (
            "UnboundedSequences",
            {"basic_types_values": [{}, {"int8_valu": 1}]},
            "values[1] has no field 'int8_valu'",
        ),
        ("Empty", {"x": 1}, "goal has no field 'x'; it has none"),
    ],
)
def test_a_value_that_does_not_fit(ask, kind, data, cause):
    assert cause in ask("round_trip", kind, data, {})


@pytest.mark.parametrize(
    "inputs",
    [
        {"basic_types_value.int8_value": 7},
        {"basic_types_value.int8_value": {"int8_value": 7, "other": 1}},
        {"basic_types_value": {"int8_value": 7}},
        {"basic_types_value": {"basic_types_value": {"int8_value": 7}, "other": 1}},
    ],
)
def test_an_input_is_a_whole_result_or_its_entry_of_that_name(ask, inputs):
    assert ask("round_trip", "Nested", {}, inputs)["basic_types_value"]["int8_value"] == 7


@pytest.mark.parametrize(
    ("story", "acks"),
    [
        ("stop, accepted, status CANCELING, stop, result CANCELED, stop", [0, 0, 0, 0, 1, 2]),
        ("result ABORTED, stop, stop", [0, 1, 2]),
        ("stop, refused, result SUCCEEDED", [0, 0, 1]),
        ("stop, result UNKNOWN, stop", [0, 1, 2]),
        ("result UNKNOWN, status EXECUTING, stop, status CANCELING, stop, status CANCELED", [0, 0, 0, 0, 0, 1]),
    ],
    ids=["cancelled", "over", "carried out", "unknown", "accepted after it was given up"],
)
def test_a_stop_is_acked_when_the_goal_has_a_final_state_and_no_sooner(ask, story, acks):
    assert ask("acked_stops", "status ACCEPTED", *story.split(", ")) == [0, *acks]


def test_a_reason_puts_the_servers_words_first(ask):
    empty = dict.fromkeys((f"string_value_default{number}" for number in range(1, 6)), "")
    assert ask("summary", "Defaults", {}).startswith("bool_value: true, byte_value: 50")
    assert ask("summary", "Strings", empty | {"string_value": "no path"}).startswith("string_value: no path, bounded")


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (takes(None), "it needs an action such as {server: "),
        (takes("fib"), "it needs an action such as {server: "),
        (takes({"type": "a/B"}), "its action needs a 'server', as text"),
        (takes(FIB | {"gaol": {}}), "its action has the unknown key 'gaol'; did you mean 'goal'?"),
        (takes(FIB | {"order": 5}), "its action has the unknown key 'order'; a goal's fields go under 'goal'"),
        (takes(FIB | {"server": "a b"}), "'a b' is not a ROS name"),
        (takes(FIB | {"server": "/a" * 200}), "is not a ROS name"),
        (takes(FIB | {"type": "test_msgs/Fibonaci"}), "test_msgs has no action 'Fibonaci'; did you mean 'Fibonacci'?"),
        (takes(FIB | {"type": "test_msg/Fibonacci"}), "with actions is installed; did you mean 'test_msgs'?"),
        (takes(FIB | {"type": "test_msgs/msg/Empty"}), "is not an action's type"),
        (takes(FIB | {"goal": [5]}), "goal must be a mapping with the fields order, not [5]"),
        (takes(FIB | {"goal": {"order": 2**31}}), "goal.order must be a whole number from"),
        (takes(FIB, inputs={"ordr": "good"}), "its input 'ordr' must name a field, but goal has no field 'ordr'; did"),
        (takes(FIB, inputs={"order.x": "good"}), "goal.order has no fields"),
        (takes(FIB, timestamped=True, delay=[0, 1]), "a ROS 2 result does not say when the goal ended"),
    ],
)
def test_a_wrong_action_is_refused_with_file_and_cause(lab, ask, step, cause):
    path = lab.write("plan.json", activities={"good": takes(FIB), "bad": {k: v for k, v in step.items() if v}})
    answer = ask("attach", path)
    assert answer.startswith(f"InputError: {path}: 'bad': ") and cause in answer


def test_a_type_imports_nothing_but_ros_interfaces(lab, ask):
    (lab.folder / "mine/action").mkdir(parents=True)  # in the folder that Python looks in first
    (lab.folder / "mine/__init__.py").touch()
    for module in ("mine", "this", "tests.worlds.ros2.cancel_all"):
        path = lab.write("plan.json", activities={"bad": takes(FIB | {"type": f"{module}/action/Thing"})})
        assert "InputError" in ask("attach", path) and not ask("is_imported", module)


def test_a_server_must_be_there_once_and_of_its_type(lab, ask):
    def run(action, wait):
        return ask("run", lab.write("plan.json", activities={"step": takes(action)}), wait)

    assert "'step': no action server '/work' was found in ROS domain 0: start it first" in run(work("step"), 0.1)
    lab.servers.start()
    wrong = "the server '/fib' has the type test_msgs/action/Fibonacci, not test_msgs/action/NestedMessage"
    assert wrong in run(ECHO | {"server": "/fib"}, 30)
    assert run(FIB, 30) is True
    Servers(lab.network, lab.folder).start("--fib=/fib2")  # so that the start waits for both processes
    steps = {"step": takes(work("step")), "one": takes(FIB), "two": takes(FIB | {"server": "/fib2"})}
    assert "there are 2 servers named '/work'" in ask("run", lab.write("plan.json", activities=steps), 30)
    assert not lab.logbook.entries()


def test_without_ros_the_error_says_what_to_do(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    done = cli("run", ROOT / "examples/ros2/plan.yaml", "--world", "ros2")
    assert done.returncode == 2 and re.search("Install ROS 2 .* source /opt/ros", done.stderr.replace("'", ""))


def test_ros_takes_no_address(cli):
    done = cli("run", ROOT / "examples/ros2/plan.yaml", "--world", "ros2://robot")
    assert done.returncode == 2 and "ROS_DOMAIN_ID" in done.stderr
