"""The docs stay true."""

import re
import subprocess
import sys

import pytest

from tests.support.pages import first_block, is_shown
from tests.support.shared import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_readmes_plan_is_the_example():
    assert first_block("README.md", "yaml") == (ROOT / "examples/panel.yaml").read_text()


@pytest.mark.parametrize(
    "example", first_block("README.md", "console").split("$ dispatcher ")[1:], ids=lambda text: text.partition("\n")[0]
)
def test_the_readme_shows_what_its_commands_print(cli, monkeypatch, example):
    monkeypatch.chdir(ROOT)
    command, _, shown = example.partition("\n")
    assert is_shown(printed := cli(*command.split()).stdout, shown), printed


def test_ci_runs_the_readmes_test_command():
    assert "make test" in first_block("README.md", "sh").splitlines()
    assert re.search(r"\bmake test\s", (ROOT / ".ci/run").read_text())


def test_nothing_sends_people_to_the_package_of_the_same_name_on_pypi():
    sources = [*ROOT.glob("dispatcher/**/*.py"), *ROOT.glob("sim/**/*.py"), *ROOT.glob("examples/**/*.py")]
    advice = re.compile(r"""pip3? install +(-\S+ +)*['"]?dispatcher""")
    assert [path for path in (*PAGES, *sources) if advice.search(path.read_text())] == []


def test_the_program_with_python_actions_runs():
    program = first_block("docs/live.md", "python")
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert "heater off" in done.stdout and "<Result: ok" in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor
