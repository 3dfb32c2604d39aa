from collections import Counter

from dispatcher import SECOND, messages
from sim import Simulator
from tests.conformance.rigs.rig import Rig


class SimulatorRig(Rig):
    @staticmethod
    def world(address, logbook, script):
        return _Watched(logbook, script)


class _Watched(Simulator):
    """The simulator is its own robot, so the logbook gets its true times."""

    def __init__(self, logbook, script):
        scenario = {"dose": {"duration": script.dose_seconds}, "rinse": {"duration": 0.01}}
        if script.dose_fault:
            scenario["dose"]["fail"] = script.dose_fault
        if script.plans_for_trouble:
            scenario |= {"flush": {"duration": 30}, "drain": {"duration": 0.01}}
        if script.late_seconds:
            scenario |= {f"{name}.start": {"jitter": script.late_seconds} for name in ("heat", "fan", "dose")}
        super().__init__(scenario=scenario)
        self._logbook = logbook
        self._to_lose = Counter(script.lost)

    def send(self, message):
        if isinstance(message, messages.Start):
            self._origin_ns = message.origin_utc_ns
            self._born_ns = self.port.clock.now_ns()
        elif isinstance(message, messages.Dispatch | messages.Cancel):
            command = message.event if isinstance(message, messages.Dispatch) else f"cancel {message.event}"
            self._logbook.write("heard", command)
            self._to_lose[command] -= 1
            if self._to_lose[command] >= 0:
                return
        super().send(message)

    def _carry_out(self, command):
        before = self._times.get(command.event)
        super()._carry_out(command)
        at_ns = self._times[command.event]
        # After a crash it stands for a robot that carried on, and what that did earlier is in the logbook already.
        if at_ns != before and at_ns >= self._born_ns:
            self._log("on" if command.phase == "start" else "stopped", command.event, at_ns)

    def _report(self, work):
        super()._report(work)
        if work.is_reported:
            self._log("failed" if work.outcome.fail else "done", work.end, self._times[work.end])

    def _cancel(self, event):
        super()._cancel(event)
        if event in self._cancelled:
            self._log("stopped", event, self.port.clock.now_ns())

    def _log(self, deed, event, at_ns):
        activity = self.port.plan.activity_at[event].name
        if deed == "on" or self._logbook.story().get(activity, [])[-1:] == ["on"]:
            self._logbook.write(deed, activity, (self._origin_ns + at_ns) / SECOND)
