import contextlib
import io
import logging

import pytest

from dispatcher.cli.options.log_level import diagnostics
from tests.support.command import dispatcher

ACTIONS = r"""
import logging

logging.basicConfig(level="DEBUG")

def work():
    logger = logging.getLogger("dispatcher")
    logger.debug("probe=debug")
    logger.info("probe=info")
    logger.warning("probe=\x1b[2J\nforged")
"""


@pytest.mark.parametrize(
    ("flags", "expected"), [([], []), (["--log-level", "info"], ["probe=info", r"probe=\x1b[2J\nforged"])]
)
def test_a_run_shows_diagnostics_only_from_the_level_asked_for_and_as_text(tmp_path, flags, expected):
    (tmp_path / "plan.yaml").write_text("version: 1\nactivities:\n  work: {takes: [0, 60]}\n")
    (tmp_path / "actions.py").write_text(ACTIONS)
    done = dispatcher("run", "plan.yaml", "--actions", "actions.py", "--tolerance", 60, *flags, cwd=tmp_path)
    assert done.returncode == 0
    assert [line for line in done.stderr.splitlines() if "probe=" in line] == expected
    assert "probe=" not in done.stdout


def test_the_logger_is_left_as_it_was(capsys):
    logger = logging.getLogger("dispatcher")
    before = (logger.level, logger.propagate, list(logger.handlers))
    with diagnostics("debug"):
        logger.debug("shown")
    assert capsys.readouterr().err == "shown\n"
    assert (logger.level, logger.propagate, logger.handlers) == before


def test_diagnostics_follow_standard_error_when_a_run_replaces_it():
    with diagnostics("info"), contextlib.redirect_stderr(io.StringIO()) as above_the_footer:
        logging.getLogger("dispatcher").info("probe")
    assert above_the_footer.getvalue() == "probe\n"
