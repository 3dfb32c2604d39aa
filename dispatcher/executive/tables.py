"""What a schedule looks up for each event, as plain lists. All runs of one compiled plan share them."""

from weakref import WeakKeyDictionary

from dispatcher.compiler.arrays import Integers
from dispatcher.compiler.compile import Compiled


class Tables:
    def __init__(self, compiled: Compiled) -> None:
        plan, strategy = compiled.unfolded.plan, compiled.strategy
        self.leader: list[int] = strategy.leader.tolist()
        self.next_tied: list[int] = strategy.next_tied.tolist()
        self.treatment: list[int] = strategy.treatment.tolist()
        self.window_min: list[int] = strategy.window_min.tolist()
        self.window_max: list[int] = strategy.window_max.tolist()
        self.names = strategy.names(plan)
        self.lag_min = _listed(strategy.lag_min)
        self.lag_max = _listed(strategy.lag_max)
        self.arrival_node = _listed(strategy.arrival_node)
        self.jitter = [plan.jitter_of(event) for event in plan.events] if plan.has_jitter else [0] * len(plan.events)


def _listed(values: Integers | None) -> list[int]:
    return [] if values is None else list(values.tolist())


_built: WeakKeyDictionary[Compiled, Tables] = WeakKeyDictionary()


def tables_of(compiled: Compiled) -> Tables:
    if compiled not in _built:
        _built[compiled] = Tables(compiled)
    return _built[compiled]
