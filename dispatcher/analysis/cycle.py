"""The negative cycle that ended a search, unfolded into the plan's own bounds."""

from collections import Counter
from collections.abc import Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from dispatcher.compiler import labels
from dispatcher.compiler.arrays import NONE
from dispatcher.compiler.search import Search
from dispatcher.compiler.transform import Transformed
from dispatcher.model.bound_ids import BoundId


class Way(NamedTuple):
    """One way to undo a cycle: loosen its bounds until the sum of `uses` times loosening reaches `short_ns`."""

    uses: dict[BoundId, int]
    short_ns: int


class Cycle:
    def __init__(self, transformed: Transformed, failed: Search) -> None:
        self._transformed = transformed
        self._found = failed.found()
        self._steps = failed.cycle
        self._plain_edges = transformed.plain_edges
        self._uses = self._unfold(self._steps)

    def bounds(self) -> set[BoundId]:
        """Every bound that the cycle rests on."""
        confirming = self._transformed.confirming
        chains = [confirming[edge - self._plain_edges] for edge in self._edges(self._uses) if edge >= self._plain_edges]
        return {*self._bounds_in(self._uses), *(bound for chain in chains for bound in chain)}

    def ways(self, loosening: Mapping[BoundId, int]) -> list[Way]:
        """Either its total stops being negative, or a label that the lower-case rule was applied to does.

        The search ran with this loosening. The ways are measured from the plan without it.
        """
        found = self._found

        def way(uses: Counter[int], weight: int) -> Way:
            bounds = self._bounds_in(uses)
            return Way(bounds, sum(count * loosening.get(bound, 0) for bound, count in bounds.items()) - weight)

        whole = way(self._uses, sum(found[self._steps, labels.WEIGHT].tolist()))
        reduced = {
            int(found[label, labels.REST]) for label in self._uses if found[label, labels.FIRST] == labels.LOWER_CASE
        }
        # A part that is short by as much as the whole offers nothing new. Its weight often shows that unopened.
        weights = {label: int(found[label, labels.WEIGHT]) for label in sorted(reduced)}
        parts = [way(self._unfold([label]), weight) for label, weight in weights.items() if -weight < whole.short_ns]
        return [whole, *(part for part in parts if part.short_ns < whole.short_ns)]

    def _unfold(self, roots: list[int]) -> Counter[int]:
        """How often each label occurs under these. A label is younger than its parts, so the youngest go first."""
        uses = Counter(roots)
        queue = sorted(-label for label in uses)
        while queue:
            label = -heappop(queue)
            for part in self._found[label, labels.FIRST : labels.REST + 1].tolist():
                if part > NONE:
                    if part not in uses:
                        heappush(queue, -part)
                    uses[part] += uses[label]
        return uses

    def _edges(self, uses: Counter[int]) -> list[int]:
        return [label for label in uses if label < len(self._transformed.network.tail)]

    def _bounds_in(self, uses: Counter[int]) -> dict[BoundId, int]:
        bound = self._transformed.network.bound
        return {BoundId(int(bound[edge])): uses[edge] for edge in self._edges(uses) if edge < self._plain_edges}
