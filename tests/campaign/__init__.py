"""Stories that mix every feature and mishap, played on virtual time and judged on the robots' own log.

what happens   story, stories, plans, edits
who plays it   trial, process, connection, network, robot, people, timeline
the truth      log, catalog, book, evidence
the rules      judge, commands, sequence, claims, promises

It uses only the public API, and shares no logic with the product.
"""
