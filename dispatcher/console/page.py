"""The page: one document, with the report's timeline and styles and the console's own."""

import base64
import hashlib
from importlib.resources import files
from string import Template
from typing import NamedTuple

_REPORT = files("dispatcher.trace.report")
_OWN = files("dispatcher.console")
_STYLES = _REPORT / "style.css", _OWN / "console.css"
_SCRIPTS = _REPORT / "timeline.js", *(_OWN / f"{name}.js" for name in ("parts", "moving", "orders", "console"))


class Page(NamedTuple):
    html: str
    policy: str  # under which nothing else can run or be fetched, whatever the plan's names hold


def build_page() -> Page:
    style = "".join(each.read_text("utf-8") for each in _STYLES)
    script = "".join(each.read_text("utf-8") for each in _SCRIPTS)
    return Page(
        Template((_OWN / "page.html").read_text("utf-8")).substitute(style=style, script=script),
        f"default-src 'none'; img-src data:; style-src {_allowed(style)}; script-src {_allowed(script)}; "
        "connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    )


def _allowed(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
