# C types for steps.py.
cimport cython
from dispatcher.executive.course cimport Course
from dispatcher.executive.lifecycle cimport Step
from dispatcher.executive.timeouts cimport Timeouts


@cython.final
cdef class Steps:
    cdef Course _course
    cdef Timeouts _timeouts
    cdef object _faults, _holds
    cdef set _stale

    cdef _dispatch(self, command)
    cpdef happen(self, event, counts_ns, earliest_ns, latest_ns)
    @cython.locals(step=Step)
    cpdef take_report(self, report)
    cdef bint _is_written_off(self, Step step) except -1
    cdef _count(self, Step step, report)
