"""Prints what a pyproject.toml requires, with the named extras, pinned to the lowest versions that it allows."""

import re
import sys
import tomllib
from pathlib import Path


def lowest(requirement: str) -> str:
    versions, semicolon, marker = requirement.partition(";")
    pinned, floors = re.subn(">=|~=|==", "==", versions)
    if not floors:
        sys.exit(f"{requirement!r} states no lowest version")
    return pinned + semicolon + marker


def main(file: str, *extras: str) -> None:
    project = tomllib.loads(Path(file).read_text())["project"]
    requirements = list(project["dependencies"])
    for extra in extras:
        requirements += project["optional-dependencies"][extra]
    print(*map(lowest, requirements), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
