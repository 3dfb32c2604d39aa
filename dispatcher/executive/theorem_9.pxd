# C types for theorem_9.py.
cimport cython


@cython.final
cdef class Window:
    cdef public object treatment, opens_ns, closes_ns


cpdef counts_from(Window window, link, report, leeway_ns)
cpdef assumed_at(Window window, over_ns)
