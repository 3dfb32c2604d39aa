# C types for lifecycle.py.
cimport cython


@cython.final
cdef class Step:
    cdef public object end, activity, state, link, report, failure, is_start_in_doubt, inners, successors, units
    cdef public object earliest_start_ns, latest_start_ns, missing_until_ns, asked_ns, given_up_ns, unread_ns
