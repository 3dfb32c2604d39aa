"""GraphML, plain text and HEATlab JSON."""

import csv
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher import SECOND, InputError, PlanBuilder, check, compile, load, save, schedule
from dispatcher.model.parts import Constraint, Link
from sim import Simulator, simulate
from sim.generators import tight_plan
from tests.support.campaign import misses, true_times
from tests.support.command import json_lines
from tests.support.plans import CONFIGS
from tests.support.shared import ROOT, shared

GRAPHML, TEXT, HEATLAB = (
    (ROOT / "tests/samples" / name).read_text()
    for name in ("network.stnu", "network.plainstnu", "network-heatlab.json")
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "file").write_text(text)
        return load(tmp_path / "file")

    return read


def test_every_public_verdict_is_right_and_every_controllable_file_runs():
    with shared("public/verdicts.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) > 80
    for row in rows:
        plan = load(shared(f"public/{row['file']}"))
        assert check(plan) == (row["controllable"] == "true"), row
        if row["controllable"] == "true":
            compiled = compile(plan)
            for draw in ("extremes", "max"):
                result = simulate(compiled, Simulator(durations=draw))
                assert result.ok and not misses(plan, true_times(result)), row


def test_a_file_with_distributions_is_another_problem():
    with pytest.raises(InputError, match="probability distribution"):
        load(shared("public/dream/original_0.json"))


PLAIN_VALUES = GRAPHML.replace('"LabeledValue">UC(C):-10', '"Value">-3').replace('"LabeledValue">LC(C):3', '"Value">10')
NAMED_KEYS = GRAPHML.replace('id="Value"', 'id="d1" attr.name="Value"').replace('key="Value"', 'key="d1"')


@pytest.mark.parametrize("text", [GRAPHML, PLAIN_VALUES, NAMED_KEYS, "\n" + GRAPHML, TEXT, TEXT.replace("'", "")])
def test_each_dialect_gives_the_same_plan(read, text):
    plan = read(text)
    assert plan.links == (Link("A", "C", 3 * SECOND, 10 * SECOND),)
    assert plan.constraints == (
        Constraint("C", "X", max_ns=5 * SECOND),
        Constraint("C", "X", min_ns=2 * SECOND),
        Constraint("origin", "X", max_ns=30 * SECOND),
    )
    assert plan.source.warnings == ()


def test_heatlab_noise_is_rounded_and_a_negative_minimum_is_lifted(read):
    plan = read(HEATLAB)
    assert plan.links == (Link("1", "2", 3 * SECOND, 10 * SECOND),)
    assert plan.constraints == (Constraint("2", "3", 2 * SECOND, 5 * SECOND), Constraint("origin", "3", 0))
    assert read(HEATLAB.replace('"type"', '"colour": "red", "type"')) == plan
    lifted = read(HEATLAB.replace("3.0000000000000004", "-1"))
    assert lifted.links[0].min_ns == 0 and "lifted to 0" in lifted.source.warnings[0].cause


def test_nothing_precedes_z_and_a_node_called_origin_is_not_z(read):
    assert not check(read(TEXT.replace("'Z' 30 'X'", "'Z' -1 'A'")))
    assert check(read(TEXT.replace("'X'", "'origin'")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.partition("# Contingent")[0], ":8: the header counts 1 links, but 0 follow"),
        (TEXT.replace("'Z' 30 'X'", ""), "counts 3 edges, but 2 follow"),
        (TEXT.replace("'Z'", "'origin'"), "'origin' is not time 0, which is called Z"),
        (TEXT.replace("'Z'", "'z'"), "'z' is not time 0"),
        (GRAPHML.replace('"Z"', '"Origin"'), "'Origin' is not time 0"),
        (GRAPHML.replace(">30<", "><"), "the edge has no Value"),
        (GRAPHML.replace("<edge ", '<edge directed="false" '), "the edge is undirected"),
        (HEATLAB.replace('"second_node": 3', '"second_node": 33'), "there is no node 33"),
        (TEXT.replace("'X'", "'X\u200b'"), "invisible character U.200B"),
        (GRAPHML.replace('"X"', f'"{"X" * 257}"'), "limit of 256 characters"),
    ],
)
def test_a_slip_in_a_network_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_node_that_reads_as_the_origin_beside_z_can_be_saved_and_read(read, tmp_path):
    plan = read(TEXT.replace("'X'", "'Origin'"))
    save(plan, tmp_path / "core.json")
    assert load(tmp_path / "core.json") == plan


def test_a_yaml_plan_with_such_a_comment_stays_yaml(read):
    assert read("# Contingent links\nversion: 1\nevents: [a]\n").events == ("origin", "a")


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (GRAPHML, 'source="Z"', 'source="z"', ":14: there is no node 'z'; did you mean 'Z'"),
        (GRAPHML, ">30<", ">3o<", ":14: unknown unit"),
        (GRAPHML, '"Value">30', '"Valeu">30', ":14: .* did you mean 'Value'"),
        (GRAPHML, '"Value">30', '"weight">30', ":14: .* 'weight', and no Value"),
        (GRAPHML, ">requirement<", ">requirment<", ":13: .* did you mean 'requirement'"),
        (GRAPHML, "LC(C):3", "LC(C):11", ":16: the link from 'A' to 'C' has min 11 s above max 10 s"),
        (GRAPHML, "LC(C):3", "LC(X):3", ":17: a link to 'C' needs LC"),
        (GRAPHML, 'source="A" target="C"', 'source="A" target="X"', ":16: .* has no edge back"),
        (GRAPHML, '<node id="X"/>', '<node id="X"><data key="Obs">p</data></node>', ":11: .*conditional networks"),
        (GRAPHML, '<edge source="Z" target="X"><data key="Value">30</data></edge>', "<egde/>", ":14: a graph holds"),
        (GRAPHML, "</graph>\n</graphml>", "", "cut short"),
        (TEXT, "'C' 5 'X'", "'C' 5", ":12: expected an edge"),
        (TEXT, "'C' 5 'X'", "'C' 5 'x'", ":12: 'x' is not among the time-point names; did you mean 'X'"),
        (TEXT, "# Contingent Links", "# Contingent Lnks", ":16: expected an edge"),
        (TEXT, "\nSTNU", "\nCSTNU", ":2: a network of kind 'CSTNU' is not supported"),
        (HEATLAB, '"type": "stcu"', '"typ": "stcu"', ":4: .* did you mean 'type'"),
        (HEATLAB, '"stcu"', '"pstc"', ":4: .*expected stc or stcu"),
        (HEATLAB, "3.0000000000000004", "null", ":4: .*needs a finite minimum"),
        (HEATLAB, "10.0", '"inf"', ":4: .*needs a finite max"),
    ],
    ids=lambda value: value[-25:] if value not in (GRAPHML, TEXT, HEATLAB) else "",
)
def test_a_mistake_gets_its_line_and_cause(read, text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=message):
        read(text.replace(old, new))


def test_delay_applies_to_the_links_that_state_none(cli):
    sample = ROOT / "tests/samples/network.stnu"
    assert [cli("check", sample, "--delay", delay).returncode for delay in ("0,3", "0,4", "never")] == [0, 1, 1]
    assert cli("check", CONFIGS / "warehouse.yaml", "--delay", "never").returncode == 0
    assert json_lines(cli("simulate", sample, "--delay", "1,2", "--json").stdout)[0]["ok"]


def assert_fits_cstnu_tool(path):
    """Its rules, checked on the XML itself."""
    edges = [
        (edge.get("source"), edge.get("target"), {data.get("key"): data.text for data in edge})
        for edge in ElementTree.parse(path).iterfind(".//{*}edge")
    ]
    pairs = [edge[:2] for edge in edges]
    assert len(set(pairs)) == len(pairs) and all(source != target for source, target in pairs)
    bounds = {}
    for _, _, data in edges:
        if data["Type"] == "contingent":
            node, value = re.fullmatch(r"[LU]C\(([A-Za-z0-9_]+)\):(-?\d+)", data["LabeledValue"]).groups()
            bounds.setdefault(node, []).append(abs(int(value)))
        else:
            assert abs(int(data["Value"])) < 2**31 - 1
    assert all(least < most < 2**31 - 1 for least, most in bounds.values())


def test_graphml_keeps_every_verdict_of_the_corpus(tmp_path):
    for line in shared("corpus/verdicts.jsonl").read_text().splitlines()[::3]:
        (tmp_path / "plan.json").write_text(json.dumps((row := json.loads(line))["plan"]))
        save(tmp_path / "plan.json", tmp_path / "out.stnu")
        assert_fits_cstnu_tool(tmp_path / "out.stnu")
        assert check(tmp_path / "out.stnu") == row["controllable"]


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_graphml_of_a_tight_plan_is_controllable_and_then_stable(tmp_path_factory, seed):
    first, second = (tmp_path_factory.getbasetemp() / name for name in ("first.stnu", "second.stnu"))
    remarks = save(plan := tight_plan(seed), first)
    assert_fits_cstnu_tool(first)
    is_said_to_be_lost = any("this STNU is not controllable" in remark for remark in remarks)
    assert not is_said_to_be_lost or any(link.confirmed for link in plan.links)
    assert save(first, second) == () and check(first) != is_said_to_be_lost
    again, before = load(second), load(first)
    assert (again.events, again.links, set(again.constraints)) == (before.events, before.links, set(before.constraints))


@pytest.mark.parametrize("deadline", [6.9, 7])
def test_graphml_keeps_the_wait_for_a_report_that_frees_a_unit(tmp_path, deadline):
    builder = PlanBuilder().resource("arm").activity("a", takes=(0.5, 2), delay=(0, 3), uses="arm")
    ordered = schedule(builder.activity("b", takes=(0.5, 2), uses="arm", after="a").build()).plan
    plan = replace(
        ordered, constraints=(*ordered.constraints, Constraint("origin", "b.end", 0, int(deadline * SECOND)))
    )
    save(plan, tmp_path / "out.stnu")
    assert_fits_cstnu_tool(tmp_path / "out.stnu")
    assert check(tmp_path / "out.stnu") == check(plan) == (deadline == 7)


NAMES = st.text(st.characters(categories=("L", "N", "P", "S"), max_codepoint=0x2FF), min_size=1, max_size=5) | st.just(
    "Z"
)


@given(st.lists(NAMES, min_size=3, max_size=3, unique=True), st.integers(0, 10**6), st.integers(1, 10**6))
def test_graphml_keeps_names_and_fractions(tmp_path_factory, names, least, width):
    builder = (
        PlanBuilder(unit="ms").link(names[0], names[1], least, least + width).constraint(names[1], names[2], max=width)
    )
    save(plan := builder.build(), path := tmp_path_factory.getbasetemp() / "names.stnu")
    assert_fits_cstnu_tool(path)
    assert load(path) == plan


def test_times_too_fine_for_32_bits_are_rounded_safely_or_refused(tmp_path):
    def plan(room):
        return PlanBuilder().link("a", "b", 0, "100.000000001").constraint("origin", "b", max=room).build()

    assert "rounded" in save(plan(101), tmp_path / "loose.stnu")[-1]
    assert load(tmp_path / "loose.stnu").links[0].max_ns > 100 * SECOND
    with pytest.raises(InputError, match="too tight"):
        save(plan("100.000000001"), tmp_path / "tight.stnu")
    assert not (tmp_path / "tight.stnu").exists()


def test_convert_says_that_a_plan_with_delays_goes_out_transformed(cli):
    done = cli("convert", CONFIGS / "warehouse.yaml", "-o", "out.STNU")
    assert done.returncode == 0 and "transformed STNU" in done.stderr
    assert load("out.STNU").link_to["fetch.end"].min_ns == 90 * SECOND
