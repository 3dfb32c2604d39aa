"""A PDDL planner's output as a plan. `conversion` is the front door.

`reader` (for files) and `library` (for unified-planning's objects) both give a `definition`. `grounding` applies it to
the `steps` that `solutions` picks, `execution` carries those out, and what it learns in `orderings` becomes
`constraints`.
"""
