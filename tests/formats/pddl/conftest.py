import shutil

import pytest

from dispatcher.formats.pddl.conversion import from_files
from tests.support.shared import ROOT


@pytest.fixture
def example(cli, tmp_path):
    """Converts a copy of the example, which the test may edit in the working folder."""
    shutil.copytree(ROOT / "examples/pddl", tmp_path, dirs_exist_ok=True)
    files = "steps.txt", "--domain", "domain.pddl", "--problem", "problem.pddl"
    return lambda *flags: cli("convert", *files, "-o", "out.json", *flags)


@pytest.fixture
def convert(tmp_path):
    """Converts steps for a domain with the facts p, q, r and (on ?x), and the numbers x and y."""

    def converted(actions, steps, init="", goal="(and)", spread=None, more="", run=None):
        declared = "(:constants a b) (:predicates (p) (q) (r) (on ?x)) (:functions (x) (y))"
        texts = {
            "steps": steps,
            "domain": f"(define (domain d) {declared}\n{actions})",
            "problem": f"(define (problem p) (:domain d) (:init (= (x) 10) {init}) (:goal {goal})\n{more})",
        }
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        return from_files(*(tmp_path / name for name in texts), spread, None, run)

    return converted
