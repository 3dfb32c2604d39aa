import re
import resource

import pytest

from tests.support.command import dispatcher
from tests.support.oversized import OVERSIZED, write_oversized


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))


@pytest.mark.parametrize("name", OVERSIZED)
def test_each_limit_is_refused_by_name_within_two_gigabytes(tmp_path, name):
    limit = write_oversized(name, tmp_path / "plan")
    done = dispatcher("check", "plan", cwd=tmp_path, preexec_fn=cap_memory)
    (tmp_path / "plan").unlink()
    assert done.returncode == 2 and re.search(f"^error: plan.*({limit})", done.stderr)
