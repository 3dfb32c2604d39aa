"""Whole runs on virtual time in a world that goes wrong, judged on what the robots really did."""
