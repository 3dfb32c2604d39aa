"""Bounds from experience: what recorded runs say of each duration and delay."""
