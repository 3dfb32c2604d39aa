"""Most folders test the package of the same name. These test the whole product:

campaign     seeded stories that mix every feature and mishap, judged on the robots' own log
changes      runs that are changed in flight, some of them judged by the game
conformance  every world, against the five rules
missions     the missions in examples/, from end to end
released     what the last release promised, with its files in samples/
several      runs with several worlds, some of whose agents go out of reach

support/ has what several folders share, and conftest.py their fixtures.
"""
