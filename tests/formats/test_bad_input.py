"""A wrong file is refused with its name, line and cause."""

import gzip

import pytest

import dispatcher
from dispatcher.model.errors import InputError

LINKS = "contingent:\n  - {from: p, to: q, min: 1, max: 2}\n  - "
CONSTRAINTS = "constraints:\n  - {from: p, to: q}\n  - "
ACTIVITIES = "activities:\n  caf\u00e9: {takes: 1}\n  "


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LINKS + "{from: a, to: b, min: 3, max: 2}", "min 3 s above max 2 s"),
        (LINKS + "{from: a, to: b, min: -1, max: 2}", "negative bound"),
        (LINKS + "{from: a, to: b, min: 1, max: inf}", "finite max"),
        (LINKS + "{from: a, to: b, min: 1}", "'max' is missing"),
        (LINKS + "{from: a, to: origin, min: 1, max: 2}", "ends at the origin"),
        (LINKS + "{from: a, to: a, min: 1, max: 2}", "cycle of links"),
        (LINKS + "{from: a, to: b, min: 1, max: 2}\n  - {from: c, to: b, min: 1, max: 2}", "same event as another"),
        (LINKS + "{from: a, to: b, min: 1, max: 2, delay: [2, 1]}", "0 <= least <= most"),
        (LINKS + "{from: a, to: b, min: 1, max: 2, delay: -1}", "0 <= least <= most"),
        (LINKS + "{from: a, to: b, min: 1, max: 2, delay: [1, 2, 3]}", "expected [least, most]"),
        (LINKS + "{from: a, to: b, min: 1, max: 2, delay: never, confirmed: true}", "delay must be finite"),
        (LINKS + "{from: a, to: b, min: 1, max: 2, confirmed: maybe}", "true or false"),
        (LINKS + "{from: a, to: b, min: 1, max: 2, dealy: 1}", "unknown key 'dealy'; did you mean 'delay'?"),
        (LINKS + "{from: a, to: b, min: 1, max: 2, on_fault: retry}", "abort, continue, skip or hold"),
        (CONSTRAINTS + "{from: a, to: b, min: 1, min: 2}", "'min' is given twice"),
        (CONSTRAINTS + "{from: a, to: b, min: 1, Min: 2}", "'min' is given twice"),
        (CONSTRAINTS + "{from: a, to: b, <<: {min: 1}, <<: {min: 2}}", "'<<' is given twice"),
        (CONSTRAINTS + "{from: a, to: b, max: 1,5}", "write decimals with a point"),
        (CONSTRAINTS + "{from: a, to: b, max: soon}", "'soon' is not a time"),
        (CONSTRAINTS + "{from: a, to: b, max: 3 weeks}", "unknown unit"),
        (CONSTRAINTS + "{from: a, to: b, max: 90000 h}", "10 years"),
        (CONSTRAINTS + "{from: a, to: b, min: inf}", "cannot be infinite"),
        (CONSTRAINTS + "{from: a, to: b, cost: 0}", "above 0"),
        (CONSTRAINTS + "{from: a, to: [b]}", "expected a name"),
        (CONSTRAINTS + "a before b", "expected a mapping"),
        (CONSTRAINTS + "*missing", "names no anchor"),
        (CONSTRAINTS + "!custom {}", "YAML tag"),
        (CONSTRAINTS + "{from: a, to: b]", "not valid YAML"),
        (ACTIVITIES + "a: {takes: 1, lasts: 1}", "exactly one of takes"),
        (ACTIVITIES + "a: {action: go}", "exactly one of takes"),
        (ACTIVITIES + "a: {takes: [3, 2]}", "min 3 s above max 2 s"),
        (ACTIVITIES + "a: {lasts: 1, delay: 2}", "no meaning with 'lasts'"),
        (ACTIVITIES + "a: {takes: 1, after: cafe}", "no activity 'cafe'; did you mean 'caf\u00e9'?"),
        (ACTIVITIES + "a: {takes: 1, during: b}", "no activity 'b'"),
        (ACTIVITIES + "a: {takes: 1, agent: rovr}\nagents: {rover: {}}", "did you mean 'rover'?"),
        (ACTIVITIES + "a: {takes: 1}\nlabels: {a: {}}", "both labels and activities"),
        (ACTIVITIES + "cafe\u0301: {takes: 1}", "given twice"),
        (ACTIVITIES + "a: {takes: 1, after: {caf\u00e9: [5, 9], cafe\u0301: [0, 20]}}", "given twice"),
        ("\nagents:\n  r1: []", "expected a mapping"),
        ("\nlabels:\n  a: []", "expected a mapping"),
        ("\n\njitter: -1", "not negative"),
        ("\n\nunit: weeks", "unknown unit"),
        ("\n\nconstraint: []", "did you mean 'constraints'?"),
        ("\n---\nversion: 1", "second YAML document"),
        ("\n\nnotes: " + "[" * 32 + "]" * 32, "limit of 32"),
    ],
)
def test_a_fault_on_line_4_of_yaml(problems, tmp_path, text, cause):
    (problem,) = problems(text)
    assert str(problem).startswith(f"{tmp_path / 'plan.yaml'}:4: ")
    assert cause in problem.cause


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ('{"from": "a", "to": "b", "min": 3, "max": 2}', "min 3 s above max 2 s"),
        ('{"from": "a", "to": "b", "min": 1, "max": 2, "dealy": 1}', "unknown key 'dealy'"),
        ('{"from": "a", "to": "b", "min": 1, "max": 2, "max": 3}', "'max' is given twice"),
        ('{"from": "a", "to": "b", "min": true, "max": 2}', "expected a time"),
        ('{"from": "a", "to": "b", "min": NaN, "max": 2}', "not a time"),
        ('{"from": "a", "to": "\\ud800", "min": 1, "max": 2}', "surrogate"),
        ('{"from": "a",}', "no comma before a closing bracket"),
        ("// later", "JSON has no comments"),
        ("[" * 31 + "]" * 31, "limit of 32"),
    ],
)
def test_a_fault_on_line_3_of_json(problems, item, cause):
    text = f'{{"version": 1, "contingent": [\n{{"from": "p", "to": "q", "min": 1, "max": 2}},\n{item}\n]}}'
    (problem,) = problems(text, "plan.json")
    assert problem.line == 3
    assert cause in problem.cause


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "it is empty"),
        (b"- a", "not a mapping"),
        (b"events: [a]", "'version' is missing"),
        (b"version: 2", "version 1, not '2'"),
        (b"version: 1\nname: caf\xe9", "save the file as UTF-8"),
        (b"version: 1\n\0", "not a text file"),
        (gzip.compress(b"version: 1", mtime=0)[:-6], "gzip data is damaged"),
    ],
)
def test_files_that_are_no_plan(problems, data, cause):
    assert cause in problems(data)[0].cause


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            dispatcher.load(path)


def test_several_faults_are_listed_at_once_in_line_order(problems):
    found = problems("activities: {a: {takes: x}}\nconstraints: [{from: a}]\njitter: y")
    assert [problem.line for problem in found] == [2, 3, 4]
    assert len(problems("constraints:\n" + "  - {from: a}\n" * 50)) == 20
