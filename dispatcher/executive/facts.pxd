# C types for facts.py.
cimport cython
from dispatcher.executive.lifecycle cimport Step


@cython.final
cdef class Facts:
    cdef public dict commands, late, steps, on, awaited, undecided, recalled, outcomes
    cdef public object archive
    cdef object _most_outcomes

    @cython.locals(step=Step)
    cpdef state_of(self, end)
    @cython.locals(step=Step)
    cpdef Step step(self, end, activity)
    cpdef move(self, Step step, move)
