# C types for gate.py.
from dispatcher.executive.facts cimport Facts
from dispatcher.executive.schedule cimport Schedule


cdef class Gate:
    cdef readonly dict holds, withheld
    cdef Facts _facts
    cdef Schedule _schedule
    cdef dict _held
