"""Theorem 9's strategy as a state machine: a time and inputs go in, decisions come out. No I/O and no clock."""
