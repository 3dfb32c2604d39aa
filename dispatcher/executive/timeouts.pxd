# C types for timeouts.py.
cimport cython
from dispatcher.executive.alarms cimport Alarms
from dispatcher.executive.facts cimport Facts
from dispatcher.executive.lifecycle cimport Step
from dispatcher.executive.schedule cimport Schedule


@cython.final
cdef class Timeouts:
    cdef readonly Alarms alarms
    cdef Facts _facts
    cdef Schedule _schedule

    cpdef watch_links_from(self, event, now)
    cpdef next_ns(self)
    cpdef bint is_due(self, now) except -1


cdef _assumed_ns(Step step, Facts facts, Schedule schedule, now)
