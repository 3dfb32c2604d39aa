"""Compiled plans on disk."""

import json
from dataclasses import replace

import pytest

from dispatcher import SECOND, CompiledPlan, compile
from dispatcher.compiler import search
from dispatcher.model.errors import InputError
from sim import Simulator, simulate
from tests.support.shared import ROOT

SOURCE, FROZEN = ROOT / "tests/samples/plan-v1.yaml", ROOT / "tests/samples/compiled-v1.json"


def contents(compiled):
    return compiled.plan, {key: each.tolist() for key, each in vars(compiled.strategy).items() if each is not None}


@pytest.mark.parametrize("name", ["out.json", "out.json.gz", "out"])
def test_a_compiled_plan_loads_whole_without_a_search(tmp_path, monkeypatch, name):
    compiled = compile(SOURCE)
    compiled.save(tmp_path / name)
    monkeypatch.delattr(search, "Search")
    assert contents(compile(tmp_path / name)) == contents(compiled)
    with pytest.raises(AttributeError):
        compile(SOURCE)


def test_the_frozen_sample_opens_with_its_strategy():
    (plan, frozen), (source, fresh) = contents(compile(FROZEN)), contents(compile(SOURCE))
    assert plan == source
    assert len(frozen["rule"]) == 23  # a later search may keep other rules, so these are not compared
    for key in ("leader", "next_tied", "treatment", "window_min", "window_max"):
        assert frozen[key] == fresh[key]


def test_the_sample_of_version_2_still_uses_early_reports():
    compiled = compile(ROOT / "tests/samples/compiled-v2.json")
    result = simulate(compiled, Simulator(durations="min"))
    assert result.ok
    assert [result.times[each].latest_ns // SECOND for each in ("sample.start", "upload.start")] == [60, 70]


def test_another_layout_is_no_damage(tmp_path):
    text = json.dumps(json.loads(FROZEN.read_bytes()), indent=4)
    (tmp_path / "out.json").write_bytes(text.replace("\n", "\r\n").encode())
    assert contents(compile(tmp_path / "out.json")) == contents(compile(FROZEN))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda body: body["plan"]["constraints"][0].update(max=1), "damaged"),
        (lambda body: body["strategy"].update(gap=body["strategy"]["rule"]), "damaged"),
        (lambda body: body.pop("strategy"), "damaged"),
        (lambda body: body.pop("sha256"), "damaged"),
        (lambda body: body.pop("format"), "damaged"),
        (lambda body: body.update(version=5), "has version '5'; this release reads versions 1 to 4"),
    ],
)
def test_damage_and_a_newer_version_are_refused(tmp_path, edit, cause):
    body = json.loads(FROZEN.read_bytes())
    edit(body)
    (tmp_path / "out.json").write_text(json.dumps(body))
    with pytest.raises(InputError, match=cause):
        compile(tmp_path / "out.json")


def test_a_flipped_bit_or_a_cut_anywhere_is_refused(tmp_path):
    data = FROZEN.read_bytes()
    for at in range(0, len(data) - 2, 13):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            (tmp_path / "out.json").write_bytes(damaged)
            with pytest.raises(InputError):
                compile(tmp_path / "out.json")


def test_a_strategy_that_points_outside_its_plan_is_refused(tmp_path):
    compiled = compile(SOURCE)
    strategy = replace(compiled.strategy, target=compiled.strategy.target + 100)
    CompiledPlan(compiled.plan, strategy).save(tmp_path / "out.json")
    with pytest.raises(InputError, match="does not fit"):
        compile(tmp_path / "out.json")
