"""How an operator reaches a live run: a local socket, found from the run's trace. docs/changes.md describes it."""
