"""A bound is one side of a constraint: its min or its max. One number names it."""

from typing import NewType

BoundId = NewType("BoundId", int)
"""Twice the constraint's index, plus 1 for its max. Compiled plans and traces store this number."""


def bound_id(constraint: int, upper: bool) -> BoundId:
    return BoundId(2 * constraint + upper)


def constraint_of(bound: BoundId) -> int:
    """Its index in the plan's constraints."""
    return bound // 2


def is_max(bound: BoundId) -> bool:
    return bound % 2 == 1


def bound_count(constraints: int) -> int:
    """The ids of this many constraints run from 0 up to, but not including, the result."""
    return 2 * constraints
