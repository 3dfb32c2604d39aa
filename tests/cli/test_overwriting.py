import gzip

import pytest

from dispatcher import load, save
from tests.support import runs
from tests.support.plans import CONFIGS

WRITERS = ("report", "-o"), ("export", "-o"), ("replay", "--scenario")


def test_no_output_replaces_a_plan_or_a_trace(cli, tmp_path):
    trace = runs.underwater(tmp_path / "t").read_bytes()
    save(load(CONFIGS / "underwater.yaml"), tmp_path / "plan.json")
    assert cli("compile", "plan.json", "-o", "compiled.json").returncode == 0
    (tmp_path / "plan.yaml").write_bytes((CONFIGS / "underwater.yaml").read_bytes())
    (tmp_path / "unfinished.yaml").write_text("version: 1\nactivities: {a: [")
    (tmp_path / "other.json").write_bytes(trace[:300])
    (tmp_path / "other.json.gz").write_bytes(gzip.compress(trace))
    for path in tmp_path.glob("*.*"):
        before, kind = path.read_bytes(), "a trace" if "other" in path.name else "a plan"
        for command, flag in WRITERS:
            done = cli("trace", command, "t", flag, path.name)
            assert done.returncode == 2 and path.read_bytes() == before
            assert f"{path.name}: is {kind}" in done.stderr or (command, path.suffix) == ("export", ".yaml")


@pytest.mark.parametrize(("writer", "name"), [(0, "r.html"), (0, "r"), (1, "e.json"), (1, "e.csv"), (2, "s.json")])
def test_an_output_replaces_its_own_kind(cli, tmp_path, writer, name):
    runs.underwater(tmp_path / "t")
    command, flag = WRITERS[writer]
    assert [cli("trace", command, "t", flag, name).returncode for _ in range(2)] == [0, 0]
