"""What is asked of a search for an order, and what it answers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dispatcher.model.parts import Use
from dispatcher.model.plan import Plan
from dispatcher.model.resources import Queues, Unit


class Task(NamedTuple):
    plan: Plan  # without the handovers to these uses. It may be the rest of a run.
    uses: Sequence[Use]  # those that have not begun
    units: Mapping[Unit, str | None]  # those that can be had, each with the event that frees it, if it is taken
    hint: Queues | None = None  # an order to start from


class Ordering(NamedTuple):
    queues: Queues | None  # controllable, or None if none was found
    finish_ns: int  # in the worst case, or 0 where the search does not compare orders
    is_final: bool  # the search ended by itself
