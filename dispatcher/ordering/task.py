"""What is asked of a search for an order, and what it answers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dispatcher.model.parts import Use
from dispatcher.model.plan import Plan
from dispatcher.model.pools import differs_by_member
from dispatcher.model.resources import Queues, Unit, units_for


class Task(NamedTuple):
    plan: Plan  # without the handovers to these uses. It may be the rest of a run.
    uses: Sequence[Use]  # those that have not begun
    units: Mapping[Unit, str | None]  # those that can be had, each with the event that frees it, if it is taken
    hint: Queues | None = None  # an order to start from. It may lack some of the uses.

    def units_for(self, use: Use) -> list[Unit]:
        return [unit for unit in units_for(use, self.plan) if unit in self.units]

    @property
    def whole_hint(self) -> Queues | None:
        hint = {unit: queue for unit, queue in (self.hint or {}).items() if queue and unit in self.units}
        return hint if Counter(use for queue in hint.values() for use in queue) == Counter(self.uses) else None

    @property
    def decisive_uses(self) -> list[Use]:
        """Those whose member makes a difference to the plan's times."""
        return [use for use in self.uses if len(use.members) > 1 and differs_by_member(self.plan, use)]


class Ordering(NamedTuple):
    queues: Queues | None  # controllable, or None if none was found
    finish_ns: int  # in the worst case, or 0 unless the search has compared it with all other orders
    is_final: bool  # the search ended by itself
