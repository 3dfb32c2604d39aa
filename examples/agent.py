"""An agent that answers a question in time: results feed later steps, a search is retried, and a review adds a step.

The tools are toys, so that it runs anywhere. Usage: python examples/agent.py [TRACE]
"""

import asyncio
import sys

import dispatcher

LIBRARY = {
    "papers": "Reports can come late.",
    "manuals": "A late report is assumed.",
}


def plan():
    builder = dispatcher.PlanBuilder(name="A research agent")
    for shelf in LIBRARY:
        builder.activity(shelf, takes=(0, 5), retry=2, action={"name": "search", "shelf": shelf})
    builder.activity("write", takes=(0, 10), inputs={shelf: shelf for shelf in LIBRARY}, action="write")
    builder.activity("review", takes=(0, 5), inputs={"text": "write"}, action="review")
    builder.activity("send", takes=(0, 5), inputs={"text": "write"}, after="review", end_by=60, action="send")
    return builder.build()


async def search(shelf, context):
    await asyncio.sleep(0.05)
    if shelf == "manuals" and context.command.attempt == 1:
        raise ConnectionError("the index is busy")
    return LIBRARY[shelf]


async def write(papers, manuals):
    return f"{papers} {manuals}"


async def review(text, context):
    """Asks for one more step. If the deadline leaves no room for it, the text goes as it is."""
    if "Sources:" in text:
        return "approved"
    cite = {"takes": [0, 10], "after": "review", "inputs": {"text": "write"}, "action": "cite"}
    change = {"add": {"activities": {"cite": cite}}, "set": {"send": {"inputs": {"text": "cite"}}}}
    answer = await context.amend(change)
    return "needs sources" if answer.ok else f"no time for sources: {answer.reason}"


async def cite(text):
    return f"{text} Sources: {', '.join(LIBRARY)}."


async def send(text):
    print(text)


TOOLS = {"search": search, "write": write, "review": review, "cite": cite, "send": send}

if __name__ == "__main__":
    trace = sys.argv[1] if len(sys.argv) > 1 else None
    result = asyncio.run(dispatcher.Dispatcher(plan(), dispatcher.Actions(TOOLS), trace=trace).run())
    print(result)
    sys.exit(not result.ok)
