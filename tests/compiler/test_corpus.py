"""Verdicts from an independent checker, through the file reader, on both builds of the kernel."""

import json
import subprocess
import sys

import pytest

from dispatcher.compiler.compile import KERNEL_IS_COMPILED
from tests.support.shared import ROOT, shared


@pytest.mark.parametrize("kernel", ["compiled", "uncompiled"])
def test_every_verdict_of_the_corpus(kernel, tmp_path):
    if kernel == "compiled" and not KERNEL_IS_COMPILED:
        pytest.skip("the kernel was installed without a C compiler")
    rows = [json.loads(line) for line in shared("corpus/verdicts.jsonl").read_text().splitlines()]
    for number, row in enumerate(rows):
        (tmp_path / f"{number}.json").write_text(json.dumps(row["plan"]))
    command = [sys.executable, "-m", "tests.compiler.corpus_runner", kernel, tmp_path]
    result = json.loads(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)
    assert len(rows) == 1001
    assert set(result["compiled"]) == {kernel == "compiled"}
    assert result["verdicts"] == {str(number): row["controllable"] for number, row in enumerate(rows)}
