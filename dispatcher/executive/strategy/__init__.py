"""Follows a compiled strategy: which command is due when, by Theorem 9 or its extensions."""
