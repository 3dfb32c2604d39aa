"""A change to a run, as its author gives it: a whole new plan, or what to add, set and drop."""

import os
from collections.abc import Callable, Container, Mapping
from typing import Any, NamedTuple, Protocol

from dispatcher import formats
from dispatcher.compiler.compile import Compiled
from dispatcher.formats import native, registry
from dispatcher.formats.document import Document
from dispatcher.formats.edit_list import HEADING, EditList
from dispatcher.formats.files import FilePath, read_text
from dispatcher.formats.whole_plan import WholePlan
from dispatcher.model.delta import Delta
from dispatcher.model.errors import refusal
from dispatcher.model.garbage import no_collecting
from dispatcher.model.plan import Plan

_FILE = "<change>"


class ChangeText(NamedTuple):
    """The content of a file that was read elsewhere."""

    text: str
    file: str


class Change(Protocol):
    whole: Plan | None  # if it is a whole new plan
    file: str
    size: int  # about how many records it has
    has_dates: bool

    def digest(self) -> str:
        """The same for a repeat of this change, and for no other."""

    def only_drops(self, delta: Delta) -> bool:
        """Whether it asks for nothing but that some work is not done. `delta` is what `resolve` made of it."""

    def names(self) -> set[str]:
        """Every activity and event that it mentions."""

    def resolve(
        self,
        plan: Plan,
        now_ns: int,
        current: Callable[[str], str],
        left_out: Container[str],
        origin_utc_ns: int | None = None,
    ) -> Delta:
        """What it does to this plan at this time. It is pure, and raises InputError.

        `current` gives the name of an activity's latest attempt. `left_out` has what was skipped or cancelled.
        Dates count from `origin_utc_ns`, which a change that has some cannot do without.
        """


ChangeSource = FilePath | Plan | Compiled | Document | Mapping[str, Any] | ChangeText | Change


@no_collecting()
def read_change(source: ChangeSource) -> Change:
    """Raises InputError for what is wrong whatever the run."""
    if isinstance(source, EditList | WholePlan):  # read already
        return source
    if isinstance(source, str | os.PathLike):
        source = ChangeText(read_text(source), str(source))
    if isinstance(source, ChangeText):
        source = formats.parse(source.text, source.file)
    elif isinstance(source, Mapping):
        source = formats.document_of(source, _FILE)
    if isinstance(source, Document):
        _refuse_force(source)
        _refuse_if_empty(source)
        if native.is_change(source.value):
            return EditList(source)
        if registry.reader_of(source.value, registry.Syntax.DATA) in (native, None):
            return WholePlan.written_in(source)
        source = formats.interpret(source)
    if isinstance(source, Plan | Compiled):
        return WholePlan(source if isinstance(source, Plan) else source.plan)
    raise refusal(_FILE, f"expected a path, a plan or a mapping, not a {type(source).__name__}")


def _refuse_force(document: Document) -> None:
    for key in document.value if isinstance(document.value, dict) else ():
        if str(key).strip().lower() == "force":
            cause = "only a person or their program can force a change, with 'amend --force' or force=True"
            raise refusal(document.file, f"force: {cause}. A file or a robot cannot", document.line_of((key,)))


def _refuse_if_empty(document: Document) -> None:
    value = document.value
    if value is None or (isinstance(value, dict) and all(str(key).strip().lower() in HEADING for key in value)):
        # As a whole plan, a file that was cut short would drop every step.
        raise refusal(document.file, "has no edits and no steps: a change needs add, set or drop, or a whole plan")
