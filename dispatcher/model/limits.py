"""The largest inputs that are accepted."""

from dispatcher.model.errors import InputError, refusal

FILE_BYTES = 256 * 2**20
YAML_BYTES = 16 * 2**20
ALIASED_VALUES = 2_000_000  # that the aliases of a YAML file repeat
LINE_BYTES = 2**20
RESULT_BYTES = 64 * 2**10
EVENTS = 250_000
CONSTRAINTS = 2_500_000
VALUES = 10 * CONSTRAINTS  # of any kind, in one file
NAME = 256  # characters
SCENARIOS = 1_000_000  # lines of a scenario file
# What one check may derive, and do. Both are counts, so a plan is refused on every machine or on none.
DERIVED_BOUNDS = 5_000_000
SEARCH_STEPS = 1_000_000_000
FOLLOWERS = 1_000_000  # pairs of an awaited report and an event behind it
ORDER_STEPS = 20_000_000  # of working out which events the constraints keep in order
NESTING = 32
RETRIES = 100
UNITS = 1_000  # of one resource
USES = 1_000  # resources of one activity
OUTCOMES = 100  # of one step
CASES = 256  # the sets of outcomes on which the time of one event may depend
PROBLEMS = 20  # how many errors one message lists

TOO_LARGE_WRITTEN_OUT = f"written out in full, the plan would be past the limit of 256 MB or {VALUES:,} values a file"


def refuse_excess(file: str, events: int, constraints: int = 0) -> None:
    """`events` may count the origin, which the limit does not."""
    if events - 1 > EVENTS:
        raise refusal(file, f"more than the limit of {EVENTS:,} events")
    if constraints > CONSTRAINTS:
        raise refusal(file, f"more than the limit of {CONSTRAINTS:,} constraints")


def too_entangled(limit: int, what: str) -> InputError:
    cause = (
        f"checking the plan needs more than the limit of {limit:,} {what}, as its windows tie too many steps together"
    )
    return refusal("", f"{cause}: drop each 'max' that is not needed, or let groups of steps meet at one event")
