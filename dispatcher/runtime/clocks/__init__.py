"""Plan time: on the computer's uptime, or virtual, where it jumps from one timer to the next."""
