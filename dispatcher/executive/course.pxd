# C types for course.py.
from dispatcher.executive.alarms cimport Alarms
from dispatcher.executive.facts cimport Facts
from dispatcher.executive.schedule cimport Schedule


cdef class Course:
    cdef readonly Facts facts
    cdef readonly Alarms alarms
    cdef public Schedule schedule
    cdef public list records
    cdef public object version, policy, tolerance_ns, leeway_ns, now, deaf, outages, stopped
    cdef public object plan, numbers, next_number, revision, changed_ns, built_precedence
    cdef public bint needs_schedule, was_retimed, wants_review, is_paused, is_connected, stays_open
