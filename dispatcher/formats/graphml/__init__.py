"""CSTNU Tool's GraphML. Reading and writing each import their own half, as neither needs the other's libraries."""

from dispatcher.formats.files import FilePath
from dispatcher.model.plan import Plan


def recognises(text: str) -> bool:
    """Any XML is taken, so that the reader can say why it is not GraphML."""
    return True


def read(text: str, file: str) -> Plan:
    from dispatcher.formats.graphml import reader

    return reader.read(text, file)


def dump(plan: Plan, path: FilePath) -> tuple[bytes, list[str]]:
    from dispatcher.formats.graphml import export

    return export.dump(plan, path)
