"""The largest inputs that are accepted."""

FILE_BYTES = 256 * 2**20
YAML_BYTES = 16 * 2**20
LINE_BYTES = 2**20
EVENTS = 250_000
CONSTRAINTS = 2_500_000
NESTING = 32
PROBLEMS = 20  # how many errors one message lists
