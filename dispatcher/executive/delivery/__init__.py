"""Whether each command has reached its robot, and when it is sent again."""
