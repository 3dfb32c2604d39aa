"""Reads a domain and a problem with unified-planning, and words its errors."""

import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from dispatcher.formats.files import FilePath, line_at, read_text
from dispatcher.formats.pddl import dialect, statements, syntax
from dispatcher.model.errors import InputError, missing_extra, quote, refusal

# unified-planning's errors have no fields for their place, so it is read from their messages.
_PLACE = re.compile(
    r"[\s.,]*(?:error |found )?(?:in expression )?(?:from |at |\(at char.*?)?line: ?(\d+).*", re.I | re.S
)
# An expression's two ends. The places that it gives in any other form can be wrong.
_SPAN = re.compile(r"line: (\d+), col (\d+) to line: (\d+), col (\d+)")
# Messages that would show the library's own objects in place of what the user wrote.
_UNCLEAR = re.compile(r"able to handle(?! duration)|is not well-formed")


class _Expression(NamedTuple):
    text: str
    line: int | None


def require_extra() -> None:
    try:
        import unified_planning  # noqa: F401
    except ImportError:
        raise missing_extra("converting a PDDL plan", "pddl") from None


def read(domain_path: FilePath, problem_path: FilePath) -> Any:
    """unified-planning's Problem."""
    require_extra()
    domain_file = str(domain_path)
    problem_file = str(problem_path)
    domain = dialect.domain(syntax.parse(read_text(domain_path), domain_file, "domain"), domain_file)
    problem = dialect.problem(syntax.parse(read_text(problem_path), problem_file, "problem"), problem_file, domain)
    try:
        return _parse(domain, problem)
    except Exception as error:  # its reader raises errors of every kind
        try:
            _parse(domain)
        except Exception as in_domain:
            raise _explain(in_domain, domain, domain_file, _parse) from None
        raise _explain(error, problem, problem_file, lambda form: _parse(domain, form)) from None


def _parse(*forms: syntax.Form) -> Any:
    from unified_planning import environment
    from unified_planning.io import PDDLReader

    # An environment remembers an ill-typed expression and accepts it the second time, so each reading gets a new one.
    fresh = environment.Environment()
    fresh.error_used_name = False  # PDDL lets a type, an object and an action share a name
    # The reader works only in the global environment.
    previous = environment.GLOBAL_ENVIRONMENT
    environment.GLOBAL_ENVIRONMENT = fresh
    try:
        with warnings.catch_warnings(action="ignore"):
            return PDDLReader().parse_problem_string(*(syntax.render(form)[0] for form in forms))
    finally:
        environment.GLOBAL_ENVIRONMENT = previous


def _explain(error: Exception, form: syntax.Form, file: str, parse: Callable[[syntax.Form], Any]) -> InputError:
    """`error` is what `parse(form)` raised."""
    cause = str(error)
    line = None
    if place := _PLACE.search(cause):
        _, lines = syntax.render(form)
        cause = cause[: place.start()]
        line = lines[min(int(place[1]), len(lines)) - 1]
    if expression := _named_by(error, form) or _found_by_trial(error, form, parse):
        line = expression.line or line
        if _UNCLEAR.search(cause) or isinstance(error, IndexError | AssertionError | TypeError):
            shown = " ".join(expression.text.split()).replace("( ", "(").replace(" )", ")")
            cause = f"{quote(shown)} is not understood: check its names, its arguments and its brackets"
    if isinstance(error, KeyError):
        cause = f"{cause} is not declared"
        line = next((syntax.line_of(word) for word in syntax.tokens(form) if (word,) == error.args), line)
    return refusal(file, " ".join(cause.split())[:400] or "this is not valid PDDL", line)


def _named_by(error: Exception, form: syntax.Form) -> _Expression | None:
    span = _SPAN.search(str(error))
    if span is None:
        return None
    text, lines = syntax.render(form)
    start = _offset(text, line=int(span[1]), column=int(span[2]))
    end = _offset(text, line=int(span[3]), column=int(span[4]))
    written = text[start:end].lstrip()  # the span can begin with the line break before it
    return _Expression(written, lines[line_at(text, end - len(written)) - 1])


def _offset(text: str, line: int, column: int) -> int:
    return sum(map(len, text.splitlines(keepends=True)[: line - 1])) + column - 1


def _found_by_trial(error: Exception, form: syntax.Form, parse: Callable[[syntax.Form], Any]) -> _Expression | None:
    def fails_alike(part: syntax.Form) -> bool:
        try:
            parse(part)
        except Exception as again:
            return type(again) is type(error)
        return False

    statement = statements.first_at_fault(form, fails_alike)
    if statement is None:
        return None
    return _Expression(" ".join(syntax.tokens(statement)), syntax.line_of(statement))
