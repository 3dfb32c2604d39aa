"""What is kept of a run: its decisions and its audit, without the wording, which may improve."""

from decimal import Decimal

from dispatcher import SECOND, records

# A kind of decision, and its fields besides the time.
DECISIONS = {
    records.Dispatched: ("event", "reason"),
    records.Buffered: ("event", "until_ns"),
    records.Assumed: ("event",),
    records.Ignored: ("event",),
    records.Missing: ("event", "until_ns"),
    records.Fault: ("event", "kind", "response"),
    records.Stalled: ("planned_ns",),
    records.Cancelled: ("event",),
    records.Stopped: ("blame",),
}
OPEN = "?"  # in place of a verdict that a later release may correct


def schedule(seen):
    def shown(record, field):
        value = getattr(record, field)
        return f"{Decimal(value) / SECOND:f}" if field.endswith("_ns") else str(value)

    return [
        " ".join([shown(record, "t_ns"), kind.__name__, *(shown(record, field) for field in fields)])
        for record in seen
        for kind, fields in DECISIONS.items()
        if isinstance(record, kind)
    ]


def audit_of(result):
    """Each verdict is its first letter."""
    return {"ok": result.ok, "blame": result.blame, "verdicts": "".join(each.status[0] for each in result.verdicts)}


def audit_to_keep(result, seen, plan):
    """The release says "met" too readily where a command was held up, or where what failed was not a link."""
    hindrances = records.Paused, records.Disconnected, records.Stalled, records.Deaf
    was_held_up = any(isinstance(each, hindrances) for each in seen)
    failed = {each.event for each in result.faults if each.kind == "failed"}
    in_doubt = was_held_up or failed - {link.end for link in plan.links}
    audit = audit_of(result)
    return audit | {"verdicts": audit["verdicts"].replace("m", OPEN)} if in_doubt else audit


def assert_same_audit(result, kept):
    audit = audit_of(result)
    pairs = zip(audit["verdicts"], kept["verdicts"], strict=True)
    audit["verdicts"] = "".join(OPEN if then == OPEN and now in "mu" else now for now, then in pairs)
    # The release called a run ok that went on from a failure.
    went_on = any((each.kind, each.response) == ("failed", "continue") for each in result.faults)
    assert audit == (kept | {"ok": False, "blame": "world"} if went_on else kept)
