"""Chooses who gets each unit of a resource, and when."""
