"""Short ways to write a test's PDDL, and to read its result."""


def action(name, condition="", effect="", duration="(= ?duration 5)", parameters=""):
    parts = f":duration {duration} :condition (and {condition}) :effect (and {effect})"
    return f"(:durative-action {name} :parameters ({parameters}) {parts})\n"


def orderings(plan):
    return {(each.start, each.end): each.min_ns for each in plan.constraints if each.start != "origin"}


def deadlines(plan):
    return {each.end: each.max_ns / 10**9 for each in plan.constraints if each.max_ns < 2**62}
