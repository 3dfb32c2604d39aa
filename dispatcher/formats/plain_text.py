"""The plain-text STNU format: sections under "#" headings, edges as "p w q" and links as "A lo hi C"."""

import re
from collections.abc import Iterator
from itertools import islice

from dispatcher.formats.document import name
from dispatcher.formats.files import line_at
from dispatcher.formats.stnu import Stnu
from dispatcher.formats.strictness import refuse_likely_mistakes
from dispatcher.model import limits
from dispatcher.model.errors import Problem, quote, refusal, suggestion
from dispatcher.model.parts import Link
from dispatcher.model.plan import Plan
from dispatcher.model.times import parse_time

_HEADINGS = {
    "kind of network": "kind",
    "num time points": "count names",
    "num ordinary edges": "count edges",
    "num contingent links": "count links",
    "time point names": "names",
    "ordinary edges": "edges",
    "contingent links": "links",
}
_COUNTED = {"count names": "names", "count edges": "edges", "count links": "links"}
_HEADING = re.compile(
    rf"^[ \t]*#+[ \t]*({'|'.join(each.replace(' ', '[ _-]*') for each in _HEADINGS)})[ \t:]*$",
    re.MULTILINE | re.IGNORECASE,
)
_CONTENT = re.compile(r"^[ \t\xa0]*([^#\s].*)", re.MULTILINE)
_WORD = re.compile(r"""'([^']+)'(?!\S)|"([^"]+)"(?!\S)|(\S+)""")
_IF_WHOLE = "the file may be cut short. If it is whole, correct the count"
_SECTIONS = {heading.replace(" ", ""): section for heading, section in _HEADINGS.items()}


def recognises(text: str) -> bool:
    return bool(_HEADING.search(text, 0, 2**16))


def read(text: str, file: str) -> Plan:
    stnu = Stnu(file)
    stated: dict[str, tuple[int, int]] = {}  # each count in the header, with its line
    found = dict.fromkeys(("names", "edges", "links"), 0)
    sections = _sections(text, file)
    if "names" not in sections or not ({"edges", "links"} & sections.keys()):
        raise refusal(file, "it needs a '# Time-Point Names' section, and '# Ordinary Edges'; is it cut short?")
    for section in sorted(sections, key=lambda section: section != "names"):
        for line, content in _lines(text, *sections[section]):
            try:
                if section in found:
                    found[section] += _read_row(stnu, section, content, line)
                elif section == "kind" and content.upper() not in ("STN", "STNU"):
                    raise ValueError(f"a network of kind {quote(content)} is not supported: only STN and STNU are")
                elif section != "kind":
                    counted = _COUNTED[section]
                    if not re.fullmatch(r"\d{1,18}", content) or counted in stated:
                        raise ValueError(f"expected one count here, not {quote(content)}")
                    stated[counted] = int(content), line
            except ValueError as error:
                stnu.complain(line, str(error))
    plan = stnu.plan()
    refuse_likely_mistakes(
        Problem(file, line, f"the header counts {number:,} {what}, but {found[what]:,} follow: {_IF_WHOLE}")
        for what, (number, line) in stated.items()
        if number != found[what]
    )
    return plan


def _sections(text: str, file: str) -> dict[str, tuple[int, int]]:
    """Where each section's lines begin and end. Other lines that start with "#" are comments."""
    headings = list(islice(_HEADING.finditer(text), len(_HEADINGS) + 1))
    if stray := _CONTENT.search(text, 0, headings[0].start()):
        cause = f"{quote(stray[1])} is under no heading; a comment starts with #"
        raise refusal(file, cause, line_at(text, stray.start()))
    sections = {}
    for heading, end in zip(headings, [*(each.start() for each in headings[1:]), len(text)], strict=True):
        section = _SECTIONS[re.sub("[ _-]", "", heading[1].casefold())]
        if section in sections:
            raise refusal(file, f"the heading {quote(heading[1])} is given twice", line_at(text, heading.start()))
        sections[section] = heading.end(), end

    def rows(section: str) -> int:
        start, end = sections.get(section, (0, 0))
        return sum(1 for _ in islice(_CONTENT.finditer(text, start, end), limits.CONSTRAINTS + 1))

    if text.count("\n") > limits.EVENTS:
        limits.refuse_excess(file, rows("links"), rows("edges"))
    return sections


def _lines(text: str, start: int, end: int) -> Iterator[tuple[int, str]]:
    line = line_at(text, start)
    for content in _CONTENT.finditer(text, start, end):
        line = line + text.count("\n", start, content.start())
        start = content.start()
        yield line, content[1].strip()


def _read_row(stnu: Stnu, section: str, content: str, line: int) -> int:
    """Returns how many items the row holds."""
    words = (word[word.lastindex or 0] for word in _WORD.finditer(content))
    if section == "names":
        return sum(1 for word in words if stnu.event(word, line))
    row = list(islice(words, 5))
    size = 3 if section == "edges" else 4
    if len(row) != size:
        form = "an edge, as: from weight to" if section == "edges" else "a link, as: start min max end"
        raise ValueError(f"expected {form}; found {quote(content)}")
    for node in (row[0], row[-1]):
        if name(node) not in stnu.events:
            raise ValueError(f"{quote(node)} is not among the time-point names{suggestion(node, stnu.events)}")
    start, end = stnu.event(row[0], line), stnu.event(row[-1], line)
    if section == "edges":
        stnu.edge(start, end, parse_time(row[1]), line)
    else:
        stnu.link(Link(start, end, parse_time(row[1]), parse_time(row[2])), line)
    return 1
