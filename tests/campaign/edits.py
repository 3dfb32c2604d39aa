"""Random changes, each of which can be made looser until it is accepted."""

from dispatcher import SECOND
from tests.campaign.book import changed, is_proved, named_by, without
from tests.campaign.plans import random_branching_job, random_job, random_step, some_outcome


class Editor:
    """Chooses a change for the run as it stands. `at(room)` gives it with that many seconds more room."""

    def __init__(self, rng, plan, states, now_ns, name, adds_a_branch=False):
        self._plan = plan
        self._now_ns = now_ns
        steps = plan.get("activities", {})
        waiting = [each for each in steps if states[each] == "waiting"]
        open_steps = [each for each in steps if states[each] != "done"]
        sources = {name for keys in steps.values() for name in keys.get("inputs", {}).values()}
        open_steps = [each for each in open_steps if each not in sources]  # to drop one of those is an error
        self.kind = rng.choice(("add", "add", "set", "set", "drop")) if open_steps else "add"
        self._is_relative = rng.random() < 0.5
        self._added, self._dropped, self._keys, self._window = {}, [], {}, None
        outers = {outer for keys in steps.values() for outer in keys.get("during", ())}
        if adds_a_branch and (deciders := [each for each in steps if _can_decide(steps[each]) and each not in outers]):
            self.kind, self._target = "a branch", name
            self._added = {"activities": {name: _branch(rng, plan, rng.choice(deciders))}}
        elif self.kind == "add":
            is_job = "resources" in plan and rng.random() < 0.5
            self._added = random_job(rng, plan, name) if is_job else {"activities": {name: random_step(rng, plan)}}
            self._added = random_branching_job(rng, plan, name) if is_job and "jobs" in plan else self._added
            self._target = [*self._added["activities"]][-1]
            if any("when" in keys or "optional" in keys or is_proved(keys) for keys in steps.values()):
                self._added["activities"][self._target].pop("during", None)  # that step may not be taken
        elif self.kind == "set":
            self._target = rng.choice(open_steps)
            self._keys = self._random_keys(rng, steps[self._target], self._target in waiting)
        else:
            self._dropped = [rng.choice(open_steps)]
            if (job := self._dropped[0].partition(".")[0]) in plan.get("jobs", ()):
                self._dropped = [each for each in steps if each.partition(".")[0] == job]
            others = (each for each in open_steps if {each, *named_by(steps[each])}.isdisjoint(self._dropped))
            self._target = rng.choice([None, *others])
        self._after = (steps | self._added.get("activities", {})).get(self._target, {}).get("after", {})
        # A new `after` would also replace such a constraint.
        is_bound = any(each["to"] == f"{self._target}.start" for each in plan.get("constraints", ()))
        may_wait = (self._added or self._target in waiting) and not (self._dropped or is_bound or "jobs" in self._added)
        if self._after and may_wait and rng.random() < 0.5:
            self._window = rng.choice([*self._after])
        # A whole plan cannot stop a step, nor keep a hold for the one of its two steps that stays.
        may_be_whole = {*self._dropped} <= {*waiting} and not (self._dropped and plan.get("holds"))
        named = {other for keys in steps.values() for other in named_by(keys)}
        self.is_whole = rng.random() < 0.25 and may_be_whole and named <= {*steps} - {*self._dropped}
        self.is_whole &= self.kind != "a branch" and "jobs" not in plan
        done = [each for each in steps if states[each] == "done" and each not in (*self._after, *named)]
        self._left_out = {each for each in done if rng.random() < 0.3 and not plan.get("holds")}

    def _random_keys(self, rng, keys, is_waiting):
        if (
            isinstance(keys.get("takes"), tuple | list)
            and {"manual", "timeout"}.isdisjoint(keys)
            and rng.random() < 0.3
        ):  # only wider, as its robot may have begun
            return {"takes": (max(0, keys["takes"][0] - 1), keys["takes"][1] + 2)}
        if is_waiting and rng.random() < 0.3:
            return {"start_after": round(self._now_ns / SECOND + rng.randint(0, 4), 9)}
        return {}

    def at(self, room):
        keys = dict(self._keys)
        if self._window:
            least = self._after[self._window][0]
            keys["after"] = self._after | {self._window: (least, round(least + room, 9))}
        elif self._is_relative and not self.is_whole:
            keys["end_by"] = f"now + {room:.9f}"
        else:
            keys["end_by"] = round(self._now_ns / SECOND + room, 9)
        change = {"drop": self._dropped} if self._dropped else {}
        if self._added:
            steps = self._added["activities"]
            bound = {name: steps[name] | keys for name in (steps if "jobs" in self._added else [self._target])}
            change["add"] = self._added | {"activities": steps | bound}
        elif self._target:
            change["set"] = {self._target: keys}
        if self.is_whole:
            return {"version": 1} | without(changed(self._plan, change, self._now_ns), self._left_out)
        return change


def _can_decide(keys):
    is_heard = keys.get("delay") not in ("never", (0, "inf"), [0, "inf"]) and not keys.get("lossy")
    return "takes" in keys and (is_heard or "if_silent" in keys)


def _branch(rng, plan, decider):
    keys = random_step(rng, plan)
    keys.pop("during", None)
    return keys | {"when": {decider: [some_outcome(rng, plan, decider)]}}
