from tests.support.tap import tap  # noqa: F401
