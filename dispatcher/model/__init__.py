"""Immutable plan types, exact times and errors."""
