"""Short ways to write a story's plan."""


def plan(activities=None, *constraints, arm=None, oven=None, links=(), **top):
    """A constraint is `(from, to, min, max)`, and a link may also have a dict of more keys."""
    bounds = [
        {"from": start, "to": end} | {key: time for key, time in (("min", least), ("max", most)) if time is not None}
        for start, end, least, most in constraints
    ]
    contingent = [
        {"from": start, "to": end, "min": least, "max": most, **dict(*keys)} for start, end, least, most, *keys in links
    ]
    named = (event for each in (*bounds, *contingent) for event in (each["from"], each["to"]))
    ends = {"origin", *(each["to"] for each in contingent)}
    return {
        "jitter": 0,
        "agents": {"arm": arm or {}, "oven": oven or {}},
        "activities": activities or {},
        "events": [event for event in dict.fromkeys(named) if "." not in event and event not in ends],
        "constraints": bounds,
        "contingent": contingent,
    } | top


def step(agent="arm", after=(), during=None, **keys):
    """`after` is a name, or has a `(min, max)` for each name."""
    keys |= {"agent": agent} if agent else {}
    keys |= {"after": {after: (0, "inf")} if isinstance(after, str) else after} if after else {}
    return keys | ({"during": [during]} if during else {})


ACKS = {"acks": True}
SLOW_ACKS = {"acks": True, "delay": 0.5}
