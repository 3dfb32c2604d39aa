"""The list of what `import dispatcher` offers."""

from dispatcher.analysis.explain import Conflict
from dispatcher.analysis.margins import Margins
from dispatcher.analysis.repair import Repair
from dispatcher.api.dispatcher import Dispatcher
from dispatcher.api.plans import AnyPlan, CompiledPlan, check, compile, load, save, schedule
from dispatcher.api.questions import explain, learn, margins, repair
from dispatcher.formats.builder import PlanBuilder
from dispatcher.formats.pddl.conversion import from_planner
from dispatcher.learning.learn import Learning
from dispatcher.model.errors import DispatcherError, InputError, NotControllable
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY, SECOND
from dispatcher.ordering.schedule import Schedule
from dispatcher.ordering.verdict import NoOrder
from dispatcher.replan.status import Status
from dispatcher.runtime import messages
from dispatcher.runtime.amendment import Amendment
from dispatcher.runtime.clocks.clock import Clock, VirtualClock
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World
from dispatcher.trace import records
from dispatcher.trace.audit import Result
from dispatcher.trace.history import audit
from dispatcher.trace.reader import Trace
from dispatcher.trace.replay import replay
from dispatcher.trace.why import why
from dispatcher.worlds.actions import Actions, Context, repeatable
from dispatcher.worlds.mqtt import Mqtt
from dispatcher.worlds.ros2.world import Ros2
from dispatcher.worlds.several import Worlds
from dispatcher.worlds.stdio import Stdio
from dispatcher.worlds.vda5050 import Vda5050

__all__ = [
    "INFINITY",
    "SECOND",
    "Actions",
    "Amendment",
    "AnyPlan",
    "Clock",
    "CompiledPlan",
    "Conflict",
    "Context",
    "Dispatcher",
    "DispatcherError",
    "InputError",
    "Learning",
    "Margins",
    "Mqtt",
    "NoOrder",
    "NotControllable",
    "Plan",
    "PlanBuilder",
    "Port",
    "Repair",
    "Result",
    "Ros2",
    "Schedule",
    "Status",
    "Stdio",
    "Trace",
    "Vda5050",
    "VirtualClock",
    "World",
    "Worlds",
    "audit",
    "check",
    "compile",
    "explain",
    "from_planner",
    "learn",
    "load",
    "margins",
    "messages",
    "records",
    "repair",
    "repeatable",
    "replay",
    "save",
    "schedule",
    "why",
]
