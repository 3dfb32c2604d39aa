"""The asyncio shell around the executive: clocks, the dispatcher, and the worlds that it can drive."""
