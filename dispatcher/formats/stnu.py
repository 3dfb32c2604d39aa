"""What the field's STNU formats share: weighted edges, links, and the node Z as the origin. Weights are seconds."""

from collections.abc import Iterator

from dispatcher.formats.document import name
from dispatcher.formats.strictness import check_new_event, reads_as_origin, refuse_likely_mistakes
from dispatcher.model import limits
from dispatcher.model.errors import InputError, Problem, quote
from dispatcher.model.parts import ORIGIN, Constraint, Link
from dispatcher.model.plan import Plan, Section, Source
from dispatcher.model.times import INFINITY


class Stnu:
    """Collects a file's nodes, edges and links, and what is wrong with them."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.events = {"Z": ORIGIN}  # by the name of the node
        self._taken: set[str] = set()
        self._links: list[Link] = []
        self._constraints: list[Constraint] = []
        self._lines: dict[Section, list[int | None]] = {"contingent": [], "constraints": []}
        self._problems: list[Problem] = []
        self._warnings: list[Problem] = []
        self._declared_at: dict[str, int | None] = {}  # by the name of the node

    def complain(self, line: int | None, cause: str) -> None:
        self._problems.append(Problem(self.file, line, cause))
        if len(self._problems) >= limits.PROBLEMS:
            raise InputError(*self._problems)

    def event(self, node: str, line: int | None, called: str | None = None) -> str:
        """The event that a node stands for, which is declared if it is new."""
        if (node := name(node)) not in self.events:
            event = name(called or node)
            while event in self._taken or reads_as_origin(event):
                event += "_"
            check_new_event(event)
            if event != name(called or node) and len(self._warnings) < limits.PROBLEMS:
                cause = f"the node {quote(node)} is called {quote(event)} here, as its name is taken"
                self._warnings.append(Problem(self.file, line, cause))
            self.events[node] = event
            self._taken.add(event)
            limits.refuse_excess(self.file, len(self.events))
        self._declared_at.setdefault(node, line)
        return self.events[node]

    def edge(self, source: str, target: str, weight_ns: int, line: int | None) -> None:
        """time(target) - time(source) <= weight. One that is not positive reads better as a minimum."""
        if weight_ns == -INFINITY:
            self.complain(line, "an edge cannot weigh minus infinity")
        elif weight_ns <= 0:
            self._constrain(Constraint(target, source, -weight_ns), line)
        elif weight_ns < INFINITY:
            self._constrain(Constraint(source, target, -INFINITY, weight_ns), line)

    def _constrain(self, constraint: Constraint, line: int | None) -> None:
        self._constraints.append(constraint)
        self._lines["constraints"].append(line)

    def link(self, link: Link, line: int | None) -> None:
        self._links.append(link)
        self._lines["contingent"].append(line)

    def _false_origins(self) -> Iterator[Problem]:
        """Such a node would be free to move, and its deadlines would mean nothing."""
        for node, line in self._declared_at.items() if "Z" not in self._declared_at else ():
            if reads_as_origin(node) or (node == "z" and "y" not in self.events):
                cause = f"{quote(node)} is not time 0, which is called Z here: rename it, or else add a node Z"
                yield Problem(self.file, line, cause)

    def plan(self, title: str | None = None) -> Plan:
        if self._problems:
            raise InputError(*sorted(self._problems, key=lambda problem: problem.line or 0))
        refuse_likely_mistakes(self._false_origins())
        lines = self._lines
        source = Source(self.file, lambda section, index: lines[section][index], tuple(self._warnings))
        return Plan(
            tuple(self.events.values()), tuple(self._links), tuple(self._constraints), name=title, source=source
        )
