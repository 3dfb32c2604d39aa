# C types for order.py.
cimport cython
from libc.stdint cimport int64_t as i64

cdef i64 NONE, FAR

@cython.locals(order=i64[::1], path=i64[::1], cursor=i64[::1], done=i64, depth=i64, root=i64)
cdef i64[::1] _successors_first(i64[::1] starts, i64[::1] after, i64 size)

@cython.locals(earliest=i64[::1], place=i64, edge=i64)
cdef i64[::1] _earliest_times(i64[::1] order, i64[::1] starts, i64[::1] after, i64[::1] gap)
