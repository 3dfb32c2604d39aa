"""What a robot really did, on the wall clock. It is a file, so it outlives a robot that dies with the dispatcher."""

import json
import time
from typing import NamedTuple


class Entry(NamedTuple):
    at: float
    deed: str  # "heard" a command; switched a step "on"; or the step is "done", "stopped", "failed" or "lost" its power
    name: str


class Logbook:
    def __init__(self, folder):
        self._path = folder / "logbook.jsonl"
        self._path.touch()

    def write(self, deed, name, at=None):
        with self._path.open("a") as file:
            file.write(json.dumps([at or time.time(), deed, name]) + "\n")

    def entries(self):
        whole_lines = self._path.read_text().split("\n")[:-1]
        return sorted(Entry(*json.loads(line)) for line in whole_lines)

    def times(self, name, *deeds):
        return [each.at for each in self.entries() if each.name == name and each.deed in deeds]

    def story(self):
        """Each step's deeds, in order."""
        story = {}
        for each in self.entries():
            if each.deed != "heard":
                story.setdefault(each.name, []).append(each.deed)
        return story
