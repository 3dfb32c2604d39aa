"""Everything between the dispatcher's process and the robots. It logs what it hides from the dispatcher."""

from collections import defaultdict, deque
from random import Random

from dispatcher import messages
from tests.campaign.catalog import name_of
from tests.campaign.log import News
from tests.campaign.robot import Robot, drawn
from tests.campaign.timeline import ns

NOBODY_LISTENS = "nobody listens"
REFUSED = "the broker refuses it"


def key_of(message):
    return getattr(message, "event", None), type(message).__name__.lower()


class Network:
    def __init__(self, trial):
        self.inbox = deque()  # news that waits for the dispatcher, with the robot that said it
        self.is_read = True  # a dispatcher lives
        self._story = story = trial.story
        self._catalog = trial.catalog
        self._timeline = timeline = trial.timeline
        self._log = trial.log
        self._rng = Random(story.seed)
        self._hop_ns = ns(story.hop)
        self._last_ns = defaultdict(int)  # no command overtakes one of its own step's, or one held up for its robot
        self._away = defaultdict(int)
        self._waiting = defaultdict(list)  # what happens once a robot is back
        agents = [None] if story.one_robot else [None, *story.plan.get("agents", ())]
        self.robots = {agent: Robot(agent, trial, self._say) for agent in agents}
        for trouble in story.troubles:
            if trouble.kind in ("away", "reboot", "cut"):
                timeline.at(ns(trouble.at), self._leave, self.robot_of(trouble.agent), trouble)
            elif trouble.kind == "rubbish":
                timeline.at(ns(trouble.at), self._say, self.robot_of(trouble.agent), News("observe", "nonsense"))
        timeline.at(0, self.robots[None].begin_links, "origin")

    def robot_of(self, agent):
        return self.robots[None if self._story.one_robot else agent]

    def trouble(self, *kinds, robot=None):
        """One of these kinds that is going on now."""
        now = self._timeline.now
        for each in self._story.troubles:
            is_now = each.kind in kinds and ns(each.at) <= now < ns(each.at + each.length)
            if is_now and (robot is None or robot is self.robot_of(each.agent)):
                return each
        return None

    def through_broker(self, callback, *arguments):
        """After a hop, or whenever the broker answers again."""
        self._timeline.after(self._hop_ns, self._pass_broker, callback, arguments)

    def _pass_broker(self, callback, arguments):
        if self._story.network != "pipe" and (trouble := self.trouble("outage", "freeze")):
            self._log.upset(ns(trouble.at))
            self._log.tally[f"a message held up by the broker's {trouble.kind}"] += 1
            self._timeline.at(ns(trouble.at + trouble.length), self._pass_broker, callback, arguments)
        else:
            callback(*arguments)

    # Commands.

    def route(self, message, sent_ns, serves):
        """Returns what the broker has against it, if anything."""
        if not isinstance(message, messages.Dispatch | messages.Cancel):
            for robot in self.robots.values():
                if not self._away[robot] and serves(robot.agent):
                    self._timeline.after(self._hop_ns, robot.hear, message, sent_ns)
            return None
        story, robot, now = self._story, self.robot_of(message.agent), self._timeline.now
        if story.network == "mqtt5" and self.trouble("refuse", robot=robot):
            return self._object(REFUSED)
        if story.network == "mqtt5" and self._away[robot] and not story.sessions:
            self._log.bounced.add(message.event)
            return self._object(NOBODY_LISTENS)
        if self.trouble("drop commands", robot=robot):
            self._hide(message, sent_ns, "lost")
            return None
        jitter_ns = min(self._catalog.jitter(message.event), self._catalog.lag(message.event))
        is_held_up = now - sent_ns > jitter_ns + ns(0.1)  # or else the broker has only used up some of the jitter
        on_time_ns = now + jitter_ns if is_held_up else max(now, sent_ns + self._hop_ns + jitter_ns)
        time_ns = drawn(story, f"jitter {message.event}", now, on_time_ns) if jitter_ns else now
        if self.trouble("delay commands", robot=robot):
            time_ns = self._last_ns[robot] = max(time_ns + ns(self._rng.choice((0.7, 2, 12))), self._last_ns[robot])
        step = name_of(message.event) or message.event
        time_ns = self._last_ns[step] = max(time_ns, self._last_ns[robot], self._last_ns[step])
        if time_ns > on_time_ns:
            self._hide(message, sent_ns, "late")
        self._timeline.at(time_ns, self._hand_over, robot, message, sent_ns)
        if self.trouble("duplicate", robot=robot):
            self._log.tally["a duplicate"] += 1
            self._timeline.at(time_ns + ns(self._rng.choice((0, 2))), self._hand_over, robot, message, sent_ns)
        return None

    def _object(self, objection):
        self._log.upset(self._timeline.now - self._hop_ns)
        self._log.tally[f"a command back: {objection}"] += 1
        return objection

    def _hand_over(self, robot, message, sent_ns):
        if not self._away[robot]:
            robot.hear(message, sent_ns)
            return
        self._hide(message, sent_ns, "away")
        if self._story.sessions:
            self._waiting[robot].append(lambda: robot.hear(message, sent_ns))

    def _hide(self, command, sent_ns, why):
        self._log.hidden_commands[key_of(command)].append((self._timeline.now, why))
        self._log.upset(sent_ns)
        self._log.tally[f"a command unseen: {why}"] += 1

    # News.

    def _say(self, robot, news):
        if self._away[robot]:
            self.hide_delay(news, is_announced=self.trouble("cut", robot=robot) and not self.trouble("away", "reboot"))
            self._waiting[robot].append(lambda boot=robot.boot: boot == robot.boot and self._say(robot, news))
        elif self.trouble("drop news", robot=robot):
            self.hide_delay(news)
        elif self.trouble("delay news", robot=robot):  # each by itself, so they overtake one another
            self.hide_delay(news)
            self._timeline.after(ns(self._rng.choice((0.01, 0.05, 0.7, 2, 12))), self._post, robot, news)
        else:
            self._post(robot, news)
            if self.trouble("duplicate", robot=robot):
                again_ns = self._timeline.now + ns(self._rng.choice((0, 2)))
                self._timeline.at(again_ns, self._post, robot, news)
                if news.kind == "hello" and again_ns > self._timeline.now:  # it says that the robot has been away
                    self._log.upset(again_ns, again_ns + 2 * self._hop_ns)

    def _post(self, robot, news):
        self.through_broker(self._arrive, robot, news, self._timeline.now)

    def _arrive(self, robot, news, said_ns):
        # Nothing announces a freeze, nor an outage that ends before it is noticed.
        if self._timeline.now - said_ns > self._hop_ns:
            times = said_ns + self._hop_ns, self._timeline.now - 1
            self.hide_delay(news, is_announced=all(map(self._is_in_an_outage, times)))
        if self.is_read or self._story.network != "pipe":
            self.inbox.append((robot, news))
        elif news.kind == "fail":
            self._log.upset(said_ns)

    def _is_in_an_outage(self, time_ns):
        outages = (each for each in self._story.troubles if each.kind == "outage")
        return any(ns(each.at) <= time_ns < ns(each.at + each.length) for each in outages)

    def hide_delay(self, news, is_announced=False):
        self._log.tally["news held up or lost"] += 1
        if not is_announced:
            self._log.upset(self._timeline.now)
            if news.kind in ("observe", "fail"):
                self._log.hidden_delays.add(news.event)

    # Robots that come and go.

    def _leave(self, robot, trouble):
        now = self._timeline.now
        self._away[robot] += 1
        if trouble.kind == "reboot":
            robot.reboot()
        if trouble.kind == "cut":
            self._log.upset(now, now + ns(trouble.length))
        else:
            self._log.upset(now)
        self._timeline.after(ns(trouble.length), self._come_back, robot)

    def _come_back(self, robot):
        self._away[robot] -= 1
        if not self._away[robot]:
            robot.greet()
            for callback in self._waiting.pop(robot, ()):
                callback()
