# C types for lifecycle.py.
cimport cython


@cython.final
cdef class Step:
    cdef public object end, activity, state, link, report, failure
    cdef public object earliest_start_ns, latest_start_ns, given_up_ns, unread_ns, alarm_ns

    cpdef move(self, move)
