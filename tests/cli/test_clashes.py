"""The warning about activities that may use one resource at once."""

import pytest

COMMANDS = {
    "check": ["check"],
    "run": ["run", "--speed", 1000, "--tolerance", "1 h"],
    "simulate": ["simulate"],
    "campaign": ["simulate", "--runs", 3, "--workers", 1, "--json"],
}


def write_pairs(folder, pairs, more=""):
    """Each pair of activities has a resource of its own."""
    lines = ["version: 1", "activities:"]
    for number in range(pairs):
        lines.append(f"  a{number}: {{lasts: 1, uses: arm{number}}}")
        lines.append(f"  b{number}: {{lasts: 2, uses: arm{number}{more.format(number)}}}")
    (folder / "plan.yaml").write_text("\n".join(lines))


def warnings_of(done):
    assert done.returncode == 0 and "both use" not in done.stdout
    return [line for line in done.stderr.splitlines() if line.startswith("warning:")]


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_each_command_warns_once_and_only_of_a_clash(cli, tmp_path, command):
    write_pairs(tmp_path, 1)
    assert warnings_of(cli(*command, "plan.yaml")) == [
        "warning: plan.yaml:4: 'a0' and 'b0' both use 'arm0', but may overlap: put one after the other"
    ]
    write_pairs(tmp_path, 1, more=", after: a{}")
    assert warnings_of(cli(*command, "plan.yaml")) == []


@pytest.mark.parametrize("pairs", [20, 21, 50])
def test_a_list_that_is_cut_short_says_so(cli, tmp_path, pairs):
    write_pairs(tmp_path, pairs)
    warnings = warnings_of(cli("check", "plan.yaml"))
    assert sum("both use" in line for line in warnings) == 20
    note = "warning: plan.yaml: more activities may overlap on a resource: only the first 20 clashes are listed"
    assert warnings[20:] == ([note] if pairs > 20 else [])


def test_a_plan_that_is_controllable_only_by_assumption_draws_the_warning_too(cli, tmp_path):
    (tmp_path / "plan.yaml").write_text(
        "version: 1\n"
        "activities:\n"
        "  a: {takes: [1, 50], delay: [0, 30], uses: arm}\n"
        "  b: {lasts: 1, after: {a: [0, 1]}}\n"
        "  c: {lasts: 1, uses: arm}\n"
    )
    assert cli("check", "plan.yaml").returncode == 1
    assert "'a' and 'c' both use 'arm'" in cli("simulate", "plan.yaml", "--assume", "zero").stderr
