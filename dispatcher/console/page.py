"""The page: one document, with the report's timeline and styles and the console's own."""

import json
from string import Template
from typing import NamedTuple, get_args

from dispatcher.model.words import Word, urgency
from dispatcher.trace.report import policy_for, sources

_REPORT = "dispatcher.trace.report"
_OWN = "dispatcher.console"
_POLICY_WHEN_SERVED = "connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"


class Page(NamedTuple):
    html: str
    policy: str  # its Content-Security-Policy


def build_page() -> Page:
    style = sources(_REPORT, "style.css") + sources(_OWN, "console.css")
    script = sources(_REPORT, "dom.js", "timeline.js")
    script += f"const MOST_PRESSING_FIRST = {json.dumps(sorted(get_args(Word), key=urgency))};\n"
    script += sources(_OWN, "parts.js", "moving.js", "orders.js", "asks.js", "lists.js", "console.js")
    html = Template(sources(_OWN, "page.html")).substitute(style=style, script=script)
    return Page(html, f"{policy_for(style, script)}; {_POLICY_WHEN_SERVED}")
