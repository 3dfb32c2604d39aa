"""Every choice that is open at a moment.

Without a mishap, a message comes in the instant that it is sent, in any order with all else in that instant. Time
passes from one instant to the next at which the dispatcher wakes, or something first may or at last must happen.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from dispatcher.runtime.messages import Cancel, Dispatch, Start
from dispatcher.trace import records as r
from tests.search import robots, rules
from tests.search.process import Call, Down, Process, Reaction, Up
from tests.search.scenarios import SECOND, ns
from tests.search.state import News, Order, State


class Move(NamedTuple):
    action: str  # a method of Model
    subject: object = ""
    mishap: str | None = None
    cut: int | None = None  # the dispatcher crashes after so much of its reaction


class Model:
    def __init__(self, process: Process) -> None:
        self.process = process
        self.scenario = process.scenario
        self.reaction: Reaction | None = None  # to the last move, even if that was an offence
        self._spell_ns = ns(self.scenario.spell)

    def first(self) -> State:
        state = State(Down(()))
        state.boots = dict.fromkeys(self.scenario.robots, 1)
        return state

    def moves(self, state: State) -> list[Move]:
        """None, once the run is over and its last commands have been carried out."""
        process = state.process
        if isinstance(process, Down) and not process.trace:
            return [Move("begin")]
        is_over = isinstance(process, Up) and process.result is not None
        moves = [*self._of_orders(state), *self._of_work(state, is_over)]
        if not is_over:
            moves += [*self._of_news(state), *self._of_spells(state), *self._of_people(state)]
        allowed = self.scenario.allows(state.spent)
        moves = [move for move in moves if move.mishap is None or (move.mishap in allowed and not is_over)]
        if (next_ns := self._next_instant(state, is_over)) is not None and next_ns > state.now:
            moves.append(Move("wait", next_ns))
        if not is_over and next_ns is None and process.held:  # with no patience, a person has to end it
            moves.append(Move("abort"))
        return moves

    def play(self, before: State, move: Move) -> tuple[State, Reaction | None]:
        """Raises Offence."""
        state, self.reaction = before.copy(), None
        spent = [*filter(None, (move.mishap, move.cut is not None and "crash"))]
        state.spent = tuple(sorted((*state.spent, *spent))) if spent else state.spent
        self.reaction = reaction = getattr(self, f"_{move.action}")(state, move.subject)
        if reaction:
            for each in reaction.output[: move.cut]:
                self._see(state, each)
            if reaction.offence:
                raise reaction.offence
            state.process = reaction.after
            if move.cut is not None:
                self._go_down(state, reaction.cut_at(move.cut))
        return state, reaction

    def crashes_in(self, after: State, move: Move, reaction: Reaction) -> Iterator[Move]:
        """A run that has no origin yet has done nothing, and one that has finished cannot be resumed."""
        if move.cut is None and "crash" in self.scenario.allows(after.spent):
            first = next((place + 1 for place, each in enumerate(reaction.output) if isinstance(each, r.Started)), 0)
            yield from (move._replace(cut=cut) for cut in range(first, len(reaction.output)))

    # What is open.

    def _of_orders(self, state: State) -> Iterator[Move]:
        for order in self._heads(state):
            yield Move("deliver", order)
            yield Move("lose", order, "loss")
            yield Move("deliver_twice", order, "duplicate")
            yield Move("hold_up", order, "delay")

    def _of_news(self, state: State) -> Iterator[Move]:
        for news in self._audible(state):
            yield Move("read", news)
            yield Move("lose", news, "loss")
            yield Move("read_twice", news, "duplicate")
            yield Move("hold_up", news, "delay")

    def _of_work(self, state: State, is_over: bool) -> Iterator[Move]:
        for step, work in state.work.items():
            if work.earliest_ns <= state.now and (work.stops or not is_over):
                yield Move("finish", step)
            if not work.stops:
                yield Move("fail", step, "failure")
                yield Move("fail_in_doubt", step, "failure")
                if work.latest_ns == state.now:
                    yield Move("overrun", step, "overrun")
        for robot in self.scenario.robots:
            yield Move("reboot", robot, "reboot")

    def _of_spells(self, state: State) -> Iterator[Move]:
        spells, is_up = state.spells, isinstance(state.process, Up)
        for robot in self.scenario.robots:
            yield Move("come_back", robot) if ("absence", robot) in spells else Move("go_away", robot, "absence")
        if not is_up:
            yield Move("restart")
            return
        yield Move("reconnect") if ("outage", "") in spells else Move("disconnect", "", "outage")
        if spells.get(("pause", "")) != robots.NEVER:
            yield Move("resume") if ("pause", "") in spells else Move("pause", "", "pause")
        yield Move("crash", "", "crash")
        if state.process.wake_ns is not None and state.process.wake_ns <= state.now:
            yield Move("wake")

    def _of_people(self, state: State) -> Iterator[Move]:
        if isinstance(process := state.process, Up):
            yield Move("abort", "", "abort")
            for step in process.questions:
                yield Move("tell", ("confirm", step))
                yield Move("tell", ("fail", step), "failure")
            for step in dict.fromkeys((*process.held, *state.work)):
                yield Move("tell", ("skip", step), "skip")
            for step in process.held:
                yield Move("tell", ("retry", step), "retry")

    def _heads(self, state: State) -> list[Order]:
        return [*{order.robot: order for order in reversed(state.orders)}.values()]

    def _audible(self, state: State) -> list[News]:
        """The broker keeps news while the dispatcher is away, and so does a robot while it is."""
        if isinstance(state.process, Down) or ("outage", "") in state.spells:
            return []
        return [news for news in dict.fromkeys(state.news) if ("absence", news.robot) not in state.spells]

    def _next_instant(self, state: State, is_over: bool) -> int | None:
        process, is_up = state.process, isinstance(state.process, Up)
        works = [work for work in state.work.values() if work.stops or not is_over]
        times = [order.due_ns for order in self._heads(state)]
        times += [work.earliest_ns if work.earliest_ns > state.now else work.latest_ns for work in works]
        if not is_over:
            times += [news.due_ns for news in self._audible(state)]
            times += [until_ns for (kind, _), until_ns in state.spells.items() if is_up or kind != "pause"]
        if is_up and not is_over:
            times += [] if process.wake_ns is None else [process.wake_ns]
            times += [state.log["asked", step] + self.scenario.activity_of(step).most_ns for step in process.questions]
        return min((time for time in times if time < robots.NEVER), default=None)

    # The network.

    def _wait(self, state: State, time_ns: int) -> None:
        rules.check_wait(self.scenario, state, time_ns)
        state.now = time_ns
        for order in state.orders:
            state.mark(f"{order.verb} held up", order.step)

    def _deliver(self, state: State, order: Order) -> None:
        state.orders = _without(state.orders, order)
        robots.take(self.scenario, state, order)

    def _deliver_twice(self, state: State, order: Order) -> None:
        robots.take(self.scenario, state, order)

    def _read(self, state: State, news: News) -> Reaction:
        state.news = _without(state.news, news)
        return self._read_twice(state, news)

    def _read_twice(self, state: State, news: News) -> Reaction:
        if news.kind == "report" and state.now > state.log["off", step := news.about.removesuffix(".end")] + (
            self.scenario.activity_of(step).delay_ns
        ):
            state.mark("report late", step)
        return self._call(state, _call_for(news))

    def _lose(self, state: State, message: Order | News) -> None:
        if isinstance(message, Order):
            state.orders = _without(state.orders, message)
            state.mark(f"{message.verb} lost", message.step)
        else:
            state.news = _without(state.news, message)

    def _hold_up(self, state: State, message: Order | News) -> None:
        late = message._replace(due_ns=max(message.due_ns, state.now) + self._spell_ns)
        if isinstance(message, Order):
            place = state.orders.index(message)
            state.orders = (*state.orders[:place], late, *state.orders[place + 1 :])
        else:
            state.news = _without(state.news, message)
            state.post(late)

    def _send(self, state: State, order: Order) -> None:
        if ("outage", "") in state.spells:
            state.buffered += (order,)
        elif ("absence", order.robot) not in state.spells:
            state.orders = tuple(sorted((*state.orders, order), key=lambda each: each.robot))

    def _disconnect(self, state: State, _: object) -> Reaction:
        state.spells["outage", ""] = state.now + self._spell_ns
        return self._call(state, ("disconnected", "the broker is gone"))

    def _reconnect(self, state: State, _: object) -> Reaction:
        del state.spells["outage", ""]
        buffered, state.buffered, receipts = state.buffered, (), []
        for order in buffered:
            self._send(state, order._replace(due_ns=state.now))
            event, is_cancel = f"{order.step}.{'start' if order.verb == 'start' else 'end'}", order.verb == "cancel"
            is_away = ("absence", order.robot) in state.spells
            receipts.append(("undelivered", event, "nobody", is_cancel) if is_away else ("delivered", event, is_cancel))
        return self._call(state, ("reconnected",), *receipts, ("remind",))

    # Robots.

    def _finish(self, state: State, step: str) -> None:
        robots.finish(self.scenario, state, step)

    def _fail(self, state: State, step: str) -> None:
        robots.fail(self.scenario, state, step, may_be_done=False)

    def _fail_in_doubt(self, state: State, step: str) -> None:
        robots.fail(self.scenario, state, step, may_be_done=True)

    def _overrun(self, state: State, step: str) -> None:
        state.work[step] = state.work[step]._replace(earliest_ns=state.now, latest_ns=state.now + self._spell_ns)
        state.mark("overran", step)

    def _reboot(self, state: State, robot: str) -> None:
        robots.reboot(self.scenario, state, robot)

    def _go_away(self, state: State, robot: str) -> None:
        state.spells["absence", robot] = state.now + self._spell_ns
        for order in [order for order in state.orders if order.robot == robot]:
            self._lose(state, order)

    def _come_back(self, state: State, robot: str) -> None:
        del state.spells["absence", robot]
        robots.say_hello(state, robot)

    # People.

    def _pause(self, state: State, _: object) -> Reaction:
        return self._call(state, ("pause",))

    def _resume(self, state: State, _: object) -> Reaction:
        return self._call(state, ("resume",))

    def _abort(self, state: State, _: object) -> Reaction:
        return self._call(state, ("cancel",))

    def _tell(self, state: State, words: tuple[str, str]) -> Reaction:
        verb, step = words
        if verb == "retry":
            state.mark("retried by hand", step.partition("@")[0])
        return self._call(state, ("tell", verb, step.partition("@")[0]))

    # The dispatcher.

    def _begin(self, state: State, _: object) -> Reaction:
        return self.process.begin([("hello", robot, "1") for robot in self.scenario.robots])

    def _wake(self, state: State, _: object) -> Reaction:
        return self._call(state)

    def _crash(self, state: State, _: object) -> None:
        self._go_down(state, state.process.down)

    def _go_down(self, state: State, down: Down) -> None:
        state.process, state.buffered = down, ()
        state.spells.pop(("outage", ""), None)  # a new process starts only once it has connected
        state.spells["crash", ""] = state.now + self._spell_ns

    def _restart(self, state: State, _: object) -> Reaction:
        del state.spells["crash", ""]
        return self.process.resume(state.process, state.now, state.reach)

    def _call(self, state: State, *calls: Call) -> Reaction:
        return self.process.react(state.process, state.now, state.reach, calls)

    def _see(self, state: State, output: object) -> None:
        """Of the records, only what the dispatcher has read or has told its user counts."""
        match output:
            case Dispatch() | Cancel():
                self._command(state, output)
            case Start(resumed=True):
                for robot in self.scenario.robots:
                    self._send(state, Order(robot, "greet", "", state.now))
            case r.Greeted():
                state.boots_read |= {(output.agent, int(output.boot))}
            case r.Acked() if output.event.endswith(".start"):
                state.mark("read answer", _step_at(output.event))
            case r.Reported():
                state.mark("read answer", _step_at(output.event))
            case r.Failed():
                state.mark("read answer", _step_at(output.event))
                state.mark("read failure", _step_at(output.event))
            case r.Paused():
                state.spells["pause", ""] = state.now + self._spell_ns
            case r.Resumed():  # an operator whose word was lost in a crash says it again
                del state.spells["pause", ""]
            case r.Stopped() if ("pause", "") in state.spells:  # a run that has stopped takes no more such words
                state.spells["pause", ""] = robots.NEVER
            case r.Undelivered():
                state.mark("said lost" if output.event.endswith(".end") else "said unstarted", _step_at(output.event))
            case r.Dispatched() if self.scenario.activity_of(step := _step_at(output.event)).robot is None:
                state.note("asked", step)
                state.note("began", step)
            case r.Told(verb="confirm" | "fail"):
                state.note("off", step := _step_at(output.event))
                state.mark("done" if output.verb == "confirm" else "no go", step)

    def _command(self, state: State, message: Dispatch | Cancel) -> None:
        verb, step, now = "cancel" if isinstance(message, Cancel) else message.phase, message.step, state.now
        order = Order(message.agent, verb, step, now)
        if verb == "start":
            boots = tuple(sorted(boot for robot, boot in state.boots_read if robot == message.agent))
            known = ("read answer", step) in state.log, boots, ("pause", "") in state.spells
            order = Order(*order[:4], message.latest_ns, message.received, *known)
        state.copies[verb, step] = state.copies.get((verb, step), 0) + 1
        rules.check_command(self.scenario, state, order)
        state.note("start sent" if verb == "start" else "stop sent", step)
        self._send(state, order)


def _call_for(news: News) -> Call:
    match news.kind:
        case "hello":
            return "hello", news.robot, news.about
        case "ack":
            return "acknowledge", news.about, None if news.at_ns < 0 else Decimal(news.at_ns) / SECOND
        case "report":
            return "report", news.about
        case _:
            return "fail", news.about, news.kind == "doubt"


def _step_at(event: str) -> str:
    return event.rpartition(".")[0]


def _without(messages: tuple, message: object) -> tuple:
    place = messages.index(message)
    return messages[:place] + messages[place + 1 :]
