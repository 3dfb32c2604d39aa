"""Who goes before whom in a small plan, by trying every path. It shares nothing with the product."""

from math import inf


def single_orders(data):
    """The bounds that keep one event after another. The max of a [0, 0] is a window, unless it waits for a link."""
    ends = {link["to"] for link in data["contingent"]}
    found = set()
    for index, each in enumerate(data["constraints"]):
        if each.get("min", -1) >= 0 and each["to"] != "origin":
            found.add((index, "min"))
        if each.get("max", 1) <= 0 and each["from"] != "origin" and (each.get("min", -1) < 0 or each["to"] in ends):
            found.add((index, "max"))
    return found


def _edge(each, side):
    return (each["from"], each["to"], each["max"]) if side == "max" else (each["to"], each["from"], -each["min"])


def _leads(edges):
    """For each (earlier, later) that some path gives, the most by which `earlier` can come after: 0 or less."""
    found = {}

    def walk(path, length):
        if length <= 0 and len(path) > 1:
            found[path[-1], path[0]] = min(length, found.get((path[-1], path[0]), inf))
        for tail, head, limit in edges:
            if tail == path[-1] and head not in (*path, "origin"):
                walk((*path, head), length + limit)

    for event in {tail for tail, _, _ in edges} - {"origin"}:
        walk((event,), 0)
    return found


def implied_orders(data):
    ranges = data["contingent"] + data["constraints"]
    return _leads([_edge(each, side) for each in ranges for side in ("min", "max") if side in each])


def path_orders(data):
    """Each (earlier, later) that a repair must keep. Of two opposed ones, docs/internals/method.md says which."""
    ranges = data["contingent"] + data["constraints"]
    mins = [_edge(each, "min") for each in ranges if "min" in each]
    implied = implied_orders(data)
    by_mins = _leads(mins)
    singles = [_edge(data["constraints"][at], side) for at, side in single_orders(data)]
    plain = _leads(singles + [_edge(each, "min") for each in data["contingent"]])
    start_of = {link["to"]: link["from"] for link in data["contingent"]}

    def rank(earlier, later):
        return (earlier, later) in plain, earlier in start_of, (earlier, later) in by_mins

    def stays(earlier, later):
        if (later, earlier) not in implied:
            return True
        if implied[earlier, later] == implied[later, earlier] == 0 and earlier in start_of and later not in start_of:
            return later != start_of[earlier] and (later, start_of[earlier]) not in plain
        return rank(earlier, later) > rank(later, earlier)

    return sorted(order for order in implied if stays(*order))


def with_orders(data, orders):
    return data | {"constraints": data["constraints"] + [{"from": a, "to": b, "min": 0} for a, b in orders]}
