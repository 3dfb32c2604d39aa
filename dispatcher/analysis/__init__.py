"""Answers for a plan's author: why not, what to change, and how much margin."""
