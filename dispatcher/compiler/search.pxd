# C types for search.py.
cimport cython
from libc.stdint cimport int64_t as i64, uint64_t as u64

cdef i64 NONE, ORIGIN, UNREACHED, LOWER_CASE, PRUNING_BUDGET, WIDE, SMALL_JOIN, CROWDED, COSTLY_PRUNING
cdef i64 EARLIER, CERTAIN
cdef i64 TAIL, HEAD, WEIGHT, FIRST, REST, KIND, EDGE, LINK, NEXT
cdef i64 SCRATCH, LOWER, UPPER, WAIT, WAITING, OPEN, DONE


@cython.final
cdef class Queue:
    cdef i64 size
    cdef i64[::1] distance, heap, slot

    cdef inline void push(self, i64 node) noexcept
    @cython.locals(slot=i64, child=i64)
    cdef inline i64 pop(self) noexcept


@cython.final
cdef class Descendants:
    cdef i64 words, count
    cdef i64[::1] rank
    cdef u64[::1] chosen
    cdef u64[:, ::1] rows

    @cython.locals(word=i64)
    cdef inline void clear(self) noexcept
    @cython.locals(rank=i64, word=i64)
    cdef inline bint may_hold(self, i64 node) noexcept
    @cython.locals(rank=i64, shift=i64, row=i64, word=i64, chosen=u64[::1], rows=u64[:, ::1])
    cdef void choose(self, i64 node) noexcept
    @cython.locals(rank=i64, bit=u64)
    cdef inline void add(self, i64 node) noexcept
    @cython.locals(row=i64, word=i64)
    cdef void finish(self, i64 node) noexcept


@cython.final
cdef class Search:
    cdef readonly list cycle
    cdef object table, from_last
    cdef list tightest
    cdef Descendants descendants
    cdef readonly i64 steps
    cdef i64 most_labels, most_steps, kept_count
    cdef Queue queue
    cdef i64 size, count, capacity, reached_count, round, own_link, own_twin, threshold
    cdef i64[:, ::1] label, kept
    cdef i64[::1] link_start, link_min, link_max, news_min, slip, twin, first_link, next_link
    cdef i64[::1] seeds, edges_into, followers, obeys_from, obeys_count, upper_from, upper_to, state, stack, blocker
    cdef i64[::1] distance, first, rest, reached, implied, tested_in, path, needed, untried

    @cython.locals(order=i64[::1], place=i64)
    cpdef bint run(self, latest_first) except -1
    @cython.locals(depth=i64)
    cdef bint _finish(self, i64 root) except -1
    cdef void _record_descendants(self, i64 target)
    @cython.locals(label=i64)
    cdef inline void _choose_followers(self, i64 target) noexcept
    cdef void _record_cycle(self, i64 needed, i64 depth)
    @cython.locals(upper=i64, onward=i64)
    cdef i64 _search(self, i64 target, i64 link) except -2
    cdef inline bint _is_wide(self, i64 node) noexcept
    cdef inline int _count_steps(self, i64 steps) except -1
    @cython.locals(place=i64, seed=i64)
    cdef void _begin(self, i64 target, i64 link) noexcept
    cdef inline void _offer(self, i64 node, i64 distance, i64 first, i64 rest) noexcept
    cdef inline bint _may_simply_follow(self, i64 node) noexcept
    @cython.locals(depth=i64, budget=i64, onward=i64, needed=i64, weight=i64, slip=i64)
    cdef bint _is_implied(self, i64 start) except -1
    @cython.locals(last=i64, passed=i64)
    cdef inline i64 _pass_over_hopeless(self, i64 node, i64 most) noexcept
    cdef inline bint _may_lead_to_label(self, i64 node) noexcept
    cdef inline void _open(self, i64 node) noexcept
    cdef inline i64 _certain_weight(self, i64 bound) noexcept
    @cython.locals(label=i64, bound=i64)
    cdef void _keep_lower_bounds(self, i64 first_label, i64 target, i64 link)
    @cython.locals(place=i64)
    cdef i64 _next_kept(self, i64 node) except -1
    @cython.locals(place=i64)
    cdef void _keep_upper_bounds(self, i64 target, i64 link)
    cdef i64 _add_label(self, i64 node, i64 target, i64 link) except -1
    cdef inline int _make_room(self, i64 more) except -1
    cdef void _reserve(self, i64 capacity)
    @cython.locals(edge=i64, node=i64)
    cdef void _thread_lists(self) noexcept
