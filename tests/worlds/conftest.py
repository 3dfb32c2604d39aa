from tests.support.hangs import no_hang  # noqa: F401 (a fixture for every test here)
