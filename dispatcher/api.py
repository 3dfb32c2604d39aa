"""The list of what `import dispatcher` offers."""

from dispatcher.compiler.compile import AnyPlan, CompiledPlan, check, compile
from dispatcher.formats import load, save
from dispatcher.formats.builder import PlanBuilder
from dispatcher.model.errors import DispatcherError, InputError, NotControllable
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND
from dispatcher.runtime import messages
from dispatcher.runtime.clock import Clock, VirtualClock
from dispatcher.runtime.dispatcher import Dispatcher
from dispatcher.runtime.world import Port, World
from dispatcher.trace import records
from dispatcher.trace.audit import Result, audit
from dispatcher.trace.reader import Trace
from dispatcher.trace.replay import replay

__all__ = [
    "INFINITY",
    "SECOND",
    "AnyPlan",
    "Clock",
    "CompiledPlan",
    "Dispatcher",
    "DispatcherError",
    "InputError",
    "NotControllable",
    "Plan",
    "PlanBuilder",
    "Port",
    "Result",
    "Trace",
    "VirtualClock",
    "World",
    "audit",
    "check",
    "compile",
    "load",
    "messages",
    "records",
    "replay",
    "save",
]
