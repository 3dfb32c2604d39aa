"""Pools, and the steps and holds that take a member of one. Each gets a member for now, until it is ordered."""

from collections import ChainMap
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import Any

from msgspec import structs

from dispatcher.formats.document import Place, names
from dispatcher.formats.expansion import Expansion, Record
from dispatcher.model import limits
from dispatcher.model.conditions import successors_first
from dispatcher.model.errors import quote, suggestion
from dispatcher.model.parts import INSTANT, Activity, Agent, Pooling, Use
from dispatcher.model.pools import INHERITED, given_to, link_for
from dispatcher.model.times import INFINITY, show


class PoolExpansion(Expansion):
    def _read_pools(self, values: Mapping[Any, Any], within: Place) -> None:
        for key, value in self.named(values, within):
            self.check_new_name(key, place := (*within, key))
            try:
                members = names(value)
                if not 0 < len(members) == len({*members}) <= limits.UNITS:
                    raise ValueError(f"expected a list of 1 to {limits.UNITS:,} agents, each named once")
            except ValueError as error:
                self.complain(place, str(error))
                continue
            if members != (key,) and (key in self._agents or key in self._resources or key in members):
                self.complain(place, f"{quote(key)} is the name of an agent or a resource: give the pool another")
            for member in (each for each in self._pools.get(key, ()) if each not in members):
                self.complain(place, f"{quote(member)} would keep its steps: 'withdraw' takes a member out of service")
            self._pools[key] = members
            self._enrol(members, place)

    def _enrol_vehicles(self, within: Place) -> None:
        owners: dict[tuple[str, str], str] = {}
        for key, vehicle in ((key, each.vda5050) for key, each in self._agents.items() if each.vda5050):
            if (owner := owners.setdefault((vehicle.manufacturer, vehicle.serial), key)) != key:
                self.complain((*within, "agents", key, "vda5050"), f"{quote(owner)} is this same vehicle")
            self._enrol([key], (*within, "resources", key))
        self._has_capacities = bool(self._resources.keys() - self._members().keys() - self._implied)

    def _members(self) -> dict[str, None]:
        """A vehicle that is in no pool is a pool of one."""
        vehicles = (key for key, each in self._agents.items() if each.vda5050)
        return dict.fromkeys((*(member for members in self._pools.values() for member in members), *vehicles))

    def _enrol(self, members: Iterable[str], place: Place) -> None:
        for member in members:
            if self._pools.get(member, (member,)) != (member,):
                self.complain(place, f"{quote(member)} is a pool, and not an agent")
            elif self._agents and member not in self._agents:
                self.complain(place, f"{quote(member)} is not in agents{suggestion(member, self._agents)}")
            elif self._resources.setdefault(member, 1) != 1:
                self.complain(place, f"{quote(member)} does one step at a time, so resources cannot give it more units")

    def _label(self, key: str, got: Record, place: Place) -> Activity:
        self._choose_a_member(got, place)
        return super()._label(key, got, place)

    def _choose_a_member(self, got: Record, place: Place) -> None:
        """Makes these keys those of an ordinary step, with its `pool` beside them."""
        agent, takes = got.get("agent"), got.get("takes")
        for pool in (each for each in got.get("uses") or () if self._pools.get(each, (each,)) != (each,)):
            self.complain((*place, "uses"), f"{quote(pool)} is a pool: a step takes a member with 'agent: {pool[:80]}'")
        pool = agent if self._pools.get(agent or "", (agent,)) != (agent,) else None
        if isinstance(takes, dict):
            allowed = self._pools[pool] if pool else takes
            for member in (each for each in takes if each not in allowed):
                self.complain(
                    (*place, "takes"), f"{quote(member)} is not in {quote(pool)}{suggestion(member, allowed)}"
                )
            if agent and not pool:
                if agent not in takes:
                    self.complain((*place, "takes"), f"has no duration for its agent, {quote(agent)}")
                got["takes"] = takes.get(agent, (0,))
                return
            got["pool"] = Pooling(pool, tuple(takes), tuple((each[0], each[-1]) for each in takes.values()))
        elif pool:
            got["pool"] = Pooling(pool, self._pools[pool])
        elif "pool" in got:
            self._enrol(got["pool"].members, (*place, "pool"))
            if agent not in got["pool"].members:
                self.complain((*place, "agent"), "must be one of the members of its pool")
            return
        else:
            return
        self._enrol(got["pool"].members if pool is None else (), (*place, "takes"))
        self._take_the_quickest(got, place)

    def _take_the_quickest(self, got: Record, place: Place) -> None:
        pooling: Pooling = got["pool"]
        members = [self._agents.get(name, Agent(name)) for name in pooling.members]
        takes = dict(zip(pooling.members, pooling.takes, strict=False))
        stated = (key for key in INHERITED if got.get(key) is not None or (key == "confirmed" and "timeout" in got))
        got["pool"] = structs.replace(pooling, stated=tuple(stated))
        got["agent"] = min(members, key=lambda e: (takes.get(e.name, (0,))[-1], (e.delay or INSTANT).most_ns)).name
        if takes:
            got["takes"] = takes[got["agent"]]
        for name in (each for each in got.get("uses") or () if each in pooling.members):
            self.complain((*place, "uses"), f"{quote(name)} may be the agent of this step, so it cannot use it too")
        for name, (least, most) in takes.items():
            if least > min(most, got.get("timeout") or most) or (
                most >= INFINITY and not {"timeout", "manual"} & {*got}
            ):
                self.complain(
                    (*place, "takes", name), f"needs a finite max, and any timeout, of at least {show(least)}"
                )
        silence = {
            (got.get("lossy", e.lossy), (got.get("delay") or e.delay or INSTANT).most_ns >= INFINITY) for e in members
        }
        if "takes" in got and len(silence) > 1:
            self.complain(
                place, "some of its members always report, and some may not: give it a delay and lossy of its own"
            )
        # So that no time in the plan depends on its member but those of its link.
        own = Activity("", jitter_ns=got.get("jitter"), stops_in_ns=got.get("stops_in"))
        steps = [structs.replace(own, agent=name) for name in pooling.members]
        for key, lateness in (("jitter", Activity.start_jitter), ("stops_in", Activity.stop_time)):
            if len(times := {lateness(each, self._agents, self._jitter_ns) for each in steps}) > 1:
                got[key] = max(times)

    def _hold(self, got: Record, place: Place, members: tuple[str, ...] = ()) -> None:
        """A hold of one member is that of a pool of one."""
        pool: str = got.get("pool") or got["resource"]
        members = self._pools.get(pool) or ((pool,) if pool in self._members() else ())
        if members:
            got = got | {"pool": pool, "resource": got["resource"] if got["resource"] in members else members[0]}
        elif "pool" in got:
            self.complain((*place, "pool"), f"{quote(pool)} is not in pools{suggestion(pool, self._pools)}")
        super()._hold(got, place, members)

    def _settle_pools(self, live: Mapping[str, Activity]) -> None:
        """Once all orders are known. `live` are the steps that a run has already."""
        written = [self._activities[key] for key in self._written_at]
        members = self._members()
        named = {name: None for each in written if each.pooling for name in each.pooling.members}
        self._pools |= {name: (name,) for name in named if name not in members}
        members |= named
        if self.problems or not members:
            return
        if not self._agents:
            self._list_agents(members)
        links = {link.end: index for index, link in enumerate(self._links)}
        for step in written:  # a report that the plan waits for is confirmed, whoever gives it
            link = self._links[links[step.end]] if step.end in links else None
            if step.pooling and link and link.confirmed and step.end in self._awaited:
                stated = tuple(dict.fromkeys((*step.pooling.stated, "confirmed")))
                self._activities[step.name] = structs.replace(
                    step, pooling=structs.replace(step.pooling, stated=stated)
                )
        pooled = [index for index in self._holds_at if self._holds[index].members]
        followers = self._followers() if pooled else {}
        for index in pooled:
            self._holds[index] = self._with_its_steps(self._holds[index], self._holds_at[index], followers, links)
        for step in [each for each in self._activities.values() if each.agent in members]:
            is_held = step.pooling is not None and step.pooling.is_held
            others = tuple(name for name in step.uses if name != step.agent)
            if (
                step.agent
                and is_held == (step.agent in step.uses)
                and (step.name in self._written_at or step.name in live)
            ):
                self._activities[step.name] = structs.replace(step, uses=others if is_held else (*others, step.agent))
                self._written_at.setdefault(step.name, (*self._within, "pools"))

    def _list_agents(self, members: Collection[str]) -> None:
        """For a plan that lists none. Members must be listed, and a plan that lists one agent lists them all."""
        steps = [step for recipe in self._recipes.values() for step in recipe.data["activities"].values()]
        in_recipes = (step.get("agent") for step in steps if isinstance(step, dict))
        named = (*members, *(each.agent for each in self._activities.values()), *in_recipes)
        names = (each for each in named if isinstance(each, str) and "{" not in each)
        self._agents = {each: Agent(each) for each in names if each in members or each not in self._pools}
        for name, place in self._written_at.items():
            agent = self._activities[name].agent
            if agent and agent not in members and (hint := suggestion(agent, self._pools.keys() - members)):
                self.complain((*place, "agent"), f"{quote(agent)} is not in pools or agents{hint}")

    def _followers(self) -> dict[str, list[str]]:
        """What comes right after each event."""
        steps, followers = [self._activities[key] for key in self._written_at], dict[str, list[str]]()
        for earlier, later in (*self._orders_among({each.end for each in steps}), *((e.start, e.end) for e in steps)):
            followers.setdefault(earlier, []).append(later)
        return followers

    def _with_its_steps(self, hold: Use, place: Place, followers: dict[str, list[str]], links: dict[str, int]) -> Use:
        """Those on the way from its first to its last that ask for one of its members."""
        way = _between(hold.start, hold.end, followers)
        names = dict.fromkeys((hold.first, *(each[:-6] for each in way if each.endswith(".start")), hold.last))
        steps = [step for name in names if (step := self._activities.get(name)) and _asks_for(step, hold)]
        for step in steps:
            if step.name not in self._written_at or (step.pooling and step.pooling.is_held):
                self.complain(
                    place,
                    f"{quote(step.name)} already has a member of the pool, so this reservation cannot give it one",
                )
                return hold
        for one, other in pairwise(steps):
            if not _between(one.end, other.start, followers):
                cause = f"its member does one step at a time, so {quote(other.name)} must be after {quote(one.name)}"
                self.complain(place, cause)
        members = tuple(name for name in hold.members if all(not e.pooling or name in e.pooling.members for e in steps))
        if not members:
            self.complain(place, f"no member of {quote(hold.pool)} can do all of its steps")
            return hold
        member = hold.resource if hold.resource in members else members[0]
        for step in steps:
            pooling = structs.replace(step.pooling or Pooling(hold.pool, members), is_held=True)
            step = structs.replace(step, pooling=pooling)
            if step.end in links:
                self._links[links[step.end]] = link_for(member, step, self._links[links[step.end]], self._agents)
            self._activities[step.name] = given_to(member, step)
        return structs.replace(hold, resource=member, members=members, steps=tuple(each.name for each in steps))


def _asks_for(step: Activity, hold: Use) -> bool:
    if step.pooling is None:
        return step.agent == hold.pool
    return step.pooling.pool == hold.pool if step.pooling.pool else {*step.pooling.members} <= {*hold.members}


def _between(first: str, last: str, followers: dict[str, list[str]]) -> list[str]:
    """The events on every way from one to the other, earliest first."""
    leading = {last}
    reached = successors_first(ChainMap({last: []}, followers), [first])
    for event in reached:
        if not leading.isdisjoint(followers.get(event, ())):
            leading.add(event)
    return [event for event in reversed(reached) if event in leading]
