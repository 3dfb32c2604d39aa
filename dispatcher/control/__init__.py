"""How an operator reaches a live run: a local socket, found from its trace. See docs/internals/architecture.md."""
