"""CSTNU Tool's GraphML. Reading and writing each import their own half, as neither needs the other's libraries."""

from dispatcher.formats.files import FilePath
from dispatcher.model.dates import without_dates
from dispatcher.model.plan import Plan
from dispatcher.model.utc import date_at, show_date


def recognises(text: str) -> bool:
    """Any XML is taken, so that the reader can say why it is not GraphML."""
    return True


def read(text: str, file: str) -> Plan:
    from dispatcher.formats.graphml import reader

    return reader.read(text, file)


def dump(plan: Plan, path: FilePath) -> tuple[bytes, list[str]]:
    from dispatcher.formats.graphml import export

    data, remarks = export.dump(without_dates(plan), path)
    if plan.dates and plan.dates.origin_utc_ns is not None:
        origin = show_date(date_at(plan.dates.origin_utc_ns))
        remarks = [*remarks, f"GraphML has no dates, so they became times from {origin}, and hold only for that start"]
    return data, remarks
