# C types for alarms.py.
cimport cython


@cython.final
cdef class Alarms:
    cdef dict _times
    cdef list _heap

    cpdef set(self, key, time_ns)
    cpdef next_ns(self)
    cpdef take(self, now)
