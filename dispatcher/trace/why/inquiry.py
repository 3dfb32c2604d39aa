"""All that `why` goes by, from one reading of a trace."""

from dispatcher.formats.files import FilePath
from dispatcher.trace import records as r
from dispatcher.trace.history import History
from dispatcher.trace.reader import Trace
from dispatcher.trace.recollection import Recollection, first_facts
from dispatcher.trace.why.waits import WaitLog


class Inquiry(History):
    """A history that also follows the run's own facts, to know what each command waited for."""

    def __init__(self, path: FilePath, trace: Trace | None = None) -> None:
        trace = trace or Trace(path)
        self.recollection = Recollection(first_facts(trace.plan, trace.header))
        self.log = WaitLog(self.recollection)
        super().__init__(path, trace)

    def see(self, record: r.Record) -> None:
        self.log.see(record)
        super().see(record)
