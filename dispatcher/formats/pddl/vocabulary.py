"""The types, objects, predicates and functions that PDDL files declare."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from dispatcher.formats.pddl.definition import Variable
from dispatcher.formats.pddl.syntax import Bracket, Form, Word, head, mistake, typed
from dispatcher.model.errors import quote, suggestion

ROOT = "object"
COST = "total-cost"  # planners take it as declared, and as 0 at first

Sort = Literal["fact", "number", "object"]


class Signature(NamedTuple):
    parameters: tuple[Variable, ...]
    sort: Sort  # of its value


class Vocabulary:
    def __init__(self, types: Iterable[Form], objects: Iterable[Iterable[Form]]) -> None:
        """A type may have several parents, and an object several types."""
        parents: dict[str, set[str]] = {ROOT: set()}
        for item, kinds in typed(types):
            parents.setdefault(_name(item, "a type"), {ROOT}).update(kinds)
            for kind in kinds:
                parents.setdefault(kind, {ROOT})
        self.types = {name: _ancestry(name, parents) for name in parents}
        self.objects: dict[str, set[str]] = {}
        for item, kinds in (each for section in objects for each in typed(section)):
            own = self.objects.setdefault(_name(item, "an object"), set())
            own.update(*(self.types[kind] for kind in self._declared(kinds)))
        self.signatures: dict[str, list[Signature]] = {}

    def declare(self, predicates: Iterable[Form], functions: Iterable[Form]) -> None:
        for item in predicates:
            self._declare(item, "fact")
        for item, kinds in typed(functions):
            is_number = kinds in ([], ["number"], ["int"], ["integer"], ["float"], ["real"])
            self._declare(item, "object" if not is_number and self._declared(kinds) else "number")
        self.signatures.setdefault(COST, [Signature((), "number")])

    def variables(self, items: Iterable[Form]) -> tuple[Variable, ...]:
        found = []
        for item, kinds in typed(items):
            if not (isinstance(item, Word) and item.startswith("?") and item[1:]):
                raise mistake(item, "expected a variable, such as ?x")
            found.append(Variable(item[1:], self._declared(kinds)))
        return tuple(found)

    def may_share(self, some: Iterable[str], others: Iterable[str]) -> bool:
        """Whether anything could be of one of these types, and of one of those."""
        families = (*self.types.values(), *self.objects.values())
        return any(not each.isdisjoint(some) and not each.isdisjoint(others) for each in families)

    def _declare(self, item: Form, sort: Sort) -> None:
        name = head(item)
        if name is None or not isinstance(item, Bracket):
            raise mistake(item, "expected a declaration, such as (at ?r - robot ?p - place)")
        self.signatures.setdefault(str(name), []).append(Signature(self.variables(item[1:]), sort))

    def _declared(self, kinds: list[Word]) -> tuple[str, ...]:
        for kind in kinds:
            if kind not in self.types:
                raise kind.place.refusal(f"{quote(kind)} is not declared as a type{suggestion(kind, self.types)}")
        return tuple(map(str, kinds)) or (ROOT,)


def _name(item: Form, what: str) -> str:
    if not isinstance(item, Word) or item[0] in "?:":
        raise mistake(item, f"expected the name of {what}")
    return str(item)


def _ancestry(name: str, parents: dict[str, set[str]]) -> set[str]:
    found = {name}
    waiting = [name]
    while waiting:
        new = parents[waiting.pop()] - found
        found |= new
        waiting += new
    return found
