import gzip
import json
import re
import sys
from pathlib import Path
from random import Random

import pytest

import dispatcher

FILES = "steps.txt", "domain.pddl", "problem.pddl", "spread.yaml"


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def links():
    return {each.pop("from").split("_")[0]: each for each in json.loads(Path("out.json").read_text())["contingent"]}


def test_steps_become_activities_with_their_actions(example):
    done = example("--spread", "10%", "--delay", "0,2", "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == {"plan": "steps.txt", "output": "out.json", "controllable": True}
    action = dispatcher.load("out.json").activities["drive_r1_shed_dock"].action
    assert action == {"name": "drive", "args": ["r1", "shed", "dock"]}
    assert links()["pick"] == {"to": "pick_r2_pears_barn.end", "min": 9, "max": 11, "delay": [0, 2]}


def test_a_spread_file_goes_by_action_name(example):
    Path("spread.yaml").write_text(
        "Default: 10%\nDRIVE: {spread: [-5%, +30%], delay: 4, confirmed: yes}\nload: {takes: 9}"
    )
    assert example("--spread", "spread.yaml", "--delay", "0,1").returncode == 0
    assert {name: list(link.values())[1:] for name, link in links().items()} == {
        "pick": [9, 11, [0, 1]],
        "drive": [47.5, 65, 4, True],
        "load": [9, 9, [0, 1]],
    }


def test_a_plan_that_is_not_controllable_is_still_written(example):
    done = example("--spread", "60%")
    assert done.returncode == 0 and "out.json is not controllable" in done.stderr
    assert not dispatcher.check("out.json")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.upper().encode("utf-16"),
        lambda text: gzip.compress(text.replace("\n", " \n\n").encode()),
    ],
)
def test_files_are_read_however_they_were_saved(example, save):
    example("--spread", "spread.yaml")
    clean = Path("out.json").read_text()
    for name in FILES:
        Path(name).write_bytes(save(Path(name).read_text()))
    assert example("--spread", "spread.yaml").returncode == 0
    assert Path("out.json").read_text() == clean


def test_looser_forms_of_the_same_domain_convert(example):
    edit("domain.pddl", "(:types robot crate place)", "(:types robot crate - thing place dock robot - object)")
    edit("domain.pddl", "(loaded ?c - crate)", "(loaded ?c - (either crate robot))")
    edit("domain.pddl", "(= ?duration 10)", "(>= ?duration 10)")
    edit("problem.pddl", "(loaded pears)", "(loaded pears) (preference tidy (at r1 shed))")
    done = example()
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("steps.txt", "r2 barn", "r2 bran", "steps.txt:4: .*no object 'bran'; did you mean 'barn'"),
        ("steps.txt", "r2 barn", "pears barn", "steps.txt:4: .*'pears' is not of the type 'robot'"),
        ("steps.txt", "65.003", "110", r"steps.txt:6: .*\(lorry-at dock\) is false"),
        ("domain.pddl", "(at end (at ?r ?to))", "(at end (att ?r ?to))", r"domain.pddl:21: '\(att \?r \?to\)'"),
        ("domain.pddl", "(at end (at ?r ?to))", "(at end (at ?r))", "domain.pddl:21: "),
        ("domain.pddl", "(at end (at ?r ?to))", "(at end (at ?r ?to)", "domain.pddl:2: .*never closed"),
        ("domain.pddl", "(at end (at ?r ?to))", "(at end (at ?to ?r))", r"domain.pddl:21: '\(at \?to \?r\)'"),
        ("domain.pddl", "(at end (at ?r ?to))", "(at end (not))", r"domain.pddl:21: '\(not\)' is not understood"),
        ("domain.pddl", "(>= (charge ?r)", "(>= (empty ?r)", "domain.pddl:19: .*'empty' is a predicate"),
        ("domain.pddl", "(= ?duration 15)", "(= ?duration (ramp-free 1))", "domain.pddl:32: "),
        ("problem.pddl", "(ramp-free)", "()", r"problem.pddl:9: '\(\)' is not understood"),
        ("problem.pddl", "(not (lorry-at dock))", "(not (dock))", "problem.pddl:11: "),
        ("domain.pddl", "(empty ?r - robot)", "(empty ?r - robt)", "domain.pddl:9: .*robt"),
        ("domain.pddl", "(:functions", "(:derived (a) (b)) (:functions", "domain.pddl:13: .*must be declared"),
        ("domain.pddl", "(domain depot)", "(problem depot)", "domain.pddl:2: is not a PDDL domain"),
        ("problem.pddl", "(at r2 barn)", "(at r3 barn)", "problem.pddl:6: .*r3"),
        ("problem.pddl", "pears -", "pêches -", "problem.pddl:3: 'pêches' is not PDDL"),
        ("problem.pddl", "- crate", "- crat", "problem.pddl:3: 'crat' is not declared"),
        ("problem.pddl", "(:metric", "(:constraints (always (ramp-free))) (:metric", "problem.pddl:13: .*'always'"),
        ("spread.yaml", "drive:", "driv:", "spread.yaml:2: .*did you mean 'drive'"),
        ("spread.yaml", "10%", "0.1", "spread.yaml:1: .*'0.1' is not a percentage"),
        ("spread.yaml", "10%", "100%", "spread.yaml:1: .*100% shorter"),
        ("spread.yaml", "agent: robot", "agent: robt", "spread.yaml:1: .*did you mean 'robot'"),
        ("spread.yaml", "drive: {", "drive: {agent: 4, ", r"spread.yaml:2: .*no argument 4.*\(\?r \?from \?to\)"),
        ("spread.yaml", "drive: {", "drive: {agent: 0, ", "spread.yaml:2: .*count from 1"),
        ("spread.yaml", "drive: {", "drive: {agent: c, ", "spread.yaml:2: .*'c' is not a parameter"),
        ("spread.yaml", "r2:", "r3:", "spread.yaml:5: .*no object 'r3'"),
        ("spread.yaml", ", agent: robot", "", "spread.yaml:5: .*no action has an 'agent'"),
        ("spread.yaml", "load: {takes: [12, 20]}", "load:\n  takes: 12,20", "spread.yaml:4: .*one number"),
        ("spread.yaml", "r2: {delay: [0, 2]}", "r2:\n    delay: 0,20", "spread.yaml:6: .*one number"),
        ("spread.yaml", "load: {takes: [12, 20]}", "load: 5,30%", "spread.yaml:3: .*not a percentage"),
        ("spread.yaml", "r2: {", "r2: {vda5050: {}, ", "spread.yaml:5: .*unknown key 'vda5050'"),
        ("problem.pddl", "(charge r2)", "(charge r2) 9) (= (charge r2)", "problem.pddl:6: .*as 9 and as 100"),
        ("problem.pddl", "(ramp-free)", "(ramp-free) (not (ramp-free))", "problem.pddl:9: .*as true and as false"),
        ("spread.yaml", "[12, 20]", "[20, 12]", "spread.yaml:3: .*in that order"),
    ],
)
def test_a_mistake_is_placed_and_nothing_is_written(example, name, old, new, message):
    edit(name, old, new)
    done = example("--spread", "spread.yaml")
    assert done.returncode == 2 and re.search(message, done.stderr), done.stderr
    assert not Path("out.json").exists()


def test_usage_mistakes_say_what_to_do(example, cli):
    assert "such as 10%" in example("--spread", "10").stderr
    assert "is also the input" in example("-o", "domain.pddl").stderr
    assert (
        "both --domain and --problem" in cli("convert", "steps.txt", "--domain", "domain.pddl", "-o", "a.json").stderr
    )


def test_only_python_objects_need_the_extra(example, monkeypatch):
    monkeypatch.setitem(sys.modules, "unified_planning", None)
    assert example().returncode == 0
    with pytest.raises(dispatcher.InputError, match="the 'pddl' extra"):
        dispatcher.from_planner(None, None)


@pytest.mark.parametrize("name", FILES)
def test_a_mutated_file_gives_a_plan_or_a_clear_error(example, name):
    rng, words = Random(name), re.findall(r"\s+|[\w?:.-]+|.", Path(name).read_text())
    for _ in range(40):
        mutated = words.copy()
        mutated[rng.randrange(len(words))] = rng.choice(
            ["", "()", "-1", "1e99", "é", rng.choice(words), rng.choice(words)]
        )
        Path(name).write_text("".join(mutated))
        Path("out.json").unlink(missing_ok=True)
        done = example("--spread", "spread.yaml")
        if done.returncode == 0:
            assert dispatcher.load("out.json").activities
        else:
            assert done.returncode == 2 and re.match(rf"error: ({'|'.join(FILES)}):\d+: \S", done.stderr), done.stderr
            assert not Path("out.json").exists()


def test_a_plan_is_as_private_as_its_problem(example):
    Path("problem.pddl").chmod(0o600)
    assert example("--spread", "10%").returncode == 0 and Path("out.json").stat().st_mode & 0o077 == 0
