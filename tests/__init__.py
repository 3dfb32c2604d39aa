"""Most folders test the package of the same name. These test the whole product:

changes      runs that are changed in flight, judged by the game and by a book of constraints
conformance  every world, against the five rules
missions     the missions in examples/, from end to end
released     what the last release promised, with its files in samples/
several      runs with several worlds, some of whose agents go out of reach
stateful     seeded stories of kills, outages and lost messages

support/ has what several folders share, and conftest.py their fixtures.
"""
