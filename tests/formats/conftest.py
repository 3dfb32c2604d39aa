import pytest

import dispatcher
from dispatcher.model.errors import InputError


@pytest.fixture
def load(tmp_path):
    """Loads a file with this content. YAML text gets `version: 1` as its first line."""

    def load(content, name="plan.yaml"):
        if isinstance(content, str):
            content = (f"version: 1\n{content}" if name.endswith(".yaml") else content).encode()
        (tmp_path / name).write_bytes(content)
        return dispatcher.load(tmp_path / name)

    return load


@pytest.fixture
def problems(load):
    def problems(*arguments):
        with pytest.raises(InputError) as raised:
            load(*arguments)
        return raised.value.problems

    return problems
