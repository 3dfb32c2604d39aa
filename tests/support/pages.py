"""Code and output, as the docs show them."""

import re

from tests.support.shared import ROOT

LEFT_OUT = "..."


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def first_block(page, language):
    return next(text for kind, text in blocks(page) if kind == language)


def is_shown(printed, shown):
    """Whether the page shows exactly what was printed, but for the lines that it says are left out."""
    lines = [r"(?:.*\n)*" if line == LEFT_OUT else re.escape(line) + "\n" for line in shown.splitlines()]
    return bool(re.fullmatch("".join(lines), printed))
