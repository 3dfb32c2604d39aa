"""A real headless Chromium, and what a page in it draws on its timeline."""

import pytest

from tests.support.programs import program

AXIS = 24  # the timeline's measures, in pixels
LANE = 40

# Has the canvas tell what it is asked to draw, in one more frame.
_SPY = """() => {
  const [context, calls] = [document.getElementById("canvas").getContext("2d"), []];
  for (const name of ["fillText", "fillRect", "stroke", "fill", "lineTo"]) {
    context[name] = (...given) => {
      calls.push({ name, given, fill: context.fillStyle, alpha: context.globalAlpha });
      CanvasRenderingContext2D.prototype[name].apply(context, given);
    };
  }
  timeline.draw();
  return calls;
}"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=30_000)
    path = program("chromium", "chromium-browser", "google-chrome")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


def view(page):
    """The start and the length of what is shown, once it is drawn."""
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return [float(page.get_attribute("#canvas", f"data-{key}")) for key in ("from", "length")]


def drawn(page, name):
    view(page)
    return [each for each in page.evaluate(_SPY) if each["name"] == name]


def bands(page):
    """For each grey band of a holdup, the steps whose lanes it covers."""
    boxes = [each["given"] for each in drawn(page, "fillRect") if each["alpha"] == pytest.approx(0.16)]
    names = page.evaluate("timeline.run.lanes.map((lane) => lane.name)")
    return [
        [name for row, name in enumerate(names) if top <= AXIS + (row + 0.5) * LANE <= top + height]
        for _, top, _, height in boxes
    ]
