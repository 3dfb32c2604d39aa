"""Rewrites PDDL as people write it into the part of it that unified-planning reads, with the same meaning."""

from typing import Any

from dispatcher.formats.pddl.syntax import Form, head, line_of, tokens, typed
from dispatcher.model.errors import quote, refusal, suggestion

DURATION_FUNCTION = "step--duration"  # stands for ?duration in conditions and effects

_ORDER = {
    "domain": (":types", ":constants", ":predicates", ":functions", ":action", ":durative-action"),
    "problem": (":domain", ":objects", ":init", ":goal"),
}
_IGNORED = (":requirements", ":metric", ":length")  # none bears on whether a plan is valid
_UNSUPPORTED = {
    ":derived": "derived predicates",
    ":process": "processes",
    ":event": "events",
    ":constraints": "trajectory constraints",
    ":task": "hierarchical tasks",
    ":method": "hierarchical tasks",
    ":htn": "hierarchical tasks",
    "#t": "continuous effects (#t)",
}


def domain(form: Form, file: str) -> Form:
    sections = _sections(form, file)
    # One untyped parameter makes unified-planning treat `object` as the root of all types.
    predicates = [["any--object", "?x"], *map(_without_either, sections[":predicates"])]
    functions = [[DURATION_FUNCTION], *map(_without_either, sections[":functions"])]
    return [
        *form[:2],
        [":types", "object", "-", "object", *_types(sections[":types"], file)],
        [":constants", *_objects(sections[":constants"], {}, file)],
        [":predicates", *predicates],
        [":functions", *functions],
        *(_action(each, file) for each in form[2:] if head(each) in (":action", ":durative-action")),
    ]


def problem(form: Form, file: str, domain: Form) -> Form:
    """`domain` is the rewritten one."""
    sections = _sections(form, file)
    constants = dict(typed(next(each for each in domain if head(each) == ":constants")[1:]))
    if not sections[":goal"]:
        raise refusal(file, "the problem has no :goal", line_of(form))
    return [
        *form[:2],
        [":domain", "any"],
        [":objects", *_objects(sections[":objects"], constants, file)],
        [":init", *sections[":init"]],
        [":goal", *_formula(sections[":goal"])],
    ]


def _sections(form: Form, file: str) -> dict[str, Form]:
    sections: dict[str, Form] = {name: [] for name in _ORDER[form[1][0]]}
    for section in form[2:]:
        name = head(section)
        if name in _IGNORED:
            continue
        for word in tokens(section):
            if word in _UNSUPPORTED:
                raise refusal(file, f"{_UNSUPPORTED[word]} are not supported", line_of(word))
        if name not in sections:
            found = name or next(tokens(section))
            cause = f"{quote(found)} does not start a section{suggestion(found, sections) or ': check the brackets'}"
            raise refusal(file, cause, line_of(section))
        sections[name] += section[1:]
    return sections


def _types(items: Form, file: str) -> Form:
    parents: dict[str, Any] = {}
    for name, parent in typed(items):
        known = parents.get(name, "object") if isinstance(name, str) else None
        if not (known and isinstance(parent, str)) or ("object" not in (known, parent) and known != parent):
            raise refusal(file, "types with several parents are not supported", line_of(name))
        parents[name] = known if parent == "object" else parent
        parents.setdefault(parent, "object")
    return [word for name, parent in parents.items() if name != "object" for word in (name, "-", parent)]


def _objects(items: Form, known: dict[str, Any], file: str) -> Form:
    """Each object once."""
    declared = []
    for name, kind in typed(items):
        if not isinstance(name, str):
            raise refusal(file, "expected the name of an object: check the brackets", line_of(name))
        if name not in known:
            declared += [name, "-", kind]
        if known.setdefault(name, kind) != kind:
            raise refusal(file, f"objects with several types, such as {quote(name)}, are not supported", line_of(name))
    return declared


def _without_either(parameters: Any) -> Any:
    if isinstance(parameters, str):
        return parameters
    return ["object" if head(each) == "either" else each for each in parameters]


def _action(form: Form, file: str) -> Form:
    timed = form[0] == ":durative-action"
    parts: dict[str, Any] = {":parameters": []}
    parts |= {":duration": [], ":condition": [], ":effect": ["and"]} if timed else {":precondition": [], ":effect": []}
    for index in range(2, len(form), 2):
        key = form[index]
        if not (isinstance(key, str) and key in parts and index + 1 < len(form)):
            cause = f"expected one of {', '.join(parts)}, and then its value: check the spelling and the brackets"
            raise refusal(file, cause, line_of(key) or line_of(form))
        parts[key] = form[index + 1] or parts[key]
    rewriters = {":parameters": _without_either, ":duration": _duration}
    return [*form[:2], *(each for key, part in parts.items() for each in (key, rewriters.get(key, _formula)(part)))]


def _duration(form: Any) -> Any:
    """Supplies a bound that is left out."""
    alone = [form] if form else []
    bounds = form[1:] if head(form) == "and" else alone
    signs = [head(each) for each in bounds]
    if "=" in signs:
        return bounds[0] if len(bounds) == 1 else form
    missing = [[sign, "?duration", bound] for sign, bound in ((">=", "0"), ("<=", "1000000000")) if sign not in signs]
    return ["and", *bounds, *missing]


def _formula(form: Any) -> Any:
    if isinstance(form, str):
        return [DURATION_FUNCTION] if form == "?duration" else form
    if head(form) == "preference" and isinstance(form[-1], list):  # a plan that breaks one is still valid
        return ["and"]
    if head(form) in ("scale-up", "scale-down") and len(form) == 3:
        form = ["assign", form[1], ["*" if form[0] == "scale-up" else "/", *form[1:]]]
    return [_formula(each) for each in form]
