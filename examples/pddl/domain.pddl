; Robots carry crates to a lorry, which waits at the dock for a limited time.
(define (domain depot)
  (:requirements :typing :durative-actions :numeric-fluents :timed-initial-literals)
  (:types robot crate place)
  (:predicates
    (at ?r - robot ?p - place)
    (stored ?c - crate ?p - place)
    (holding ?r - robot ?c - crate)
    (empty ?r - robot)
    (lorry-at ?p - place)
    (ramp-free)
    (loaded ?c - crate))
  (:functions (distance ?from ?to - place) (charge ?r - robot))

  (:durative-action drive
    :parameters (?r - robot ?from ?to - place)
    :duration (= ?duration (distance ?from ?to))
    :condition (and (at start (at ?r ?from))
                    (at start (>= (charge ?r) (distance ?from ?to))))
    :effect (and (at start (not (at ?r ?from)))
                 (at end (at ?r ?to))
                 (at end (decrease (charge ?r) (distance ?from ?to)))))

  (:durative-action pick
    :parameters (?r - robot ?c - crate ?p - place)
    :duration (= ?duration 10)
    :condition (and (at start (empty ?r)) (at start (stored ?c ?p)) (over all (at ?r ?p)))
    :effect (and (at start (not (empty ?r))) (at start (not (stored ?c ?p))) (at end (holding ?r ?c))))

  (:durative-action load
    :parameters (?r - robot ?c - crate ?p - place)
    :duration (= ?duration 15)
    :condition (and (at start (holding ?r ?c)) (at start (ramp-free))
                    (over all (at ?r ?p)) (over all (lorry-at ?p)))
    :effect (and (at start (not (ramp-free))) (at start (not (holding ?r ?c)))
                 (at end (ramp-free)) (at end (empty ?r)) (at end (loaded ?c)))))
