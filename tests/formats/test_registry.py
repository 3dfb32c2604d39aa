"""A format is one module and one line, and is imported only when it is asked."""

import re
import subprocess
import sys

import pytest

import dispatcher
from dispatcher import formats
from dispatcher.formats import registry
from tests.support.shared import ROOT


@pytest.fixture
def chain(tmp_path_factory, monkeypatch):
    """Adds the format that CONTRIBUTING.md shows, from that page's own code."""
    section = (ROOT / "CONTRIBUTING.md").read_text().partition("## Add a format")[2]
    module, line = re.findall(r"```python\n(.*?)```", section, re.DOTALL)[:2]
    folder = tmp_path_factory.mktemp("formats")
    (folder / "chain.py").write_text(module)
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(folder)])
    monkeypatch.setattr(registry, "FORMATS", [*registry.FORMATS, eval(line, vars(registry))])
    yield
    sys.modules.pop("dispatcher.formats.chain", None)
    vars(formats).pop("chain", None)


def test_the_added_format_is_read_whatever_its_name(chain, load):
    plan = load("# chain\r\nwash\r\ndry\r\nfold\r\n", "laundry.txt")
    assert plan == load("constraints: [{from: wash, to: dry, min: 0}, {from: dry, to: fold, min: 0}]")


def test_the_added_format_is_written_by_its_extension(chain, cli, tmp_path):
    (tmp_path / "plan.yaml").write_text("version: 1\nevents: [wash, dry]")
    done = cli("convert", "plan.yaml", "-o", "out.CHAIN")
    assert done.returncode == 0 and "keeps only the events" in done.stderr
    assert (tmp_path / "out.CHAIN").read_text() == "# chain\nwash\ndry\n"
    assert "or .chain" in cli("convert", "plan.yaml", "-o", "out.txt").stderr


def test_the_added_format_places_a_fault(chain, problems):
    (problem,) = problems("# chain\nwash\nwash\n", "laundry.chain")
    assert (problem.line, problem.cause) == (3, "'wash' is given twice")


def test_an_unknown_extension_is_told_the_known_ones(load, tmp_path):
    with pytest.raises(dispatcher.InputError, match=r"use \.json, \.yaml, or \.stnu for GraphML$"):
        formats.save(load("events: [a]"), tmp_path / "out.chain")


@pytest.mark.parametrize(
    ("sample", "needed"),
    [
        ("plan-v1.json", set()),
        ("plan-v1.yaml", {"yaml_text"}),
        ("network-heatlab.json", {"heatlab"}),
        ("network.plainstnu", {"plain_text"}),
        ("network.stnu", {"graphml"}),
    ],
)
def test_reading_imports_no_other_format(sample, needed):
    script = "import sys; from dispatcher import formats; formats.read(sys.argv[1]); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script, f"tests/samples/{sample}"], cwd=ROOT, text=True)
    imported = {name.removeprefix("dispatcher.formats.") for name in output.split()}
    assert imported & {"yaml_text", "heatlab", "plain_text", "graphml", "graphml.export", "pddl"} == needed
