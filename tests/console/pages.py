"""What the tests of the page look at."""

import json


def button(page, name):
    return page.get_by_role("button", name=name, exact=True).first


def row(page, name):
    return page.locator(f'[data-step="{name}"]')


def records(run, kind):
    return [each for each in map(json.loads, run.trace.read_text().splitlines()) if each["type"] == kind]
