"""A run's record: writing it, reading it, and what can be learnt from it."""
