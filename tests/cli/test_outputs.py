"""What an output may replace, and who may read it."""

import gzip
import os
import shutil
import stat
from pathlib import Path

import pytest

import dispatcher
from dispatcher import InputError, PlanBuilder
from tests.support import runs
from tests.support.plans import CONFIGS
from tests.support.shared import ROOT

PLAN = "version: 1\nresources: {arm: 1}\nactivities: {a: {takes: [1, 2], uses: arm}}\n"
# Each command, up to its output, with the kind that it writes and a name for that.
WRITERS = {
    "convert plan.yaml -o": ("plan", "out.json"),
    "repair plan.yaml -o": ("plan", "out.yaml"),
    "schedule plan.yaml -o": ("plan", "out.yaml.gz"),
    "learn plan.yaml run.jsonl -o": ("plan", "out.stnu"),
    "compile plan.yaml -o": ("compiled", "out.json"),
    "simulate plan.yaml --workers 1 --plot": ("plot", "out.svg"),
    "trace report run.jsonl -o": ("report", "out.html"),
    "trace export run.jsonl -o": ("perfetto", "out.json"),
    "trace export run.jsonl --json -o": ("csv", "out.csv"),
    "trace replay run.jsonl --scenario": ("scenario", "out.jsonl"),
}


@pytest.fixture(autouse=True)
def inputs(cli):
    umask = os.umask(0o022)
    Path("plan.yaml").write_text(PLAN)
    cli("simulate", "plan.yaml", "--trace", "run.jsonl")
    os.chmod("run.jsonl", 0o644)
    yield
    os.umask(umask)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    """Files that a slip of the hand could name, each with its kind."""
    trace = runs.underwater(tmp_path_factory.mktemp("trace") / "t").read_bytes()
    return [
        ("trace", trace),
        ("trace", gzip.compress(trace)),
        ("trace", gzip.compress(trace)[:60]),
        ("trace", trace[:30]),
        ("trace", trace.replace(b"header", b"headless").replace(b"dispatcher-trace", b"")),
        ("trace", trace.partition(b"\n")[2]),
        ("trace", bytes(4096) + trace[4096:]),
        ("trace", trace.decode().encode("utf-16")),
        ("plan", PLAN.encode()),
        ("plan", b'{"version": 1, "notes": {"format": "dispatcher-compiled"}}'),
        ("compiled", (ROOT / "tests/samples/compiled-v1.json").read_bytes()),
        ("scenario", (CONFIGS / "underwater.scenarios.jsonl").read_bytes()),
        ("draft", b"version: 1\nactivities: {a: ["),
        ("change", b"version: 1\nchange: {drop: [a]}"),
        ("change", b'{"set": {"a": {"delay": 5}}}'),
        ("pddl", b"(define (domain d))"),
        ("heatlab", (ROOT / "tests/samples/network-heatlab.json").read_bytes()),
        ("text", (ROOT / "tests/samples/network.plainstnu").read_bytes()),
        ("code", b"def pick():\n    return 1\n"),
        ("package", b'{"name": "app", "version": "1.0.0"}'),
        ("page", b"<!doctype html><title>Mine</title>"),
        ("drawing", b'<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg"/>'),
        ("table", b"event,guests\nparty,9\n"),
    ]


@pytest.mark.parametrize("command", WRITERS)
def test_no_output_replaces_another_kind_of_file(cli, contents, command):
    kind, name = WRITERS[command]
    os.symlink("precious", name)
    for content in (content for each, content in contents if each != kind):
        Path("precious").write_bytes(content)
        done = cli(*command.split(), name)
        assert (done.returncode, done.stdout) == (2, ""), content[:80]
        assert f"{name}: is " in done.stderr and "would be lost" in done.stderr
        assert Path("precious").read_bytes() == content


@pytest.mark.parametrize("command", WRITERS)
def test_an_output_replaces_its_own_kind_and_is_as_private_as_its_input(cli, command):
    name = WRITERS[command][1]
    assert cli(*command.split(), name).returncode == 0 and mode(name) == 0o644
    os.chmod("run.jsonl" if "run.jsonl" in command else "plan.yaml", 0o600)
    assert cli(*command.split(), name).returncode == 0 and mode(name) == 0o600


@pytest.mark.parametrize("name", ["out.png", "out.pdf"])
def test_a_plot_replaces_a_plot_and_counts_its_scenarios_as_an_input(cli, name):
    Path("pins.jsonl").touch(0o600)
    Path("pins.jsonl").write_text('{"a": {"duration": 1}}')
    for flags, expected in (((), 0o644), (("--scenarios", "pins.jsonl"), 0o600)):
        assert cli("simulate", "plan.yaml", "--workers", 1, *flags, "--plot", name).returncode == 0
        assert mode(name) == expected


def test_a_damaged_compiled_plan_can_be_compiled_again(cli):
    Path("out.json").write_bytes((ROOT / "tests/samples/compiled-v1.json").read_bytes()[:200])
    assert cli("compile", "plan.yaml", "-o", "out.json").returncode == 0


@pytest.mark.parametrize("command", ["compile", "repair", "schedule"])
@pytest.mark.parametrize("name", ["run.jsonl", "absent/out.json", "."])
def test_the_refusal_comes_before_the_work(cli, command, name):
    Path("plan.yaml").write_text(PLAN + "constraints: [{from: a.start, to: a.end, max: 0, fixed: true}]")
    done = cli(command, "plan.yaml", "-o", name)
    assert done.returncode == 2 and f"{name}: " in done.stderr


def test_python_replaces_no_trace_and_keeps_a_private_plan_private():
    os.chmod("plan.yaml", 0o600)
    plan = dispatcher.load("plan.yaml")
    savers = {
        "ordered": lambda path: dispatcher.save(dispatcher.schedule(plan).plan, path),
        "repaired": lambda path: dispatcher.save(dispatcher.repair(dispatcher.schedule(plan).plan).plan, path),
        "compiled": dispatcher.compile(plan, eager=True).save,
        "learnt": dispatcher.learn(plan, "run.jsonl").save,
    }
    shutil.copy("run.jsonl", "run.json")
    os.remove("plan.yaml")
    for name, save in savers.items():
        with pytest.raises(InputError, match=r"run\.json: is a trace"):
            save("run.json")
        save(f"{name}.json")
        assert mode(f"{name}.json") == 0o600
    assert Path("run.json").read_bytes() == Path("run.jsonl").read_bytes()


def test_a_plan_that_was_built_follows_the_umask_and_a_private_file_stays_so():
    plan = PlanBuilder().event("a").build()
    dispatcher.save(plan, "out.json")
    assert mode("out.json") == 0o644
    os.chmod("out.json", 0o600)
    dispatcher.save(plan, "out.json")
    assert mode("out.json") == 0o600


@pytest.mark.parametrize(
    ("file_mode", "folder_mode", "output", "expected"),
    [
        (0o640, 0o755, "out.json", 0o640),
        (0o604, 0o755, "out.json", 0o600),
        (0o644, 0o700, "out.json", 0o600),
        (0o644, 0o750, "out.json", 0o640),
        (0o644, 0o700, "mine/out.json", 0o644),
    ],
)
def test_the_group_and_the_folder_count(file_mode, folder_mode, output, expected):
    os.mkdir("mine", folder_mode)
    os.chmod(shutil.move("plan.yaml", "mine"), file_mode)
    os.symlink("mine/plan.yaml", "link.yaml")
    dispatcher.save("link.yaml", output)
    assert mode(output) == expected


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")
def test_another_group_is_not_let_in():
    os.chown("plan.yaml", -1, os.getegid() + 1)
    os.chmod("plan.yaml", 0o640)
    dispatcher.save("plan.yaml", "out.json")
    assert mode("out.json") == 0o600


def test_a_draft_is_private_from_its_creation(monkeypatch):
    dispatcher.save("plan.yaml", "out.json")
    os.chmod("plan.yaml", 0o600)
    real_open, modes = os.open, []

    def spy(*arguments):
        modes.append(mode(descriptor := real_open(*arguments)))
        return descriptor

    monkeypatch.setattr(os, "open", spy)
    dispatcher.save("plan.yaml", "out.json")
    assert modes == [0o600]
