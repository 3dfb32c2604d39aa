"""What has happened in a run, by name. Facts outlive any one strategy, and a schedule can be built from them."""

from dispatcher.executive.lifecycle import ASSUMED, MAY_BE_ON, PRESUMED, UNDER_WAY, WAITING, Move, Span, State, Step
from dispatcher.executive.records import Dispatched
from dispatcher.model.plan import ORIGIN, Activity, Plan


class Facts:
    def __init__(self) -> None:
        self.commands: dict[str, Dispatched] = {}
        self.late: dict[str, Span] = {}  # the commands that took effect as if they had been sent later
        self.steps: dict[str, Step] = {}  # by their ends. One that is absent is waiting.
        self.on: dict[str, Step] = {}  # those that an abort must stop, oldest first
        self.awaited: dict[str, Step] = {}  # those whose reports the run waits for

    def state_of(self, end: str) -> State:
        step = self.steps.get(end)
        return step.state if step else WAITING

    def is_under_way(self, end: str) -> bool:
        return self.state_of(end) in UNDER_WAY

    def arrival_of(self, event: str) -> Span:
        """The time that a command counts from, or the times between which it does."""
        counts_ns = self.commands[event].counts_ns
        return self.late.get(event) or Span(counts_ns, counts_ns)

    def step(self, end: str, activity: Activity | None) -> Step:
        step = self.steps.get(end)
        if step is None:
            step = self.steps[end] = Step(end, activity)
        return step

    def move(self, step: Step, move: Move) -> None:
        """The one way in which a step changes its state."""
        step.move(move)
        state = step.state
        if state in MAY_BE_ON and (step.link or step.activity):
            self.on[step.end] = step
        else:
            self.on.pop(step.end, None)
        if state in UNDER_WAY and step.link:
            self.awaited[step.end] = step
        else:
            self.awaited.pop(step.end, None)

    def starts_under_way(self, plan: Plan) -> list[str]:
        """The commands that started the steps under way, oldest first."""
        starts = (step.link.start if step.link else step.activity and step.activity.start for step in self._under_way())
        roots = dict.fromkeys(plan.root_of(start) for start in starts if start)
        return [event for event in roots if event in self.commands]

    def _under_way(self) -> list[Step]:
        return [step for step in self.on.values() if step.state in UNDER_WAY]

    def has_happened(self, event: str) -> bool:
        """Whether the event has been commanded, reported or assumed."""
        if event in self.commands or event == ORIGIN:
            return True
        step = self.steps.get(event)
        return step is not None and (step.report is not None or step.state in (ASSUMED, PRESUMED))
