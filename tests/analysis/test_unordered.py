"""Whatever judges a plan without ordering its resources says so."""

import warnings

import pytest

from dispatcher import check, explain, margins, repair, schedule
from tests.support.command import json_lines

WARNING = "its resources are not ordered yet"
PLAN = """
version: 1
resources: {arm: 1}
activities:
  a: {takes: 1, uses: arm}
  b: {takes: 2, uses: arm, end_by: %d}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "plan.yaml").write_text(PLAN % 10)
    return tmp_path / "plan.yaml"


@pytest.mark.parametrize("question", [check, explain, margins, repair])
def test_a_function_warns_its_caller_once(question, path):
    with pytest.warns(UserWarning, match=WARNING) as caught:
        question(path)
    assert [each.filename for each in caught] == [__file__]
    ordered = schedule(path).plan
    with warnings.catch_warnings(action="error", category=UserWarning):
        question(ordered)


@pytest.mark.parametrize("command", ["check", "margins", "repair"])
def test_a_command_warns_once_and_says_so_in_its_json(cli, command, path):
    done = cli(command, path, "--json")
    assert done.stderr.count(WARNING) == 1 and json_lines(done.stdout)[0]["ordered"] is False
    cli("schedule", path, "-o", "ordered.yaml")
    done = cli(command, "ordered.yaml", "--json")
    assert done.stderr == "" and "ordered" not in json_lines(done.stdout)[0]


def test_a_no_draws_the_warning_only_with_its_remedies(cli, path):
    path.write_text(PLAN % 1)
    assert WARNING in cli("check", path, "--json", "--explain").stderr
    assert WARNING not in cli("check", path, "--json").stderr
