"""The list of what `import dispatcher` offers."""

from dispatcher.compiler.analysis.explain import Conflict, explain
from dispatcher.compiler.analysis.margins import Margins, margins
from dispatcher.compiler.analysis.repair import Repair, repair
from dispatcher.compiler.compile import AnyPlan, CompiledPlan, check, compile
from dispatcher.compiler.export import save
from dispatcher.formats import load
from dispatcher.formats.builder import PlanBuilder
from dispatcher.formats.pddl.conversion import from_planner
from dispatcher.model.errors import DispatcherError, InputError, NotControllable
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND
from dispatcher.runtime import messages
from dispatcher.runtime.clock import Clock, VirtualClock
from dispatcher.runtime.dispatcher import Dispatcher
from dispatcher.runtime.world import Port, World
from dispatcher.runtime.worlds.actions import Actions, Context, repeatable
from dispatcher.runtime.worlds.mqtt import Mqtt
from dispatcher.runtime.worlds.stdio import Stdio
from dispatcher.trace import records
from dispatcher.trace.audit import Result
from dispatcher.trace.history import audit
from dispatcher.trace.reader import Trace
from dispatcher.trace.replay import replay
from dispatcher.trace.why import why

__all__ = [
    "INFINITY",
    "SECOND",
    "Actions",
    "AnyPlan",
    "Clock",
    "CompiledPlan",
    "Conflict",
    "Context",
    "Dispatcher",
    "DispatcherError",
    "InputError",
    "Margins",
    "Mqtt",
    "NotControllable",
    "Plan",
    "PlanBuilder",
    "Port",
    "Repair",
    "Result",
    "Stdio",
    "Trace",
    "VirtualClock",
    "World",
    "audit",
    "check",
    "compile",
    "explain",
    "from_planner",
    "load",
    "margins",
    "messages",
    "records",
    "repair",
    "repeatable",
    "replay",
    "save",
    "why",
]
