"""A PDDL planner's output as a plan. `conversion` is the front door; unified-planning is imported only on use."""
