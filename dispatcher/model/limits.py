"""The largest inputs that are accepted."""

from dispatcher.model.errors import refusal

FILE_BYTES = 256 * 2**20
YAML_BYTES = 16 * 2**20
LINE_BYTES = 2**20
RESULT_BYTES = 64 * 2**10
EVENTS = 250_000
CONSTRAINTS = 2_500_000
NESTING = 32
RETRIES = 100
UNITS = 1_000  # of one resource
PROBLEMS = 20  # how many errors one message lists


def refuse_excess(file: str, events: int, constraints: int = 0) -> None:
    """`events` may count the origin, which the limit does not."""
    if events - 1 > EVENTS:
        raise refusal(file, f"more than the limit of {EVENTS:,} events")
    if constraints > CONSTRAINTS:
        raise refusal(file, f"more than the limit of {CONSTRAINTS:,} constraints")
