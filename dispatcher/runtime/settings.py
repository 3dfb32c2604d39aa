"""A run's options, checked."""

import math
from dataclasses import dataclass
from typing import get_args

from dispatcher.model.errors import quote, refusal
from dispatcher.model.origins import StartAt, parse_start
from dispatcher.model.parts import Response
from dispatcher.model.times import MILLISECOND, Time, parse_span, show
from dispatcher.runtime.policy import OnFault
from dispatcher.trace.records import Header

_TOLERANCE_NS = 100 * MILLISECOND
_REAL_TOLERANCE_NS = 25 * MILLISECOND  # a faster rehearsal does not make the machine more punctual


@dataclass(frozen=True)
class Settings:
    """None stands for the default, or for what a resumed run had."""

    speed: float | None
    tolerance_ns: int | None
    on_fault: OnFault | None
    patience_ns: int | None
    start_utc_ns: int | None
    start_in_ns: int
    resume: bool
    stay_open: bool

    @staticmethod
    def parse(
        speed: float | None,
        tolerance: Time | None,
        on_fault: OnFault | None,
        patience: Time | None,
        start_at: StartAt,
        resume: bool = False,
        stay_open: bool = False,
    ) -> "Settings":
        if speed is not None and not (isinstance(speed, int | float) and 1e-6 <= speed <= 1e9):
            raise refusal("speed", f"{quote(speed)} is not a number from 0.000001 to 1,000,000,000")
        if not (on_fault in (None, *get_args(Response)) or callable(on_fault)):
            raise refusal("on_fault", f"{quote(on_fault)} is not 'abort', 'continue', 'skip', 'hold' or a function")
        start_utc_ns, start_in_ns = parse_start(start_at)
        tolerance_ns, patience_ns = _span("tolerance", tolerance), _span("patience", patience)
        return Settings(speed, tolerance_ns, on_fault, patience_ns, start_utc_ns, start_in_ns, resume, stay_open)

    def for_new_run(self) -> tuple[float, int]:
        speed = float(self.speed or 1)
        usual = max(_TOLERANCE_NS, math.ceil(_REAL_TOLERANCE_NS * speed))
        return speed, usual if self.tolerance_ns is None else self.tolerance_ns

    def refuse_to_differ_from(self, header: Header, file: str) -> None:
        """A run keeps its settings, or its trace would not replay."""
        if self.stay_open and not header.stays_open:
            raise refusal(file, "the run did not stay open, and that cannot be changed when it is resumed")
        on_fault = policy_name(self.on_fault) if self.on_fault else None
        for what, given, had, shown in (
            ("speed", self.speed, header.speed, f"{header.speed:g}"),
            ("tolerance", self.tolerance_ns, header.tolerance_ns, show(header.tolerance_ns)),
            ("fault policy", on_fault, header.on_fault, header.on_fault),
            ("patience", self.patience_ns, header.patience_ns, show(header.patience_ns)),
        ):
            if given is not None and given != had:
                raise refusal(file, f"the run's {what} was {shown}, and cannot be changed when it is resumed")


def policy_name(on_fault: OnFault) -> str:
    return on_fault if isinstance(on_fault, str) else "custom"


def _span(option: str, value: Time | None) -> int | None:
    try:
        return None if value is None else parse_span(value)
    except ValueError as error:
        raise refusal(option, str(error)) from None
