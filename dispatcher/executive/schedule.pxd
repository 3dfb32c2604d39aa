# C types for schedule.py.
cimport cython
from dispatcher.executive.agenda cimport Agenda
from dispatcher.executive.theorem_9 cimport Window


@cython.final
cdef class Schedule:
    cdef readonly object plan, commands_left
    cdef readonly dict windows
    cdef object _numbers, _tables
    cdef dict _index
    cdef Agenda _agenda

    cpdef next_due(self)
    cpdef list take(self, now, leeway_ns)
    cdef _numbered(self, bound)
    cpdef fix(self, event, time_ns)
    cpdef happen(self, event, counts_ns)
    cpdef bint has_time(self, event) except -1
    cpdef Window open_window(self, end, start_ns)
