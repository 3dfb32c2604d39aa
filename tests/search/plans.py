"""The plans that are searched. Two robots, `a` and `b`, so that nothing is kept in order by one queue alone."""


def _plan(resources: dict | None = None, constraints: list | None = None, **activities: dict) -> dict:
    more = {"resources": resources, "constraints": constraints}
    return {"activities": activities, **{key: value for key, value in more.items() if value}}


def _handover(first: str, second: str) -> list[dict]:
    return [{"from": f"{first}.end", "to": f"{second}.start", "min": 0, "fixed": True, "resource": "arm"}]


_ARM = {"uses": "arm", "units": {"arm": 1}}

PLANS = {
    "dose": _plan(dose={"agent": "a", "takes": [1, 1], "retry": 1, "stops_in": 0.5}),
    "weigh": _plan(weigh={"agent": "a", "takes": [1, 1], "retry": 1, "repeatable": True, "stops_in": 0.5}),
    "heat": _plan(heat={"agent": "a", "lasts": [1, 2], "stops_in": 0.5}),
    "mill": _plan(
        mill={"agent": "a", "lasts": [1, 2], "stops_in": 0.5},
        open={"agent": "b", "takes": [1, 1], "after": "mill"},
    ),
    "laser": _plan(
        cool={"agent": "a", "lasts": [1, 2.5]},
        cut={"agent": "b", "takes": [1, 1], "during": "cool", "stops_in": 0.5},
    ),
    "lamp": _plan(
        fan={"agent": "a", "lasts": [1, 3]},
        lamp={"agent": "b", "lasts": [1, 2], "during": "fan", "stops_in": 0.5},
    ),
    "arm": _plan(
        {"arm": 1},
        _handover("load", "wipe"),
        load={"agent": "a", "takes": [1, 1], "stops_in": 0.5, **_ARM},
        wipe={"agent": "b", "takes": [1, 1], **_ARM},
    ),
    "drill": _plan(
        go={"takes": [0, 1], "manual": "GO for drill?"},
        drill={"agent": "a", "takes": [1, 1], "after": "go"},
    ),
    "glue": _plan(
        glue={"agent": "a", "takes": [0.5, 1], "stops_in": 0.5},
        press={"agent": "b", "takes": [1, 1], "after": {"glue": [0.5, 1]}},
    ),
    "survey": _plan(
        drive={"agent": "a", "takes": [0.5, 1], "delay": [0, 1]},
        photo={"agent": "b", "takes": [1, 1], "after": {"drive": [0, 2]}},
    ),
}
