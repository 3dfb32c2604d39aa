"""The commands and their flags. Nothing heavy is imported here, so help and mistakes are answered at once."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from dispatcher import __version__
from dispatcher.cli.output import BAD_INPUT, complain, say

Parser = argparse.ArgumentParser
_APPROXIMATIONS = ("min", "mean", "max", "zero")


class _Parser(Parser):
    def error(self, message: str) -> NoReturn:
        complain(f"{message}. See '{self.prog} --help'")
        raise SystemExit(BAD_INPUT)


class _Version(argparse.Action):
    def __call__(self, parser: Parser, *_: Any) -> NoReturn:
        from dispatcher.compiler.compile import KERNEL_IS_COMPILED

        kernel = (
            "compiled kernel" if KERNEL_IS_COMPILED else "pure-Python kernel: reinstall with a C compiler for speed"
        )
        say(f"dispatcher {__version__} ({kernel})")
        parser.exit()


def _whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.strip().isascii() and text.strip().isdigit() and len(text) < 40 and int(text) >= least):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return convert


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="dispatcher",
        description="Proves that a plan can be met whatever its durations and report delays, then meets it live.",
        epilog="Exit status: 0 yes, 1 no (not controllable, a constraint broken, a run aborted), 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version, and which kernel is in use")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for define in (
        _check,
        _repair,
        _margins,
        _compile,
        _convert,
        _simulate,
        _run,
        _robot,
        _trace,
        _experiment,
        _schema,
    ):
        define(commands)
    return parser.parse_args(argv)


def _command(commands: Any, name: str, handler: str, summary: str) -> Parser:
    parser: Parser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    parser.set_defaults(handler=handler)
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON Lines and nothing else"
    )
    return parser


def _plan(parser: Parser, nargs: str | None = None) -> None:
    parser.add_argument("plan", metavar="PLAN", nargs=nargs, help="a plan in any format, compiled or not")
    parser.add_argument("--delay", metavar="LEAST,MOST", help="give this delay to every link that states none")


def _all(parser: Parser) -> None:
    parser.add_argument("--all", action="store_true", help="show every row of a long table")


def _draws(parser: Parser) -> None:
    group = parser.add_argument_group("the simulated world")
    group.add_argument("--seed", type=_whole(0), metavar="S", help="the seed of its draws")
    group.add_argument("--scenarios", metavar="FILE", help="pin durations and delays: one run on each line")
    group.add_argument(
        "--draw",
        default="uniform",
        metavar="NAME",
        help="uniform (the default), extremes, min, max, normal, triangular, or overshoot, which breaks the bounds",
    )
    group.add_argument("--draw-delays", metavar="NAME", help="another distribution for delays and jitter")


def _faults(parser: Parser, tolerance: str) -> None:
    group = parser.add_argument_group("when the world breaks the model")
    group.add_argument(
        "--tolerance", metavar="T", help=f"a bound missed by no more counts as met (default {tolerance})"
    )
    group.add_argument(
        "--on-fault", choices=("abort", "continue"), help="on an overdue report or a failure (default abort)"
    )
    group.add_argument("--patience", metavar="T", help="how long 'continue' waits for an overdue report (default 60 s)")


def _check(commands: Any) -> None:
    parser = _command(commands, "check", "check:check", "say whether plans can be guaranteed")
    _plan(parser, "+")
    parser.add_argument(
        "--explain", action="store_true", help="say why not; the default for a single plan, without --json"
    )
    parser.add_argument("--delays", choices=(*_APPROXIMATIONS, "never"), help="replace every delay by one fixed value")
    _all(parser)


def _repair(commands: Any) -> None:
    parser = _command(
        commands, "repair", "repair:repair", "loosen constraints, at the least cost, until a plan is controllable"
    )
    _plan(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="save the repaired plan, in its core form")
    parser.add_argument(
        "--time-limit", default="30", metavar="T", help="then settle for the best so far (default 30 s)"
    )
    _all(parser)


def _margins(commands: Any) -> None:
    parser = _command(
        commands, "margins", "margins:margins", "say how much jitter and delay a plan bears, and when it ends"
    )
    _plan(parser)
    parser.add_argument("--link", action="append", metavar="END", help="only this link's delay; may be repeated")
    _all(parser)


def _compile(commands: Any) -> None:
    parser = _command(
        commands, "compile", "compile:compile", "make a plan dispatchable, and show how reports are treated"
    )
    _plan(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="save the compiled plan")
    _all(parser)


def _convert(commands: Any) -> None:
    parser = _command(commands, "convert", "convert:convert", "write a plan in another format")
    _plan(parser)
    parser.add_argument(
        "-o", "--output", metavar="OUT", required=True, help=".json or .yaml for the core form, .stnu for GraphML"
    )
    group = parser.add_argument_group("when PLAN is a PDDL planner's output")
    group.add_argument("--domain", metavar="D", help="the PDDL domain")
    group.add_argument("--problem", metavar="P", help="the PDDL problem")
    group.add_argument(
        "--spread",
        metavar="PERCENT|FILE",
        help="let durations vary either way, such as by 10%%; or a file of spreads and delays by action name",
    )


def _simulate(commands: Any) -> None:
    parser = _command(commands, "simulate", "simulate:simulate", "rehearse a plan on virtual time")
    _plan(parser)
    parser.add_argument("--runs", type=_whole(1), metavar="N", help="default 1, or one for each scenario")
    parser.add_argument(
        "--trace", metavar="FILE", help="write the trace of the first run that fails, or else the first"
    )
    _draws(parser)
    _faults(parser, "0")
    group = parser.add_argument_group("campaigns")
    group.add_argument(
        "--assume", choices=_APPROXIMATIONS, help="dispatch as an executive that believes in fixed delays"
    )
    group.add_argument(
        "--plot", nargs="?", const="campaign.png", metavar="FILE", help="draw the summary (.png, .svg or .pdf)"
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_whole(1), metavar="N", help="how many processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")
    _all(parser)


def _run(commands: Any) -> None:
    parser = _command(commands, "run", "run:run", "dispatch a plan in real time")
    _plan(parser)
    world = parser.add_mutually_exclusive_group()
    world.add_argument("--world", metavar="WORLD", help="sim (the default), stdio, or mqtt://HOST:PORT")
    world.add_argument("--actions", metavar="MODULE", help="run this Python module's or file's functions instead")
    parser.add_argument("--speed", type=float, metavar="X", help="let plan time pass X times faster")
    parser.add_argument("--trace", metavar="FILE", help="where to write the trace (default: a new file in traces/)")
    parser.add_argument("--resume", action="store_true", help="go on with the run in --trace, after a crash")
    parser.add_argument("--start-at", metavar="UTC", help="the time of the origin, such as 2027-03-01T09:30:00Z or +5s")
    parser.add_argument("--quiet", action="store_true", help="show the result, but no progress")
    _faults(parser, "0.1 s, or 25 ms of real time if more")
    _draws(parser)
    _all(parser)


def _robot(commands: Any) -> None:
    parser = _command(
        commands, "robot", "robot:robot", "play the robots at the far end of a run, to rehearse the wiring"
    )
    _plan(parser)
    parser.add_argument("--world", default="stdio", metavar="WORLD", help="stdio (the default), or mqtt://HOST:PORT")
    parser.add_argument(
        "--agent", action="append", default=[], metavar="NAME", help="play only this agent; may be repeated"
    )
    _draws(parser)


def _trace(commands: Any) -> None:
    parser = commands.add_parser("trace", help="debug a run from its trace", description="Debug a run from its trace.")
    parser.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    questions = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def question(name: str, summary: str) -> Parser:
        parser = _command(questions, name, f"trace:{name}", summary)
        parser.add_argument("trace", metavar="TRACE")
        return parser

    _all(question("audit", "say whether each constraint was met, broken or cannot be told"))
    question("show", "print what happened, line by line")
    why = question("why", "trace an event's causes back to the origin")
    why.add_argument("event", metavar="EVENT")
    _all(why)
    replay = question("replay", "feed the inputs to the executive again, and compare its decisions")
    replay.add_argument("--scenario", metavar="FILE", help="save the run's durations and delays, for --scenarios")
    report = question("report", "write a timeline as one HTML file")
    report.add_argument("-o", "--output", metavar="FILE.html", help="default: beside the trace")
    export = question("export", "write the run for Perfetto or a spreadsheet")
    export.add_argument("-o", "--output", metavar="FILE", required=True, help=".json for Perfetto, or .csv")


def _experiment(commands: Any) -> None:
    parser = _command(commands, "experiment", "experiment:experiment", "rerun the paper's comparison with fixed delays")
    parser.add_argument("--plans", type=_whole(1), default=1000, metavar="N", help="of each family (default 1000)")
    parser.add_argument("--runs", type=_whole(0), default=20, metavar="N", help="of each plan that passes (default 20)")
    parser.add_argument("--seed", type=_whole(0), default=0, metavar="S")


def _schema(commands: Any) -> None:
    _command(commands, "schema", "schema:schema", "print the JSON Schema of plan files, for editors")
