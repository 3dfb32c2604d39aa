"""The HTML report: one file, with the run's data and the script and styles that stand beside this module."""

import base64
import hashlib
from importlib.resources import files
from string import Template

from dispatcher.formats.files import FilePath
from dispatcher.formats.json_text import encode_any_text
from dispatcher.trace.report.data import report_data
from dispatcher.trace.why import Inquiry


def to_html(trace: FilePath) -> bytes:
    style = sources(__name__, "style.css")
    script = sources(__name__, "dom.js", "timeline.js", "panels.js")
    data = encode_any_text(report_data(Inquiry(trace))).decode().replace("<", "\\u003c")
    page = Template(sources(__name__, "page.html"))
    return page.substitute(policy=policy_for(style, script), style=style, script=script, data=data).encode()


def sources(package: str, *names: str) -> str:
    return "".join(files(package).joinpath(name).read_text("utf-8") for name in names)


def policy_for(style: str, script: str) -> str:
    """A Content-Security-Policy under which nothing else can run or be fetched, whatever the plan's names hold."""
    return f"default-src 'none'; img-src data:; style-src {_hash_of(style)}; script-src {_hash_of(script)}"


def _hash_of(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
