"""Everything between the dispatcher's process and the robots. It logs what the dispatcher could and could not know."""

from collections import defaultdict, deque
from random import Random

from tests.stateful.plans import AGENTS
from tests.stateful.robot import Robot
from tests.stateful.timeline import ns

HOP_NS = ns(0.001)
NOBODY_LISTENS = "nobody listens"
REFUSED = "the broker refuses it"


class Network:
    def __init__(self, story, timeline, log):
        self.inbox = deque()  # news that waits for the dispatcher, with the robot that said it
        self.is_read = True  # a dispatcher lives
        self.hidden_commands = defaultdict(list)  # by event and type: when a copy seemed to arrive but did not, and why
        self.hidden_delays = set()  # the events whose news was held up or lost without a sign
        self.bounced = set()  # the events of commands that nobody was listening for
        self._story = story
        self._timeline = timeline
        self._rng = Random(story.seed)
        self._last_ns = {}  # commands reach each robot in order
        self._away = defaultdict(int)
        self._waiting = defaultdict(list)  # what happens once a robot is back
        agents = [None] if story.one_robot else [None, *AGENTS]
        self.robots = {agent: Robot(agent, story, timeline, log, self._say) for agent in agents}
        for trouble in story.troubles:
            if trouble.kind in ("away", "reboot"):
                timeline.at(ns(trouble.at), self._leave, self.robot_of(trouble.agent), trouble)
        timeline.at(0, self.robots[None].begin_links, "origin")

    def robot_of(self, agent):
        return self.robots[None if self._story.one_robot else agent]

    def trouble(self, *kinds, robot=None):
        """One of these kinds that is going on now."""
        now = self._timeline.now
        for each in self._story.troubles:
            is_now = each.kind in kinds and ns(each.at) <= now < ns(each.at + each.length)
            if is_now and robot in (None, self.robot_of(each.agent)):
                return each
        return None

    def through_broker(self, callback, *arguments):
        """After a hop, or whenever the broker answers again."""
        self._timeline.after(HOP_NS, self._pass_broker, callback, arguments)

    def _pass_broker(self, callback, arguments):
        if self._story.network != "pipe" and (trouble := self.trouble("outage", "freeze")):
            self._timeline.at(ns(trouble.at + trouble.length), self._pass_broker, callback, arguments)
        else:
            callback(*arguments)

    # Commands.

    def route(self, message, sent_ns):
        """Returns what the broker has against it, if anything."""
        if message["type"] in ("start", "finish"):
            for robot in self.robots.values():
                if not self._away[robot]:
                    self._timeline.after(HOP_NS, robot.hear, message, sent_ns)
            return None
        story, robot = self._story, self.robot_of(message.get("agent"))
        if story.network == "mqtt5" and self.trouble("refuse", robot=robot):
            return REFUSED
        if story.network == "mqtt5" and self._away[robot] and not story.sessions:
            self.bounced.add(message["event"])
            return NOBODY_LISTENS
        if self.trouble("drop commands", robot=robot):
            self._hide(message, "lost")
            return None
        now, jitter_ns = self._timeline.now, story.compiled.plan.jitter_of(message["event"])
        is_held_up = now - sent_ns > jitter_ns + ns(0.1)  # or else the broker has only used up some of the jitter
        on_time_ns = now + jitter_ns if is_held_up else max(now, sent_ns + HOP_NS + jitter_ns)
        time_ns = self._rng.choice((now, on_time_ns))
        if self.trouble("delay commands", robot=robot):
            time_ns += ns(self._rng.choice((0.7, 2, 12)))
        time_ns = self._last_ns[robot] = max(time_ns, self._last_ns.get(robot, 0))
        if time_ns > on_time_ns:
            self._hide(message, "late")
        self._timeline.at(time_ns, self._hand_over, robot, message, sent_ns)
        if self.trouble("duplicate", robot=robot):
            self._timeline.at(time_ns + ns(self._rng.choice((0, 2))), self._hand_over, robot, message, sent_ns)
        return None

    def _hand_over(self, robot, message, sent_ns):
        if not self._away[robot]:
            robot.hear(message, sent_ns)
            return
        self._hide(message, "away")
        if self._story.sessions:
            self._waiting[robot].append(lambda: robot.hear(message, sent_ns))

    def _hide(self, command, why):
        self.hidden_commands[command["event"], command["type"]].append((self._timeline.now, why))

    # News.

    def _say(self, robot, news):
        if self._away[robot]:
            self._hide_delay(news)
            self._waiting[robot].append(lambda boot=robot.boot: boot == robot.boot and self._say(robot, news))
        elif self.trouble("drop news", robot=robot):
            self._hide_delay(news)
        elif self.trouble("delay news", robot=robot):  # each by itself, so they overtake one another
            self._hide_delay(news)
            self._timeline.after(ns(self._rng.choice((0.01, 0.05, 0.7, 2, 12))), self._post, robot, news)
        else:
            self._post(robot, news)
            if self.trouble("duplicate", robot=robot):
                self._timeline.after(ns(self._rng.choice((0, 2))), self._post, robot, news)

    def _post(self, robot, news):
        self.through_broker(self._arrive, robot, news, self._timeline.now)

    def _arrive(self, robot, news, said_ns):
        # Nothing announces a freeze, nor an outage that ends before it is noticed.
        if self._timeline.now - said_ns > HOP_NS and self._is_unannounced(said_ns + HOP_NS):
            self._hide_delay(news)
        if self.is_read or self._story.network != "pipe":
            self.inbox.append((robot, news))

    def _is_unannounced(self, time_ns):
        outages = (each for each in self._story.troubles if each.kind == "outage")
        return not any(ns(each.at) <= time_ns < ns(each.at + each.length) for each in outages)

    def _hide_delay(self, news):
        if news["type"] in ("observe", "fail"):
            self.hidden_delays.add(news["event"])

    # Robots that come and go.

    def _leave(self, robot, trouble):
        self._away[robot] += 1
        if trouble.kind == "reboot":
            robot.reboot()
        self._timeline.after(ns(trouble.length), self._come_back, robot)

    def _come_back(self, robot):
        self._away[robot] -= 1
        if not self._away[robot]:
            robot.greet()
            for callback in self._waiting.pop(robot, ()):
                callback()
