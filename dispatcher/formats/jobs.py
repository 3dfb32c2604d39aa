"""Recipes, and the jobs that are made of them. A job becomes ordinary steps, which know its name."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from msgspec import structs

from dispatcher.formats.blanks import blanks_in, filled, size_of
from dispatcher.formats.document import Document, InJob, Place, exact_data
from dispatcher.formats.expansion import Labelled, Record, or_empty
from dispatcher.formats.fields import Again, Fields, Moment
from dispatcher.formats.job_shapes import Shapes
from dispatcher.formats.pools import PoolExpansion
from dispatcher.model import limits
from dispatcher.model.errors import quote, refusal, suggestion
from dispatcher.model.parts import ORIGIN, Activity, Always, Recipe
from dispatcher.model.times import INFINITY, LONGEST

_NUMBER = "n"  # the blank that every job fills
_MOST_BYTES = limits.FILE_BYTES // 4  # of all the jobs of one file, as the core form is longer


class _Job(NamedTuple):
    name: str
    keys: Record  # with its own times
    place: Place
    rounds: list[list[str]]  # the steps of each


class _AfterJob(NamedTuple):
    name: str
    start: str  # that follows it
    least_ns: int
    most_ns: int
    place: Place
    said_of: str | None = None  # the job whose own `after` this is


def job_names(key: str, got: Record) -> list[str]:
    return [f"{key}{number + 1}" for number in range(got["count"])] if "count" in got else [key]


class JobExpansion(PoolExpansion):
    """Reads all the collections of a plan or a change."""

    def __init__(self, document: Document, keys: Fields) -> None:
        super().__init__(document, keys)
        self._arrival_ns = 0
        self._steps_of: dict[str, list[str]] = {}  # by job, and by batch
        self._recipes_at: dict[str, Place] = {}  # for each recipe of this document
        self._jobs: list[_Job] = []
        self._jobs_holds: list[tuple[Record, Place]] = []
        self._after_jobs: list[_AfterJob] = []

    def _read_collections(self, collections: Record, within: Place) -> None:
        self._within = within
        self._read_events(collections.get("events", ()), (*within, "events"))
        self._read_agents(collections.get("agents", {}), (*within, "agents"))
        self._read_resources(collections.get("resources", {}), (*within, "resources"))
        self._read_pools(collections.get("pools", {}), (*within, "pools"))
        self._enrol_vehicles(within)
        self._read_links(collections.get("contingent", ()), (*within, "contingent"))
        self._read_constraints(collections.get("constraints", ()), (*within, "constraints"))
        for key, value in self.named(collections.get("labels", {}), (*within, "labels")):
            place = (*within, "labels", key)
            self._label(key, self.fields(or_empty(value), place, self.keys.label), place)
        labelled = [*self._label_activities(collections.get("activities", {}), (*within, "activities"))]
        self._read_recipes(collections.get("recipes", {}), (*within, "recipes"))
        labelled += self._label_jobs(collections.get("jobs", {}), (*within, "jobs"))
        self._expand_activities(labelled)
        self._read_holds(collections.get("holds", ()), (*within, "holds"))
        for got, place in self._jobs_holds:
            self._hold(got, place)

    def _settle(self, live: Mapping[str, Activity] | None = None) -> None:
        """Checks and adds what rests on several records."""
        self._keep_names_for_attempts()
        self._check_holds()
        self._add_what_is_implied()
        if not self.problems:
            self._tie_jobs_in()
        self._settle_pools(live or {})

    def _define(self, activity: Activity, place: Place) -> Activity:
        if activity.name in self._steps_of:
            self.complain(place, f"{quote(activity.name)} is the name of a job")
        if activity.job and activity.name not in self._activities:
            for key in filter(None, (activity.job, activity.batch)):
                self._steps_of.setdefault(key, []).append(activity.name)
        return super()._define(activity, place)

    def _read_recipes(self, values: Mapping[Any, Any], within: Place) -> None:
        for key, value in self.named(values, within):
            self.check_new_name(key, place := (*within, key))
            if (got := self.record(value, place, self.keys.recipe, ("activities",))) is None:
                self.finish()
                continue
            unit_ns = got.pop("unit", self.keys.unit_ns)
            try:
                if not got["activities"]:
                    raise ValueError("has no activities")
                self._recipes[key], self._recipes_at[key] = Recipe(exact_data(got), unit_ns), place
            except ValueError as error:
                self.complain(place, str(error))
                self.finish()

    # From a job to its steps.

    def _label_jobs(self, values: Mapping[Any, Any], within: Place) -> list[Labelled]:
        read = (
            (key, self.record(value, (*within, key), self.keys.job, ("recipe",)))
            for key, value in self.named(values, within)
        )
        jobs = [(key, got) for key, got in read if got and self._can_be_made(got, (*within, key))]
        self._refuse_excess(got for _, got in jobs)
        if len(jobs) < len(values):
            self.finish()  # or whatever names such a job would be an error too
        labelled: list[Labelled] = []
        for key, got in jobs:
            place, names = (*within, key), job_names(key, got)
            for name in dict.fromkeys((key, *names)):
                self._check_job_name(name, place)
            for number, name in enumerate(names):
                try:
                    job = _Job(name, self._own_keys(got, number, names), place, [])
                    labelled += self._label_job(job, key if "count" in got else None, number + 1)
                except ValueError as error:
                    self.complain(place, str(error))
                self.finish()
        return labelled

    def _check_job_name(self, name: str, place: Place) -> None:
        self.check_new_name(name, place)
        if "." in name or "@" in name:
            self.complain(place, "a job's name cannot have . or @ in it, as its steps are named JOB.STEP")
        elif name in self._steps_of or name in self._activities or name in self._nameable or name in self._events:
            self.complain(place, f"the name {quote(name)} is taken, and each job needs one of its own")

    def _can_be_made(self, got: Record, place: Place) -> bool:
        before, recipe, given = len(self.problems), self._recipes.get(got["recipe"]), got.get("with", {})
        if recipe is None:
            self.complain(
                (*place, "recipe"),
                f"{quote(got['recipe'])} is not in recipes{suggestion(got['recipe'], self._recipes)}",
            )
            return False
        wanted = {*blanks_in(recipe.data)} - {_NUMBER}
        for name in sorted(wanted - given.keys()):
            self.complain(
                place, f"the recipe {quote(got['recipe'])} has the blank {{{name[:80]}}}, so 'with' needs {quote(name)}"
            )
        for name in (each for each in given if each not in wanted):
            hint = suggestion(name, wanted) or f'. In YAML a blank needs quotes, as in "{{{name[:80]}}}"'
            cause = (
                "is the job's own number"
                if name == _NUMBER
                else f"is not a blank of the recipe {quote(got['recipe'])}{hint}"
            )
            self.complain((*place, "with", name), f"{quote(name)} {cause}")
        for key in (each for each in ("in_turn", "every") if got.get(each) and "count" not in got):
            self.complain((*place, key), "has no meaning without count")
        return len(self.problems) == before

    def _refuse_excess(self, jobs: Iterable[Record]) -> None:
        """By their sizes alone, before any is expanded."""
        steps, size = len(self._written_at), 0
        for got in jobs:
            data, given = (
                self._recipes[got["recipe"]].data,
                {key: size_of(each) for key, each in got.get("with", {}).items()},
            )
            copies = got.get("count", 1) * (1 + got.get("again", Again((), 0)).most)
            steps += copies * len(data["activities"])
            size += copies * (size_of(data) + sum(given.get(blank, 0) for blank in blanks_in(data)))
            limits.refuse_excess(self.document.file, 2 * steps)
            if size > _MOST_BYTES:
                raise refusal(self.document.file, limits.TOO_LARGE_WRITTEN_OUT)

    def _own_keys(self, got: Record, number: int, names: list[str]) -> Record:
        """Those of one job of a batch."""
        keys = dict(got)
        if by_ns := number * got.get("every", 0):
            keys["start_after"] = self.keys.later(self._base_of(got), by_ns)
            if "end_by" in got:
                keys["end_by"] = self.keys.later(got["end_by"], by_ns, LONGEST)
        if number and got.get("in_turn"):
            keys["after"] = [(names[number - 1], 0, INFINITY)]
        return keys

    def _base_of(self, got: Record) -> int:
        """What the times in its recipe count from."""
        start_ns: int = got.get("start_after", -INFINITY)
        return start_ns if start_ns > -INFINITY else self._arrival_ns

    def _label_job(self, job: _Job, batch: str | None, number: int) -> Iterator[Labelled]:
        recipe, in_job = self._recipes[job.keys["recipe"]], InJob(job.name)
        if job.keys["recipe"] not in self._recipes_at:
            in_job.written_at = job.place
        within = (in_job, *self._recipes_at.get(job.keys["recipe"], ("recipes", job.keys["recipe"])))
        data = filled(recipe.data, {**filled(job.keys.get("with", {}), {_NUMBER: number}), _NUMBER: number})
        keys, again = self.keys.in_unit(recipe.unit_ns), job.keys.get("again", Again((), 0))
        before = len(self.problems)
        steps = {
            key: self.fields(value, (*within, "activities", key), keys.activity)
            for key, value in self.named(data["activities"], (*within, "activities"))
        }
        is_whole = len(self.problems) == before
        constraints, holds = (
            [
                (got, (*within, section, index))
                for index, value in enumerate(data.get(section, ()))
                if (got := self.record(value, (*within, section, index), converters, required))
            ]
            for section, converters, required in (
                ("constraints", keys.constraint, ("from", "to")),
                ("holds", keys.hold, ("resource", "from", "to")),
            )
        )
        self.keys.has_read_date |= keys.has_read_date
        self.keys.has_read_now |= keys.has_read_now
        for name, _ in (each for each in again.when if each[0] not in steps):
            self.complain((*job.place, "again"), f"its recipe has no activity {quote(name)}{suggestion(name, steps)}")
        in_recipe = {name for got in steps.values() for name, _ in got.get("when", ()) if name not in steps}
        for name, _ in (each for each in job.keys.get("when", ()) if each[0] in in_recipe):
            self.complain((*job.place, "when"), f"its recipe has a 'when' on {quote(name)} too: keep one of the two")
        self._jobs.append(job)
        names: dict[str, str] = {}
        for round_ in range(1 + again.most):
            when = (
                *job.keys.get("when", ()),
                *((names[name], outcomes) for name, outcomes in again.when if name in names),
            )
            names = {key: f"{job.name}.{f'again{round_}.' if round_ else ''}{key}" for key in steps}
            job.rounds.append([*names.values()])
            for key, got in steps.items():
                own = self._in_job(got, names, when, job) | {"job": job.name, "batch": batch}
                yield self._label_activity(names[key], own, (*within, "activities", key), is_whole)
            for got, place in constraints:
                self._places["constraints", len(self._constraints)] = place
                self._add_constraint(self._constraint_in_job(got, names, job), place)
            self._jobs_holds += [
                (got | {e: names.get(got[e], got[e]) for e in ("from", "to")}, at) for got, at in holds
            ]

    def _in_job(self, got: Record, names: Mapping[str, str], when: tuple[Any, ...], job: _Job) -> Record:
        """A step's keys, in the names and times of its job. A name that its recipe lacks is one of the plan's."""
        own = dict(got)
        own["after"] = [(_renamed(name, names), *window) for name, *window in got.get("after", ())]
        own["during"] = [names.get(name, name) for name in got.get("during", ())]
        own["inputs"] = tuple((key, names.get(name, name)) for key, name in got.get("inputs", ()))
        own["when"] = (*when, *((names.get(name, name), outcomes) for name, outcomes in got.get("when", ())))
        always = got.get("always")
        own["always"] = Always(names.get(always.once, always.once)) if always else job.keys.get("always")
        for key, widest in (("start_after", 0), ("end_by", LONGEST)):
            if key in got:
                own[key] = self._since_origin(got[key], job, widest)
        return own

    def _constraint_in_job(self, got: Record, names: Mapping[str, str], job: _Job) -> Record:
        own: Record = got | {side: _renamed(got[side], names) for side in ("from", "to")}
        if own["to"] == ORIGIN:
            own |= {
                "from": ORIGIN,
                "to": own["from"],
                "min": -got.get("max", INFINITY),
                "max": -got.get("min", -INFINITY),
            }
        for key, widest in (("min", 0), ("max", LONGEST)) if own["from"] == ORIGIN else ():
            if key in own:
                own[key] = self._since_origin(own[key], job, widest)
        return own

    def _since_origin(self, time: int, job: _Job, widest: int) -> int:
        is_relative = abs(time) < INFINITY and not isinstance(time, Moment)
        return self.keys.later(self._base_of(job.keys), time, widest) if is_relative else time

    # What is said of a job as a whole.

    def _follow(self, other: str, start: str, least: int, most: int, place: Place) -> None:
        if other in self._steps_of:
            self._after_jobs.append(_AfterJob(other, start, least, most, place))
        else:
            super()._follow(other, start, least, most, place)

    def _tie_jobs_in(self) -> None:
        """Once the order within each is known."""
        if not (self._jobs or self._after_jobs):
            return
        named = [*(job.name for job in self._jobs), *(name for name, *_ in self._after_jobs)]
        named += [name for job in self._jobs for name, *_ in job.keys.get("after", ()) if name in self._steps_of]
        shapes = self._shapes_of(named)
        for job in self._jobs:
            for before, after in zip(job.rounds, job.rounds[1:], strict=False):
                for earlier in shapes.last_steps(before):
                    for later in shapes.first_steps(after):
                        if shapes.add(earlier.end, later.start):
                            self._constrain((*job.place, "again"), earlier.end, later.start, 0, INFINITY)
            self._bind(job.name, job.keys, shapes, job.place)
            if job.keys.get("optional"):
                self._make_optional(job.name, shapes, True)
        ends: dict[str, tuple[list[Activity], list[Activity]]] = {}
        # Batches come last, as it then is known which of their jobs follow others.
        self._after_jobs.sort(key=lambda each: len(self._steps_of[each.name]))
        for name, start, least, most, place, said_of in self._after_jobs:
            bounds = len(self._constraints)
            if name not in ends:
                ends[name] = shapes.last_steps(self._steps_of[name]), shapes.perhaps_last(self._steps_of[name])
            if most < INFINITY and shapes.may_end_early(self._steps_of[name]):
                self.complain(place, f"{quote(name)} may end without its last step: count the max from a step")
            for last in ends[name][0]:
                self._constrain(place, last.end, start, least, most)
                if least >= 0:
                    shapes.add(last.end, start)
            for other in ends[name][1] if least > 0 else ():
                self._constrain(place, other.end, start, least, INFINITY)
            self._constraints[bounds:] = [structs.replace(each, job=said_of) for each in self._constraints[bounds:]]
            limits.refuse_excess(self.document.file, 0, len(self._constraints))

    def _shapes_of(self, jobs: Iterable[str]) -> Shapes:
        steps = (self._activities[step] for job in dict.fromkeys(jobs) for step in self._steps_of[job])
        events = {event for step in steps for event in (step.start, step.end)}
        return Shapes(self._activities, self._orders_among(events))

    def _bind(self, job: str, keys: Record, shapes: Shapes, place: Place) -> None:
        """Every step of a job or a batch gets its times, as the first or the last may be left out.

        A mere order needs no more than the first: what follows a step that is left out still follows what that did.
        """
        firsts = {each.name for each in shapes.first_steps(self._steps_of[job])}
        times = {key: keys[key] for key in ("start_after", "end_by") if key in keys}
        gaps = [(other, least, INFINITY) for other, least, _ in keys.get("after", ()) if least > 0]
        for name in self._steps_of[job]:
            got = times | {"after": keys.get("after", ()) if name in firsts else gaps}
            step, bounds, waits = self._activities[name], len(self._constraints), len(self._after_jobs)
            self._expand_order(step, got, place)
            self._constraints[bounds:] = [structs.replace(each, job=step.job) for each in self._constraints[bounds:]]
            self._after_jobs[waits:] = [each._replace(said_of=step.job) for each in self._after_jobs[waits:]]

    def _make_optional(self, job: str, shapes: Shapes, is_optional: bool) -> None:
        """All of it runs, or none."""
        lead = shapes.first_steps(self._steps_of[job])[0].name
        for name in self._steps_of[job]:
            keys = {"optional": is_optional} if name == lead else {"optional_with": lead if is_optional else None}
            self._activities[name] = structs.replace(self._activities[name], **keys)


def _renamed(name: str, names: Mapping[str, str]) -> str:
    """A step's name, or that of one of its events."""
    step, _, side = name.rpartition(".")
    return names.get(name) or (f"{names[step]}.{side}" if step in names and side in ("start", "end") else name)
