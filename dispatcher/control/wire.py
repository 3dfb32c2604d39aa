"""What passes over the socket: a request as one line of JSON, then its answer as another. Times are in seconds."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from dispatcher.model.times import seconds

if TYPE_CHECKING:
    from dispatcher.replan.status import Status
    from dispatcher.runtime.amendment import Amendment

REQUEST_BYTES = 32 * 2**20

Json = dict[str, Any]


class _Request(Struct, frozen=True, tag_field="type", tag=str.lower, forbid_unknown_fields=True, omit_defaults=True):
    """Defaults are left out, so that a run of an earlier release refuses only what it cannot do."""


class Amend(_Request, frozen=True):
    """It carries the change's text, so that the run opens no file."""

    text: str
    file: str = "<change>"  # for messages
    by: str | None = None
    id: str | None = None
    dry_run: bool = False
    force: bool = False
    seen: str | None = None  # from the answer to its dry run. It is refused if it would now do anything else.


class Tell(_Request, frozen=True):
    verb: str
    activity: str | None = None
    by: str | None = None
    dry_run: bool = False
    force: bool = False
    value: str | None = None
    seen: str | None = None


class AskStatus(_Request, frozen=True, tag="status"):
    pass


Request = Amend | Tell | AskStatus


def answer_json(answer: "Amendment", unit_ns: int) -> Json:
    fields = answer.as_json() | {"unit": seconds(unit_ns)}
    if answer.problems:
        fields["problems"] = [each._asdict() for each in answer.problems]
    return fields


def status_json(status: "Status") -> Json:
    return status.as_json() | {"unit": seconds(status.unit_ns)}


def error_json(reason: str) -> Json:
    """The request did not reach the run."""
    return {"ok": False, "error": reason}
