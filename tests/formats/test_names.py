"""Names that are slips, and names that nobody could read or type."""

import subprocess
from itertools import pairwise

import pytest

from dispatcher import InputError, PlanBuilder, load, save
from dispatcher.cli.terminal.output import plain
from dispatcher.cli.terminal.prompts import prompt_lines
from dispatcher.formats.change import read_change
from dispatcher.model.errors import suggestion


def mission():
    return PlanBuilder().activity("drive", takes=1).link("origin", "surveyed", 1, 2)


def added(plan, **collections):
    return read_change({"add": collections}).resolve(plan, 0, str, ())


@pytest.mark.parametrize("uses", [1, 2])
@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ("drive", "is an activity; did you mean 'drive.end' or 'drive.start'"),
        ("drive_end", "did you mean 'drive.end'"),
        ("drive.End", "did you mean 'drive.end'"),
        ("drvie.start", "did you mean 'drive"),
        ("drive.finish", "only .start and .end"),
        ("unload.end", "there is no activity 'unload'"),
        ("\uff4f\uff52\uff49\uff47\uff49\uff4e", "did you mean 'origin'"),
        ("orign", "did you mean 'origin'"),
        ("survyed", "did you mean 'surveyed'"),
    ],
)
def test_a_slip_is_refused_however_often_it_is_made_unless_it_is_listed(event, cause, uses):
    builder = mission()
    for bound in range(uses):
        builder.constraint("origin", event, max=bound)
    with pytest.raises(InputError, match=f"{cause}.*list it in events"):
        builder.build()
    assert event in builder.event(event).build().events
    with pytest.raises(InputError, match=cause):
        added(mission().build(), constraints=[{"from": "origin", "to": event, "max": 1}] * uses)


def test_a_name_that_is_used_once_need_only_resemble_another():
    with pytest.raises(InputError, match="did you mean 'sample_done'"):
        mission().event("sample_done").constraint("origin", "sampling_done", max=1).build()


@pytest.mark.parametrize("event", ["drive", "drvie.end", "orign", "Origin"])
def test_a_link_may_not_start_at_a_slip(event):
    with pytest.raises(InputError, match="did you mean"):
        mission().link(event, "there", 1, 2).build()
    with pytest.raises(InputError, match="did you mean"):
        added(mission().build(), contingent=[{"from": event, "to": "there", "min": 1, "max": 2}])


@pytest.mark.parametrize(
    "text",
    [
        "events: [ORIGIN]",
        "constraints: [{from: Origin, to: a}]",
        "contingent: [{from: ' origin', to: a, min: 1, max: 1}]",
    ],
)
def test_nothing_else_may_read_as_the_origin(problems, text):
    ((_, line, cause),) = problems(text)
    assert line == 2 and "is not time 0" in cause


def test_a_slip_is_found_with_its_line_among_many_names(problems):
    chain = "".join(f"  - {{from: stage_{n}, to: stage_{n + 1}, min: 0}}\n" for n in range(3000))
    ((_, line, cause),) = problems(f"constraints:\n{chain}  - {{from: origin, to: stgae_1234, max: 9}}")
    assert line == 3003 and "did you mean 'stage_1234'" in cause


@pytest.mark.parametrize(
    "events",
    [
        ("e1", "e2", "e10"),
        ("launch", "recover"),
        ("heater_on", "heater_off"),
        ("lock", "wait", "unlock"),
        ("x", "resurveyed"),
        ("arm_a", "x", "arm_b"),
        ("robotA", "x", "robotB"),
        ("load", "x", "load2"),
        ("job-3fa85f64", "x", "job-3fa85e64"),
        ("drive.start", "drive.halfway"),
    ],
)
def test_names_that_look_deliberate_need_no_listing(events):
    builder = mission().link("charge", "charged", 1, 2)
    for start, end in pairwise(events):
        builder.constraint(start, end, min=0)
    assert set(events) < set(builder.build().events)


@pytest.mark.parametrize("slip", ["stap_number_4711", "step_numbr_4711", "step_number_4711x"])
def test_a_suggestion_is_found_among_many_names(slip):
    assert suggestion(slip, (f"step_number_{n}" for n in range(10_000))) == "; did you mean 'step_number_4711'?"


@pytest.mark.parametrize("name", ["a\tb", "a\n", "\u2068a\u2069", "a\u200d", "a\xadb", "\u3164", " ", "--", "a" * 257])
def test_a_name_that_cannot_be_typed_back_is_refused_wherever_it_is_made(name):
    step = {"takes": 1}
    for collections in (
        {"activities": {name: step}},
        {"activities": {"b": step | {"agent": name}}},
        {"activities": {"b": step | {"uses": name}}},
        {"agents": {name: {}}},
        {"resources": {name: 1}},
        {"events": [name]},
        {"constraints": [{"from": "origin", "to": name}]},
    ):
        with pytest.raises(InputError, match="the name"):
            PlanBuilder(**collections).build()
        with pytest.raises(InputError, match="the name"):
            added(mission().build(), **collections)


@pytest.mark.parametrize("name", ["می\u200cرود", "क्\u200dष", "👩\u200d🔬", "ไป\u200bมา", "積み\u3000込み", "a" * 256])
def test_a_name_in_any_script_or_at_the_limit_is_read_again_in_core_form(name, tmp_path):
    plan = PlanBuilder().activity(name, takes=1).build()
    for file in ("core.json", "core.yaml"):
        save(plan, tmp_path / file)
        assert load(tmp_path / file) == plan


@pytest.mark.parametrize("word", ["it's", 'a "b" $c!', "-x", "a\\b", "é\t'1\\", "\u2068lid\u2069"])
def test_a_printed_command_gives_the_shell_the_same_words(word):
    command = plain(prompt_lines(word, word, "GO?", "go")[1])
    done = subprocess.run(
        ["bash", "-c", f"printf '%s\\0' {command}"], capture_output=True, encoding="utf-8", check=True
    )
    escape = ["--"] if word.startswith("-") else []
    assert done.stdout.split("\0")[:-1] == ["dispatcher", "tell", *escape, word, "confirm", word]
