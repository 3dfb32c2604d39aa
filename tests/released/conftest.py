from tests.runtime.conftest import no_hang  # noqa: F401 (a fixture)
