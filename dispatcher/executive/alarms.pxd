# C types for alarms.py.
cimport cython
from dispatcher.executive.lifecycle cimport Step


@cython.final
cdef class Alarms:
    cdef dict _steps
    cdef list _heap

    cpdef set(self, Step step, time_ns)
    @cython.locals(step=Step)
    cpdef next_ns(self)
    @cython.locals(step=Step)
    cpdef Step take(self)
