"""Which happenings must keep their order, from how they use each fact and variable.

A variable's writes fall into phases, within which they stay unordered: increases with no read between them, or
writes that give a fact the same value. A read comes after what gave the value that it saw in the planner's schedule,
and before the next phase, so it sees that value in every run.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from dispatcher.formats.pddl.expressions import Atom, Expression, Value

_FAN = 8  # more than this many happenings on both sides meet at a junction, to keep the count linear


class Node(NamedTuple):
    """A happening. Its number is its place in `Orderings.nodes`."""

    role: Literal["start", "end", "instant", "timed", "junction"]
    step: int  # -1 for the last two roles
    time: Fraction  # in the planner's schedule


class Edge(NamedTuple):
    strict: bool  # whether the two need a separation
    cause: Expression


@dataclass(slots=True)
class _Group:
    members: list[int] = field(default_factory=list)
    followers: int = 0
    junction: int | None = None


@dataclass(slots=True)
class _History:
    additive: bool = False  # the latest phase is one of increases
    writers: _Group = field(default_factory=_Group)  # the latest phase
    sources: _Group = field(default_factory=_Group)  # those of them that the value depends on
    earlier: tuple[tuple[_Group, bool], ...] = ()  # what that phase follows, and whether strictly
    readers: _Group = field(default_factory=_Group)  # of its value
    holders: _Group = field(default_factory=_Group)  # the ends of steps that needed its value `over all`


class Orderings:
    """Told of each use in the order of the planner's schedule."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.into: list[dict[int, Edge]] = []  # for each node, those that it follows
        self.twins: list[tuple[Atom, list[int]]] = []  # phases in which several nodes give a fact one value
        self._histories: defaultdict[Atom, _History] = defaultdict(_History)

    def add(self, node: Node) -> int:
        self.nodes.append(node)
        self.into.append({})
        return len(self.nodes) - 1

    def read(self, node: int, atom: Atom) -> None:
        history = self._histories[atom]
        self._follow(history.sources, node, True, atom)
        history.readers.members.append(node)

    def write(self, node: int, atom: Atom, additive: bool, old: Value | None, new: Value) -> None:
        history = self._histories[atom]
        fact = isinstance(new, bool)
        commutes = additive and history.additive and not (history.readers.members or history.holders.members)
        if not (old == new if fact else commutes):
            earlier = (history.writers, True), (history.readers, True), (history.holders, False)
            history = self._histories[atom] = _History(additive, earlier=earlier)
            history.sources = _Group([node]) if fact else history.writers
        for group, strict in history.earlier:
            self._follow(group, node, strict, atom)
        history.writers.members.append(node)
        if fact and len(history.writers.members) == 2:
            self.twins.append((atom, history.writers.members))

    def hold(self, start: int, atom: Atom) -> None:
        """An `over all` condition begins. It excludes its step's own ends, so it needs no separation."""
        self._follow(self._histories[atom].sources, start, False, atom)

    def release(self, end: int, atom: Atom) -> None:
        self._histories[atom].holders.members.append(end)

    def witness(self, atoms: Collection[Atom]) -> list[int]:
        """Makes their present values hold together at some time in every run. Returns the nodes that gave them."""
        sources = sorted({node for atom in atoms for node in self._histories[atom].sources.members})
        for atom in atoms:
            self._histories[atom].readers.members += sources
        return sources

    def separations(self) -> Iterator[tuple[Node, Node, Fraction]]:
        """Each two happenings that need one, and how far apart they are."""
        for then, into in zip(self.nodes, self.into, strict=True):
            for first in (self.nodes[number] for number, edge in into.items() if edge.strict):
                if first.step != then.step or first.role == "junction":
                    yield first, then, then.time - first.time

    def knot(self) -> tuple[Node, Node] | None:
        """Two happenings at one time that need a separation, but of which neither can go first."""
        for then, into in enumerate(self.into):
            for first in (each for each in into if each > then):
                found = {(first, into[first].strict)}
                waiting = [*found]
                for node, strict in waiting:
                    if node == then and strict:
                        return self.nodes[first], self.nodes[then]
                    before = self.into[node].items()
                    new = {(each, strict or edge.strict) for each, edge in before if self._coincide(each, then)} - found
                    found |= new
                    waiting += new
        return None

    def _coincide(self, one: int, other: int) -> bool:
        return self.nodes[one].time == self.nodes[other].time

    def _follow(self, group: _Group, node: int, strict: bool, cause: Expression) -> None:
        group.followers += bool(group.members)
        if group.junction is None and min(group.followers, len(group.members)) > _FAN:
            group.junction = self.add(self.nodes[max(group.members)]._replace(role="junction", step=-1))
            for member in group.members:
                self.order(member, group.junction, False, cause)
        for member in group.members if group.junction is None else [group.junction]:
            self.order(member, node, strict, cause)

    def order(self, first: int, then: int, strict: bool, cause: Expression) -> None:
        if first != then and (first not in self.into[then] or strict > self.into[then][first].strict):
            self.into[then][first] = Edge(strict, cause)
