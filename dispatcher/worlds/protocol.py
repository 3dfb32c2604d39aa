"""The world protocol's JSON, in both directions and for both ends. docs/reference/protocol.md describes it."""

from decimal import Decimal
from typing import Any

import msgspec

from dispatcher.executive.records import Failed, Reported
from dispatcher.formats.document import Document, anything, name
from dispatcher.formats.json_text import encode_any_text
from dispatcher.model import limits
from dispatcher.model.errors import quote
from dispatcher.model.times import parse_time, seconds
from dispatcher.model.utc import parse_utc, show_utc
from dispatcher.runtime.messages import Amended, Cancel, Dispatch, Finish, Message, Start
from dispatcher.runtime.port import Port
from dispatcher.trace.records import Acked

TOO_LONG = "it is longer than the limit of 1 MB"


class News(msgspec.Struct, gc=False):
    """A message from the world. Other keys are skipped without being built."""

    type: str
    run: str | int | None = None
    event: str | int | None = None
    at: Any = None
    reason: Any = None
    agent: Any = None
    boot: Any = None
    simulated: Any = None
    fraction: Any = None
    text: Any = None
    value: Any = None
    id: Any = None
    plan: Any = None
    change: Any = None
    dry_run: Any = None
    force: Any = None
    may_be_done: Any = None


_decode_news = msgspec.json.Decoder(News, float_hook=Decimal).decode
_decode_command = msgspec.json.Decoder(dict[str, Any], float_hook=Decimal).decode


def encode(message: Message) -> bytes:
    if isinstance(message, Dispatch):
        fields: dict[str, Any] = {
            "type": "dispatch",
            "run": message.run,
            "event": message.event,
            "t": seconds(message.t_ns),
        }
        if message.activity is not None:
            fields |= _given(activity=message.activity, phase=message.phase, agent=message.agent, action=message.action)
            fields |= _given(job=message.job)
        if message.report:
            fields["report"] = message.report
        if message.latest_ns is not None:
            fields["latest"] = seconds(message.latest_ns)
        if message.repeat:
            fields["repeat"] = True
        if message.attempt > 1:
            fields["attempt"] = message.attempt
        if message.inputs is not None:
            fields["inputs"] = message.inputs
        if message.units:
            fields["units"] = message.units
        if message.received:
            fields["received"] = True
    elif isinstance(message, Cancel):
        fields = {"type": "cancel", "run": message.run, "event": message.event}
        fields |= _given(activity=message.activity, agent=message.agent, job=message.job, repeat=message.repeat or None)
        fields |= {"attempt": message.attempt} if message.attempt > 1 else {}
    elif isinstance(message, Amended):
        fields = {"type": "amended", **msgspec.structs.asdict(message)}
        if (earliest_ns := fields.pop("earliest_ns")) is not None:
            fields["earliest"] = seconds(earliest_ns)
    elif isinstance(message, Start):
        fields = {"type": "start", "run": message.run, "origin": show_utc(message.origin_utc_ns)}
        fields |= {"speed": message.speed, "tolerance": seconds(message.tolerance_ns)}
        fields |= _given(report=message.report or None, resumed=message.resumed or None)
    else:
        fields = {"type": "finish", "run": message.run, "ok": message.ok, "reason": message.reason}
    return encode_any_text(fields)


def _given(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def receive(port: Port, data: bytes, needs_run: bool) -> News | None:
    """Passes a message on to the run, and returns it. One that is wrong is traced, and gives None."""
    try:
        if len(data) > limits.LINE_BYTES:
            raise ValueError(TOO_LONG)
        news = _decode_news(data.removeprefix(b"\xef\xbb\xbf"))
        if news.run is not None and news.run != port.run_id and news.type != "hello":
            raise ValueError("it is from another run")
        if news.run is None and needs_run and news.type != "hello":
            raise ValueError("it does not name its run")
        _pass_on(port, news)
    except (ValueError, ArithmeticError, RecursionError) as error:
        port.rejected(str(error) or "it is malformed", data[:200].decode(errors="replace"))
        return None
    return news


def _pass_on(port: Port, news: News) -> None:
    match news.type:
        case "observe":
            _observe(port, _event_of(news), news.at, news.value)
        case "amend":
            port.ask_for(_change_in(news), _id_of(news), _is_set(news.dry_run))
        case "fail":
            port.fail(_event_of(news), _text(news.reason) or "no reason given", may_be_done=_is_set(news.may_be_done))
        case "ack":
            port.acknowledge(_event_of(news), news.at)
        case "progress":
            port.progress(_event_of(news), news.fraction, _text(news.text) or None)
        case "hello":
            port.hello(_agent_of(news), _text(news.boot) or None, simulated=news.simulated is True)
        case "pause":
            port.pause(_agent_of(news))
        case "resume":
            port.resume(_agent_of(news))
        case "cancel":
            port.cancel("cancelled by the operator" + (f": {_text(news.reason)}" if news.reason else ""))
        case _:
            raise ValueError(f"its type, {quote(news.type)}, is unknown")


def _agent_of(news: News) -> str | None:
    return name(news.agent) if isinstance(news.agent, str) and news.agent else None


def _is_set(flag: Any) -> bool:
    """For one that holds work back, so that an odd spelling errs on the safe side."""
    return flag is not None and flag is not False


def _event_of(news: News) -> str:
    if news.event is None:
        raise ValueError("it names no event")
    return name(news.event)


def _id_of(news: News) -> str:
    if not isinstance(news.id, str | int) or news.id == "":
        raise ValueError("it has no id, so it could not be answered")
    return str(news.id)


def _change_in(news: News) -> Document:
    """As a document, so that text from the world is never taken for a file's path."""
    if _is_set(news.force):  # no change may say so, and that refusal is the robot's answer
        return Document("<amend>", {"force": True})
    if news.plan is not None and news.change is None:
        return Document("<amend>", {"version": 1} | news.plan if isinstance(news.plan, dict) else news.plan)
    is_file = isinstance(news.change, dict) and "change" in news.change
    both = {} if news.plan is None else {"plan": news.plan}
    return Document("<amend>", (news.change if is_file else {"version": 1, "change": news.change}) | both)


def _observe(port: Port, event: str, at: Any, value: Any) -> None:
    link = port.plan.link_to.get(event)
    try:
        port.report(event, at, value)
    except (ValueError, ArithmeticError):
        if link and link.timestamped:
            raise
        port.report(event, None, value)  # the plan does not count on a stamp, so a wrong one must not cost the report


def _text(reason: Any) -> str:
    if reason is None:
        return ""
    return reason if isinstance(reason, str) else encode_any_text(reason).decode()


# The robot's end.


def decode(data: bytes) -> Message | None:
    """A message from the dispatcher, or None for anything else."""
    try:
        got = _decode_command(data)
        kind, run, repeat = got["type"], name(got["run"]), bool(got.get("repeat"))
        report = tuple(map(name, got.get("report", ())))
        if kind == "start":
            speed, tolerance = float(got.get("speed", 1)), parse_time(got.get("tolerance", 0))
            start = Start(run, parse_utc(got["origin"]), speed, tolerance, report, bool(got.get("resumed")))
            return start if 0 < speed <= 1e9 else None
        if kind == "dispatch":
            latest = parse_time(got["latest"]) if "latest" in got else None
            about = got.get("activity"), got.get("phase"), got.get("agent"), anything(got.get("action"))
            return Dispatch(
                run,
                name(got["event"]),
                parse_time(got["t"]),
                latest,
                report,
                *about,
                repeat,
                bool(got.get("received")),
                int(got.get("attempt", 1)),
                anything(got.get("inputs")),
                msgspec.convert(got.get("units"), dict[str, int | list[int]] | None),
                got.get("job"),
            )
        if kind == "cancel":
            about = got.get("activity"), got.get("agent"), repeat, int(got.get("attempt", 1))
            return Cancel(run, name(got["event"]), *about, job=got.get("job"))
        return Finish(run, bool(got["ok"]), str(got.get("reason"))) if kind == "finish" else None
    except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, RecursionError):
        return None


def encode_news(run: str, news: Reported | Failed | Acked) -> bytes:
    if isinstance(news, Failed):
        return encode_any_text(
            _given(type="fail", run=run, event=news.event, reason=news.reason, may_be_done=news.may_be_done or None)
        )
    at = None if news.at_ns is None else seconds(news.at_ns)
    return encode_any_text(
        _given(
            type="ack" if isinstance(news, Acked) else "observe",
            run=run,
            event=news.event,
            at=at,
            value=getattr(news, "value", None),
        )
    )
