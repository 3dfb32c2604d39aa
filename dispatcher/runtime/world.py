"""Whatever carries out the plan."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

from dispatcher.model.parts import Activity
from dispatcher.model.plan import Plan
from dispatcher.runtime.messages import Message
from dispatcher.runtime.port import Port


class World(ABC):
    """Carries out commands, and sends news back through a Port."""

    confirms_delivery = False  # True if it calls `Port.delivered`; otherwise returning from `send` counts
    in_process = False  # True if its work dies with the dispatcher, and `delivered` means "has taken effect"
    never_misses = False  # True if it says no hello and needs no reminder, so that less is kept of each command
    acknowledges = False  # True if it answers each command of an activity, as an agent with `acks` does
    relayed = False  # True if `delivered` means only that a broker has it, and that somebody listens
    seed: int | None = None  # of a world that draws at random, for the trace
    members_by_agent: Mapping[str, "World"] = MappingProxyType({})  # of one that is made of several
    leased_to: Port | None = None  # the run that may use it, which only a Lease sets

    def member_for(self, agent: str | None) -> "World":
        """The one that gets this agent's commands. Its attributes above are those that count."""
        return self

    def attach(self, port: Port) -> None:
        """Called before anything starts. Raise InputError to refuse `port.own_plan`."""
        self.port = port

    def accept(self, plan: Plan) -> None:  # noqa: B027 (optional)
        """Gets the steps that a change would add or alter, perhaps on another thread. Raise InputError to refuse."""

    def revised(self) -> None:  # noqa: B027 (optional)
        """Called once a change, a skip or a retry has replaced `port.plan`, before any command that follows from it."""

    def plays(self, activity: Activity) -> bool:
        """Whether it stands in for the person of a manual activity. Only then does it get that one's commands."""
        return False

    async def connect(self) -> None:  # noqa: B027 (optional)
        """Called before the origin."""

    @abstractmethod
    def send(self, message: Message) -> None:
        """Must not block."""

    def check_contact(self) -> None:  # noqa: B027 (optional)
        """A report is missing. If the fault may be the connection's, call `Port.disconnected` within the tolerance."""

    async def flush(self) -> None:  # noqa: B027 (optional)
        """Called after the last decision. Waits, briefly, until what was sent is confirmed or refused."""

    async def finish_work(self) -> None:  # noqa: B027 (optional)
        """Called before `Finish` if the plan ran to its end, to wait for work that no report ends."""

    async def close(self) -> None:  # noqa: B027 (optional)
        """Called last, however the run ended. Must not take long.

        Raise ConnectionError if commands may not have arrived: the run fails, and can be resumed to send them.
        """

    def __str__(self) -> str:
        """Its name in the trace."""
        return type(self).__name__
