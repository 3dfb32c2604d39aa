# C types for agenda.py.
cimport cython
from libc.stdint cimport int64_t as i64

cdef i64 NONE, UNBOUNDED, AFTER, WAIT, LAPSE, BEFORE


@cython.final
cdef class Account:
    cdef readonly i64 due_ns, upper_ns, cause, gap_ns, bound
    cdef readonly str reason


@cython.final
cdef class Agenda:
    cdef Account latest_account
    cdef i64[::1] first_rule, source, target, gap, rule, other, bound
    cdef i64[::1] pending, time, known, due, due_cause, floor, floor_cause, upper
    cdef dict waits
    cdef list queue, uppers

    @cython.locals(due=i64, event=i64)
    cpdef i64 next_due(self) except? -1
    @cython.locals(due=i64, event=i64)
    cpdef i64 take(self, i64 now) except? -1
    @cython.locals(upper=i64, event=i64)
    cpdef i64 smallest_upper(self) except? -1
    cpdef i64 upper_of(self, i64 event) except? -1
    @cython.locals(account=Account, rule=i64)
    cpdef Account account(self, i64 event)
    cpdef bint has_time(self, i64 event) except -1
    cpdef fix(self, i64 event, i64 time)
    @cython.locals(rule=i64, target=i64, kind=i64, moment=i64)
    cpdef fix_faces(self, i64 event, i64 time, i64 late, i64 known, i64 saved)
    @cython.locals(rule=i64)
    cpdef reopen(self, i64 event)
    cpdef i64 withdraw(self, i64 event) except? -1
    cpdef hold(self, i64 event)
    cpdef release(self, i64 event)
    cdef inline void _raise_floor(self, i64 event, i64 moment, i64 cause) noexcept
    cdef void _limit(self, i64 event, i64 moment)
    cdef void _count_down(self, i64 event)
    @cython.locals(due=i64, cause=i64, negated=i64, rule=i64, waits=list)
    cdef void _schedule(self, i64 event)
