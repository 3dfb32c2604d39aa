# C types for timeouts.py.
cimport cython
from dispatcher.executive.course cimport Course
from dispatcher.executive.lifecycle cimport Step


@cython.final
cdef class Timeouts:
    cdef Course _course
    cdef object _faults, _holds, _grace_until

    cpdef watch(self, Step step)
    cdef _assume(self, Step step, planned_ns)
