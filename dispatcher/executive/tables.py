"""What the executive looks up for each event, as plain lists. All runs of one compiled plan share them."""

from weakref import WeakKeyDictionary

from dispatcher.compiler.compile import Compiled
from dispatcher.model.plan import Link


class Tables:
    def __init__(self, compiled: Compiled) -> None:
        plan, strategy = compiled.plan, compiled.strategy
        self.commands = len(plan.events) - len(plan.links) - 1
        self.leader: list[int] = strategy.leader.tolist()
        self.next_tied: list[int] = strategy.next_tied.tolist()
        self.treatment: list[int] = strategy.treatment.tolist()
        self.window_min: list[int] = strategy.window_min.tolist()
        self.window_max: list[int] = strategy.window_max.tolist()
        self.jitter = [plan.jitter_of(event) for event in plan.events]
        # Each link that an event starts, with the index of its end.
        self.links_from: list[tuple[tuple[Link, int], ...]] = [
            tuple((link, plan.index[link.end]) for link in plan.links_from.get(event, ())) for event in plan.events
        ]


_built: WeakKeyDictionary[Compiled, Tables] = WeakKeyDictionary()


def tables_of(compiled: Compiled) -> Tables:
    if compiled not in _built:
        _built[compiled] = Tables(compiled)
    return _built[compiled]
