"""Reads a domain and a problem with unified-planning, and words its errors."""

import re
import traceback
import warnings
from typing import Any

from dispatcher.formats.files import FilePath, line_at, read_text
from dispatcher.formats.pddl import dialect, syntax
from dispatcher.model.errors import InputError, missing_extra, quote, refusal

_PLACE = re.compile(
    r"[\s.,]*(?:error |found )?(?:in expression )?(?:from |at |\(at char.*?)?line: ?(\d+).*", re.I | re.S
)


def require_extra() -> None:
    try:
        import unified_planning  # noqa: F401
    except ImportError:
        raise missing_extra("converting a PDDL plan", "pddl") from None


def read(domain_path: FilePath, problem_path: FilePath) -> Any:
    """unified-planning's Problem."""
    require_extra()
    domain_file, problem_file = str(domain_path), str(problem_path)
    domain = dialect.domain(syntax.parse(read_text(domain_path), domain_file, "domain"), domain_file)
    problem = dialect.problem(syntax.parse(read_text(problem_path), problem_file, "problem"), problem_file, domain)
    try:
        return _parse(domain, problem)
    except Exception as error:  # its reader raises errors of every kind
        try:
            _parse(domain)
        except Exception as in_domain:
            raise _explain(in_domain, domain, domain_file) from None
        raise _explain(error, problem, problem_file) from None


def _parse(*forms: syntax.Form) -> Any:
    from unified_planning.environment import get_environment
    from unified_planning.io import PDDLReader

    # PDDL lets a type, an object and an action share a name. The reader works only in the global environment.
    environment = get_environment()
    strict, environment.error_used_name = environment.error_used_name, False
    try:
        with warnings.catch_warnings(action="ignore"):
            return PDDLReader().parse_problem_string(*(syntax.render(form)[0] for form in forms))
    finally:
        environment.error_used_name = strict


def _explain(error: Exception, form: syntax.Form, file: str) -> InputError:
    text, lines = syntax.render(form)
    cause, line = str(error), None
    if place := _PLACE.search(cause):
        cause, line = cause[: place.start()], lines[min(int(place[1]), len(lines)) - 1]
    unclear = "able to handle" in cause or isinstance(error, IndexError | AssertionError | TypeError)
    # Many errors name no place, or a wrong one, but the reader's frames hold the expression that it was at.
    for frame, _ in traceback.walk_tb(error.__traceback__):
        for name in ("init", "eff", "exp"):
            part: Any = frame.f_locals.get(name)
            if hasattr(part, "locn_start"):
                written = text[part.locn_start : part.locn_end]
                line = lines[line_at(text, part.locn_end - len(written.lstrip())) - 1]
                if unclear:
                    shown = " ".join(written.split()).replace("( ", "(").replace(" )", ")")
                    cause = f"{quote(shown)} is not understood: check its names, its arguments and its brackets"
    if isinstance(error, KeyError):
        cause = f"{cause} is not declared"
        line = next((syntax.line_of(word) for word in syntax.tokens(form) if (word,) == error.args), line)
    return refusal(file, " ".join(cause.split())[:400] or "this is not valid PDDL", line)
