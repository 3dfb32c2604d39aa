"""The delivery state of each command. It is the one answer to whether a command has arrived.

A *copy* is one transmission of a command: the first, or a retransmission.
"""

import copy
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from dispatcher.executive import records as r
from dispatcher.executive.contact import AgentName
from dispatcher.executive.lifecycle import DELIVERIES, OPEN, SENT, Delivery, Sign
from dispatcher.executive.terms import Terms, awaits_ack
from dispatcher.model.parts import INSTANT, Activity, Delay
from dispatcher.model.plan import Plan
from dispatcher.model.times import INFINITY

_MOST_RECENT = 1000  # for each agent


class Key(NamedTuple):
    event: str
    cancel: bool = False


class Confirmation(Enum):
    """What shows that a command has got as far as its world can tell."""

    NONE = "nothing: it has left once it is sent"
    RECEIPT = "the world says that it has left"
    ACK = "its robot answers"
    EFFECT = "its function has begun, or has returned, in this process"


@dataclass(slots=True, eq=False)
class Command:
    key: Key
    decision: r.Dispatched | r.Cancelled
    activity: Activity | None
    agent: AgentName
    confirmation: Confirmation
    effect_ns: int  # how long it may take to take effect
    way_back: Delay  # and its confirmation to come
    sent_ns: int  # when it first left this process
    earliest_ns: int  # no copy has arrived before this
    copied_ns: int
    state: Delivery = SENT
    settled_ns: int = 0  # when it came to its state, if that is not an open one
    copies: int = 1
    last_copy: r.CopyReason | None = None
    copies_out: int = 1  # those that may have arrived
    bounce: str | None = None  # why the last one that is accounted for reached nobody
    answered_ns: int | None = None  # if that was before it was on record
    is_forgotten: bool = False  # its robot may have had it, and has lost its memory since

    @property
    def is_stop(self) -> bool:
        return self.key.cancel or (self.activity is not None and self.key.event == self.activity.end)

    @property
    def due_ns(self) -> int:
        """In a world that keeps its bounds, its confirmation has come by then."""
        return self.sent_ns + self.effect_ns + self.way_back.most_ns

    @property
    def is_confirmed_by_its_robot(self) -> bool:
        """Nothing is to follow such a command on trust."""
        return self.confirmation is Confirmation.ACK or (self.confirmation is Confirmation.EFFECT and self.is_stop)

    @property
    def wants_copies(self) -> bool:
        """Otherwise it is merely on its way."""
        return self.confirmation is Confirmation.ACK or self.bounce is not None


@dataclass
class Deliveries:
    """A command that a flawless world takes, such as the simulator, is not kept."""

    known: dict[Key, Command] = field(default_factory=dict)  # of the live plan
    open: dict[Key, Command] = field(default_factory=dict)
    recent: dict[AgentName, dict[Key, Command]] = field(default_factory=dict)  # for reminders, the oldest first
    reminders: dict[Key, r.CopyReason] = field(default_factory=dict)  # the retransmissions that are due
    answered_up_to_ns: dict[AgentName, int] = field(default_factory=dict)  # when the last that it answered was sent
    calls: dict[str, bool] = field(default_factory=dict)  # whether each function that no report ends has returned
    untold: list[r.Unheard | r.Arrived | r.Unsure | r.Undelivered] = field(default_factory=list)  # not yet on record

    def copy(self) -> "Deliveries":
        """For a proof, which reads only `known` and `open`."""
        twin = copy.copy(self)
        twin.open = {key: copy.copy(command) for key, command in self.open.items()}
        twin.known = self.known | twin.open
        return twin

    def add(self, decision: r.Dispatched | r.Cancelled, activity: Activity | None, plan: Plan, terms: Terms) -> Command:
        event, time_ns = decision.event, decision.t_ns
        key = Key(event, type(decision) is r.Cancelled)
        agent = activity.agent if activity else plan.agent_at(event)
        effect_ns = plan.stop_time_of(event) if key.cancel else plan.jitter_of(event)
        command = Command(
            key, decision, activity, agent, Confirmation.NONE, effect_ns, INSTANT, time_ns, time_ns, time_ns
        )
        expect(command, plan, terms)
        self.known[key] = self.open[key] = command
        if command.confirmation is not Confirmation.EFFECT:
            recent = self.recent.setdefault(agent, {})
            recent[key] = command
            if len(recent) > _MOST_RECENT:
                del recent[next(iter(recent))]
        return command

    def find(self, key: Key) -> Command | None:
        """A recent stop outlives its step's place in the live plan."""
        return self.known.get(key) or next((each[key] for each in self.recent.values() if key in each), None)

    def move(self, command: Command, sign: Sign, time_ns: int) -> None:
        """The one way in which a command changes its state. News comes in any order, so some changes nothing."""
        state = DELIVERIES[command.state].get(sign, command.state)
        if state in OPEN:
            self.open[command.key] = command
        elif state is not command.state:
            self.open.pop(command.key, None)
            command.settled_ns = time_ns
        command.state = state


def expect(command: Command, plan: Plan, terms: Terms) -> None:
    """Sets what the command's world will tell of it."""
    world, agent = terms.world_of(command.agent), plan.agents.get(command.agent or "")
    command.way_back = INSTANT
    if world.in_process:
        command.confirmation = Confirmation.EFFECT
    elif awaits_ack(world, agent, command.activity):
        command.confirmation = Confirmation.ACK
        if agent and agent.delay and (least_ns := agent.delay.least_ns) < INFINITY:
            command.way_back = agent.delay if agent.delay.most_ns < INFINITY else Delay(least_ns, least_ns)
    else:  # only a broker is sure to confirm a cancel
        confirms = world.confirms_delivery and (world.relayed or not command.key.cancel)
        command.confirmation = Confirmation.RECEIPT if confirms else Confirmation.NONE
