# C types for facts.py.
cimport cython
from dispatcher.executive.lifecycle cimport Step


@cython.final
cdef class Facts:
    cdef public dict commands, late, steps, on, awaited, troubles, undecided, overdue, owed, stopping, retimed
    cdef public dict recalled, outcomes
    cdef public object terms, leeway_ns, plan, numbers, next_number, revision, changed_ns, built_precedence
    cdef public object stale, deliveries, contact, outlook, pauses, resumed_ns, abort, stopped, archive, most_outcomes
    cdef public long long upsets, proved_upsets
    cdef public bint stays_open, was_interrupted, is_hurried, is_closed

    @cython.locals(step=Step)
    cpdef Step step(self, end, activity)
    cpdef move(self, Step step, move)
    @cython.locals(step=Step)
    cpdef start_links(self, event, earliest_ns, latest_ns)
