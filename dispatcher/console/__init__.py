"""The operator's console: a live page, served by a process that follows a run's trace. See docs/guides/operating.md."""
