"""The docs stay true."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import dispatcher
from dispatcher.cli.parser import parse_arguments
from docs import generate
from tests.support.pages import blocks, first_block, is_shown
from tests.support.shared import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
MANUAL = [str(page.relative_to(ROOT)) for page in PAGES if page.is_relative_to(ROOT / "docs")]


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
    program = first_block("docs/guides/python.md", "python")
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert "heater off" in done.stdout and "<Result: ok" in done.stdout


def texts(page, language):
    return [text for kind, text in blocks(page) if kind == language]


def pages_with(language):
    return [page for page in MANUAL if texts(page, language)]


@pytest.fixture
def examples(cli):
    """A folder with the project's examples, and each YAML block of the manual that begins with its file's name."""
    for folder in ("configs", "examples", "tests"):
        Path(folder).symlink_to(ROOT / folder)
    for text in (text for page in MANUAL for text in texts(page, "yaml")):
        if named := re.match(r"# (\S+\.yaml)\n", text):
            Path(named[1]).write_text(text)


@pytest.mark.parametrize("page", pages_with("console"))
def test_each_command_prints_what_its_page_shows(cli, examples, page):
    for example in re.split(r"^\$ ", "".join(texts(page, "console")), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        program, *arguments = shlex.split(command)
        if program == "cat":
            Path(*arguments).write_text(shown)
        else:
            done = cli(*arguments)
            assert done.returncode in (0, 1), done.stderr
            assert is_shown(done.stdout, shown), f"{page} shows\n{example}\nbut it printed\n{done.stdout}"


@pytest.mark.parametrize("page", pages_with("yaml"))
def test_each_plan_is_controllable(page):
    for text in texts(page, "yaml"):
        content = yaml.safe_load(text)
        if "version" in content and "change" not in content:
            assert dispatcher.check(content, start_at="2027-01-05T00:00Z"), text


@pytest.mark.parametrize("page", pages_with("sh"))
def test_each_command_that_needs_a_live_run_is_at_least_well_formed(page):
    for arguments in re.findall(r"(?:^|[|&] +)dispatcher ([^#<>|&\n]*)", "".join(texts(page, "sh")), re.MULTILINE):
        assert callable(parse_arguments(shlex.split(arguments)))


@pytest.mark.parametrize(
    ("page", "printed"),
    [("docs/guides/plans.md", ""), ("docs/reference/python.md", "ok "), ("docs/reference/trace.md", "launch.start 0")],
)
def test_the_short_programs_run(cli, examples, capfd, page, printed):
    cli("simulate", "configs/underwater.yaml", "--trace", "dive.jsonl")
    exec(first_block(page, "python"), {})
    assert capfd.readouterr().out.startswith(printed)


@pytest.mark.parametrize("name", generate.PAGES)
def test_the_reference_is_up_to_date(name):
    page = (generate.REFERENCE / name).read_text()
    assert generate.PAGES[name](page) == page, "Run: python -m docs.generate"
    assert generate.TODO not in page, f"Say what each new row of docs/reference/{name} means."


def test_a_stale_table_is_renewed():
    head = "<!-- generated: further_keys agent -->\n\n| key | meaning |\n|---|---|\n"
    renewed = generate.with_tables(head + "| `gone` | Old. |\n| `vda5050` | Kept. |\n")
    assert renewed == head + "| `vda5050` | Kept. |\n| `acks` | TODO |\n"


def leads_somewhere(path, anchor):
    if not (anchor and path.exists()):
        return path.exists()
    prose = re.sub(r"^```.*?^```", "", path.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    assert [link for link in links if not leads_somewhere(page.parent / (link[0] or page.name), link[1])] == []


def test_the_index_has_every_page_and_every_picture_is_used():
    index, everything = (ROOT / "docs/README.md").read_text(), "".join(page.read_text() for page in PAGES)
    assert [page for page in MANUAL if f"({page.removeprefix('docs/')})" not in index] == ["docs/README.md"]
    assert [each for each in (ROOT / "docs/images").iterdir() if f"images/{each.name})" not in everything] == []


def test_every_page_that_the_sources_name_exists():
    folders = ("dispatcher", "sim", "examples", "configs", "benchmarks", "tests")
    kinds = ("py", "js", "html", "yaml", "json")
    sources = [path for folder in folders for kind in kinds for path in ROOT.glob(f"{folder}/**/*.{kind}")]
    named = [
        (path, *found)
        for path in (*sources, ROOT / "Makefile")
        for found in re.findall(r"\b(docs/[\w/]+\.md)#?([\w-]*)", path.read_text(errors="replace"))
    ]
    assert named and [each for each in named if not leads_somewhere(ROOT / each[1], each[2])] == []


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", *(page for page in MANUAL if "internals" in page)])
def test_every_source_file_that_a_page_names_exists(page):
    prose = re.sub(r"Save\sit\sas\s`\S+`", "", (ROOT / page).read_text())
    named = re.findall(r"`(\w+/[\w/.]*(?:\.py|\.json|\.yaml|/))`", prose)
    assert named and [name for name in named if not any((ROOT / at / name).exists() for at in ("", "dispatcher"))] == []
