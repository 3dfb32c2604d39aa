"""The HTML report: one file, with the run's data and the script and styles that stand beside this module."""

import base64
import hashlib
from importlib.resources import files
from string import Template

from dispatcher.formats.json_text import encode_any_text
from dispatcher.trace.history import History
from dispatcher.trace.report.data import report_data


def to_html(history: History) -> bytes:
    def source(name: str) -> str:
        return files(__name__).joinpath(name).read_text("utf-8")

    def allowed(text: str) -> str:
        return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

    style = source("style.css")
    script = "".join(map(source, ("timeline.js", "panels.js")))
    return (
        Template(source("page.html"))
        .substitute(
            # Nothing else can run or be fetched, whatever the plan's names hold.
            policy=f"default-src 'none'; img-src data:; style-src {allowed(style)}; script-src {allowed(script)}",
            style=style,
            script=script,
            data=encode_any_text(report_data(history)).decode().replace("<", "\\u003c"),
        )
        .encode()
    )
