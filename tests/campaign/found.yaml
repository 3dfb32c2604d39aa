# Stories in which the campaign found a fault, or its judge a false one. The keys are those of story.Story.

a chained link is at fault before it has started:
  plan:
    jitter: 0.5
    agents: {arm: {acks: false, delay: 0.5, stops_in: 2.5}, oven: {acks: false, delay: [0, 1]}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 4], delay: [0, 2], timestamped: true}
      a1: {action: work, agent: oven, takes: [1, 9], delay: [0, 2], confirmed: true, retry: 2, repeatable: true, after: {a0: [0, 3]}}
      a3: {action: work, agent: oven, lasts: [1, 7], stops_in: 1.5, retry: 2, repeatable: true, after: {a0: [0, inf]}, on_stale: fail, end_by: 8}
    events: [e2, e4, e5]
    constraints:
      - {from: a0.end, to: e2, min: 1}
      - {from: a1.start, to: e4, min: 1}
      - {from: l2-2, to: e5, min: 2, max: 10}
    contingent:
      - {from: e2, to: l2-2, min: 2, max: 3}
      - {from: l2-2, to: l2-1, min: 0, max: 0}
      - {from: l2-1, to: l2-0, min: 0, max: 1, delay: [1, 3], timestamped: true, clock_error: 0.5}
  troubles:
    - {kind: kill, at: 1, length: 5, agent: arm, tears: true}
  orders:
    - {verb: look, at: 12.762}
  changes:
    - {at: 2, room: 8}
    - {at: 0.5}
  mishaps: {a1.end: fail, a1@2.end: fail, n1.end: fail, l2-2: fail, l2-0: fail}
  network: pipe
  worlds: routed
  greeting: null
  one_robot: true
  stamps_acks: true
  acknowledges: true
  on_fault: continue
  seed: 135

nothing follows a start that may not have arrived:
  plan:
    jitter: 0.5
    agents: {arm: {acks: true, delay: 0, stops_in: 1.0}, oven: {acks: false, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [4, 7], delay: [0, 2], confirmed: true}
      a4: {action: work, agent: arm, takes: [0, 1], delay: 0, after: {a0: [1, inf]}}
      a5: {action: work, agent: arm, lasts: [4, 32], retry: 2, repeatable: true, after: {a0: [0, inf]}, on_fault: abort}
    events: [e1, e3]
    constraints:
      - {from: a0.start, to: e1, min: 1}
      - {from: e1, to: e3, min: 2}
      - {from: a4.start, to: e3, min: 3}
  troubles:
    - {kind: robot's pause, at: 0.5, length: 7, agent: oven, acts: 3}
    - {kind: away, at: 0, length: 70, agent: arm, acts: 1}
  changes:
    - {at: 12.474, room: 4}
  mishaps: {a0@2.end: overrun, a5.end: fail, a5@2.end: fail, n0.end: doubt, n0@2.end: hurry, n1.end: fail}
  worlds: two
  stamps_acks: true
  on_fault: hold
  stay_open: true
  seed: 836

nothing follows the start of a step that failed in doubt:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0}, oven: {acks: false, delay: [0, 1], stops_in: 0.5}}
    events: [c0, c1, c2, c3]
    contingent:
      - {from: c2, to: l0, min: 1, max: 9, delay: 0}
      - {from: c1, to: l1, min: 0, max: 3, delay: [0, 5]}
    constraints:
      - {from: origin, to: l0, min: 2}
      - {from: c0, to: c1, min: 0}
      - {from: c3, to: c0, min: 2}
      - {from: c1, to: l1, min: 0}
      - {from: c2, to: c1, min: 0}
      - {from: c3, to: l1, max: 5}
      - {from: origin, to: c2, max: 1}
      - {from: origin, to: l1, min: 0}
      - {from: origin, to: l1, min: 1}
      - {from: c2, to: c0, min: 3}
  troubles:
    - {kind: robot's pause, at: 0.5, length: 1.5, agent: oven}
  orders:
    - {verb: confirm, at: 3.5}
    - {verb: confirm, at: 3.004}
  changes:
    - {at: 12, force: true, room: 4}
  worlds: routed
  greeting: hello
  one_robot: true
  sessions: true
  lateness: 0.025
  on_fault: hold
  seed: 1340

a command that never left is settled after a crash and an abort:
  plan:
    jitter: 0.5
    eager: true
    agents: {arm: {acks: true, delay: 0}, oven: {acks: true, delay: 0, stops_in: 1.0}}
    events: [c0, c1, c2, c3, c4]
    contingent:
      - {from: c0, to: l0, min: 2, max: 3, delay: never}
      - {from: c1, to: l1, min: 0, max: 1, delay: [0, 2], timestamped: true}
      - {from: c0, to: l2, min: 1, max: 4, delay: 0}
    constraints:
      - {from: origin, to: l0, min: 2}
      - {from: c3, to: l2, min: 2}
      - {from: c2, to: l2, min: 2}
      - {from: c2, to: c1, min: 2}
      - {from: l1, to: c0, min: 0}
      - {from: c3, to: l2, max: 6}
      - {from: l1, to: c0, min: 0}
      - {from: origin, to: c3, min: 3}
      - {from: c1, to: c4, min: 3}
      - {from: c0, to: l0, max: 3}
      - {from: origin, to: c4, min: 0}
      - {from: l1, to: c4, min: 3}
      - {from: origin, to: c0, min: 0}
  troubles:
    - {kind: stall, at: 1.62, length: 1.5, agent: arm}
    - {kind: kill, at: 2.0015, length: 3, agent: oven, acts: 1, tears: true}
    - {kind: outage, at: 5.0015, length: 0.05, agent: oven, acts: 1}
  orders:
    - {verb: cancel, at: 4}
    - {verb: skip, at: 0}
  changes:
    - {at: 2.5, room: 40}
  mishaps: {n0@2.end: hurry, n1@2.end: fail}
  network: pipe
  greeting: null
  stamps_acks: true
  on_fault: function
  seed: 5038

what is tied to a stale start waits for its fault:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: [0, 1], stops_in: 2}, oven: {acks: false, delay: [0, 1]}}
    activities:
      a0: {agent: arm, action: work, takes: [2, 2], delay: [0, 2], confirmed: true}
      a2: {action: work, agent: oven, takes: [1, 1], delay: [0, inf], retry: 2, repeatable: true, after: {a0: [1, inf]}, on_stale: fail, end_by: 5}
      a3: {action: work, agent: arm, takes: [2, 5], delay: [0, 5], retry: 2, repeatable: true, after: {a0: [0, inf]}}
      a4: {action: work, lasts: [1, 1], retry: 2, repeatable: true, during: [a2], on_fault: skip}
      a5: {takes: [0, inf], manual: 'GO?', after: {a2: [0, inf]}, on_fault: continue}
      a6: {action: work, agent: oven, lasts: [1, 29], retry: 1, after: {a5: [1, inf]}, on_stale: fail}
      a7: {action: work, takes: [1, 2], delay: [0, 2], retry: 2, repeatable: true, during: [a6]}
    events: [e1]
    constraints:
      - {from: a0.end, to: e1, min: 1}
    contingent:
      - {from: e1, to: l1-1, min: 1, max: 4}
      - {from: l1-1, to: l1-0, min: 1, max: 2, delay: [0, 2], timestamped: true}
  troubles:
    - {kind: kill, at: 3, length: 2, agent: oven, tears: true}
  changes:
    - {at: 3, room: 8}
  network: pipe
  stamps_acks: true
  is_exact: true
  on_fault: function
  seed: 7020

a running outer step is dropped:
  plan:
    jitter: 0.5
    eager: true
    agents: {arm: {acks: true, delay: 0, stops_in: 2.5}, oven: {acks: false, delay: 0, stops_in: 1.0}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 4], delay: [0, 2]}
      a1: {action: work, agent: oven, lasts: [2, 30], retry: 1, after: {a0: [1, inf]}}
      a2: {action: work, agent: oven, lasts: [4, 27], stops_in: 1.5, retry: 1, during: [a1], start_after: 2}
      a3: {action: work, agent: arm, lasts: [1, 22]}
  changes:
    - {at: 2.298, room: 8}
  network: pipe
  worlds: two
  sessions: true
  is_exact: true
  on_fault: function
  seed: 8499

a hello keeps no timed step on past its longest:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0}, oven: {acks: true, delay: [0, 1]}}
    activities:
      a0: {agent: arm, action: work, takes: [0, 8], delay: [0, 5]}
      a3: {action: work, lasts: [1, 4], retry: {max: 2, wait: 1}}
      a4: {action: work, agent: oven, takes: [1, 1], delay: 0, during: [a3], start_after: 2}
      a5: {action: work, agent: oven, lasts: [1, 4], stops_in: 1, during: [a3]}
    events: [e1, e2]
    constraints:
      - {from: origin, to: e1, min: 0, max: 1}
      - {from: e1, to: e2, min: 4}
      - {from: l1-0, to: a4.end, min: 1}
    contingent:
      - {from: e1, to: l1-1, min: 0, max: 3}
      - {from: l1-1, to: l1-0, min: 1, max: 4, delay: [0, 2]}
  troubles:
    - {kind: away, at: 6.5, length: 3, agent: oven, acts: 1, tears: true}
    - {kind: kill, at: 0, length: 0.7, agent: oven, acts: 2, tears: true}
    - {kind: drop news, at: 2, length: 0.05, agent: oven, acts: 1}
  changes:
    - {at: 1.5, room: 40}
  mishaps: {a5.end: hurry, n0.end: hurry, n0@2.end: fail}
  network: mqtt3
  worlds: routed
  one_robot: true
  on_fault: hold
  seed: 8569

an outer step waits for an inner one whose own cancel waits:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0.5}, oven: {acks: false, delay: [0, 1]}}
    activities:
      a0: {agent: arm, action: work, takes: [0, 8], delay: 0, end_by: 8}
      a1: {action: work, agent: arm, lasts: [1, 4], retry: 2, repeatable: true, end_by: 4}
      a2: {action: work, agent: oven, lasts: [1, 4], stops_in: 1, retry: {max: 2, wait: 1}, during: [a1]}
      a3: {action: work, agent: arm, lasts: [0, 28], retry: 1, after: {a2: [0, inf], a1: [0, inf]}}
      a4: {action: work, agent: oven, lasts: [1, 1], retry: 1, during: [a2], start_after: 2}
      a5: {action: work, agent: oven, takes: [4, 7], delay: 0, after: {a0: [0, inf]}}
    events: [e6]
    constraints:
      - {from: a5.start, to: e6, min: 4, max: 4}
    contingent:
      - {from: e6, to: l6-1, min: 1, max: 4}
      - {from: l6-1, to: l6-0, min: 0, max: 0, delay: 0}
      - {from: origin, to: l7-0, min: 2, max: 10, delay: [0, 2]}
  troubles:
    - {kind: freeze, at: 1, length: 15, agent: oven, acts: 3, tears: true}
  changes:
    - {at: 6.0015, room: 40}
  mishaps: {a0@2.end: doubt, a2.end: overrun, a4@2.end: fail, a5.end: fail, a5@2.end: overrun, l6-1: overrun}
  on_fault: skip
  seed: 8786

an order does not wait behind a change that is put off:
  plan:
    jitter: 1
    eager: true
    agents: {arm: {acks: true, delay: [0, 1]}, oven: {acks: false, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [2, 2], delay: [0, 2]}
      a1: {action: work, agent: arm, takes: [1, 9], delay: 1, retry: {max: 2, wait: 1}, after: {a0: [1, inf]}}
      a2: {action: work, agent: arm, takes: [1, 1], delay: 0, retry: 1, after: {a0: [0, inf]}, start_after: 2}
    events: [e3, e4, e5]
    constraints:
      - {from: origin, to: e3, min: 0}
      - {from: origin, to: e4, min: 4}
      - {from: origin, to: e5, min: 0}
    contingent:
      - {from: e3, to: l3-0, min: 1, max: 1, delay: 0}
      - {from: e5, to: l5-0, min: 1, max: 1, delay: [1, 3], timestamped: true, clock_error: 0.5}
  troubles:
    - {kind: reboot, at: 0, length: 15, agent: oven, acts: 1, tears: true}
    - {kind: kill, at: 1.5, length: 15, agent: arm, acts: 3, tears: true}
  orders:
    - {verb: fail, at: 12.004}
    - {verb: skip, at: 8.5}
  changes:
    - {at: 0.004, room: 40}
    - {at: 8.004, room: 40}
  one_robot: true
  on_fault: function
  patience: 4
  seed: 15054

a change adds a manual step with no longest:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0, stops_in: 2}, oven: {acks: true, delay: 0.5, stops_in: 2}}
    events: [c0, c1, c2, c3]
    contingent:
      - {from: c0, to: l0, min: 1, max: 9, delay: [0, 2], timestamped: true}
      - {from: c2, to: l1, min: 4, max: 7, delay: 0}
      - {from: origin, to: l2, min: 0, max: 8, delay: 0}
    constraints:
      - {from: origin, to: l2, min: 0}
      - {from: l2, to: l1, min: 1}
      - {from: origin, to: c3, min: 1}
      - {from: c0, to: c3, min: 1}
      - {from: c1, to: origin, min: 0}
      - {from: origin, to: c1, min: 0}
      - {from: l1, to: c3, min: 8}
      - {from: l2, to: c2, min: 0}
      - {from: l2, to: l1, min: 1}
      - {from: c1, to: c3, max: 23}
      - {from: c2, to: c0, min: 0}
      - {from: c2, to: l1, min: 3}
      - {from: l2, to: c2, min: 0}
  troubles:
    - {kind: drop news, at: 5, length: 3, agent: oven, acts: 1, tears: true}
  changes:
    - {at: 8, room: 40}
  network: mqtt3
  worlds: routed
  sessions: true
  stamps_acks: true
  lateness: 0.025
  on_fault: function
  seed: 2060

the audit excuses a report at the very edge of its bounds:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: false, delay: 0.5}, oven: {acks: false, delay: [0, 1], stops_in: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [2, 3], delay: 0}
      a2: {action: work, agent: arm, takes: [2, 2], delay: [0, 2], retry: {max: 2, wait: 1}, after: {a0: [1, inf]}}
      a3: {action: work, agent: oven, takes: [1, 4], delay: 0, retry: 2, repeatable: true, after: {a0: [0, inf]}}
    events: [e1, e4]
    constraints:
      - {from: a0.end, to: e1, min: 0, max: 0}
      - {from: l1-0, to: e4, min: 2, max: 2}
    contingent:
      - {from: e1, to: l1-0, min: 4, max: 4, delay: [1, 3], timestamped: true, clock_error: 0.5}
  orders:
    - {verb: look, at: 0.0015}
  greeting: hello
  stamps_acks: true
  on_fault: skip
  seed: 722

the first hello after a crash gets its copies at once:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0}, oven: {acks: false, delay: [0, 1], stops_in: 2}}
    events: [c0, c1, c2, c3]
    contingent:
      - {from: c0, to: l0, min: 2, max: 2, delay: never}
      - {from: c0, to: l1, min: 1, max: 2, delay: 0}
      - {from: c3, to: l2, min: 0, max: 0, delay: [1, 3]}
    constraints:
      - {from: c1, to: l0, min: 0}
      - {from: c1, to: l2, min: 0}
      - {from: l0, to: c2, min: 0}
      - {from: c1, to: l0, min: 0}
      - {from: c3, to: c0, min: 1}
      - {from: origin, to: c0, min: 1}
      - {from: c1, to: c2, max: 3}
      - {from: c0, to: l1, min: 0}
      - {from: c3, to: l0, min: 0}
      - {from: l2, to: l0, min: 0}
      - {from: l2, to: l0, min: 0}
      - {from: c0, to: c2, min: 0}
      - {from: c1, to: c3, min: 0}
  troubles:
    - {kind: kill, at: 0, agent: oven, acts: 3, tears: true}
  changes:
    - {at: 0, room: 8}
  network: pipe
  one_robot: true
  stamps_acks: true
  is_exact: true
  on_fault: hold
  seed: 23315

a stop that a hello repeats gets its time again:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0.5}, oven: {acks: false, delay: [0, 1], stops_in: 2}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 4], delay: [1, 3]}
      a1: {action: work, agent: oven, lasts: [0, 4]}
      a3: {action: work, agent: arm, takes: [2, 5], delay: 1, retry: {max: 2, wait: 1}, after: {a0: [1, 3], a1: [1, inf]}}
      a4: {action: work, lasts: [1, 12], stops_in: 1, retry: 1, on_fault: hold, end_by: 2}
      a5: {action: work, agent: oven, takes: [1, 2], delay: [0, 2], timestamped: true, retry: 1, during: [a1]}
      a7: {action: work, agent: oven, takes: [2, 5], delay: 0, after: {a1: [1, inf]}}
    events: [e6]
    constraints:
      - {from: a1.end, to: e6, min: 1}
      - {from: l6-0, to: a3.end, min: 0}
    contingent:
      - {from: e6, to: l6-0, min: 2, max: 3, delay: [0, 2], confirmed: true}
  troubles:
    - {kind: cut, at: 0.004, length: 0.7, agent: arm, acts: 1}
    - {kind: kill, at: 3.697, length: 0.05, agent: oven, tears: true}
  mishaps: {a0@2.end: overrun, a3@2.end: overrun, a5.end: fail, n1@2.end: overrun}
  greeting: hello
  one_robot: true
  stamps_acks: true
  on_fault: skip
  seed: 22953

a retry gives a unit back to the step that it follows:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0}, oven: {acks: false, delay: 0}}
    resources: {tool: 1, lift: 2}
    activities:
      p0: {action: work, agent: arm, takes: [1, 2], delay: [0, inf], start_after: 2}
      p1: {action: work, agent: oven, takes: [1, 2], delay: never, uses: [lift], on_fault: hold, after: {p0: [0, inf]}}
      q0: {action: work, takes: [1, 1], delay: [0, inf], uses: [tool, lift], start_after: 2}
      q1: {action: work, agent: arm, lasts: [4, 32], retry: {max: 2, wait: 1}, uses: [tool], start_after: 2, after: {q0: [0, inf]}}
      r0: {takes: [1, 6], manual: 'GO?', uses: [tool], on_fault: skip}
      r1: {action: work, agent: oven, lasts: [4, 37], stops_in: 1, retry: 2, repeatable: true, after: {r0: [0, inf]}}
    holds:
      - {resource: lift, from: r0, to: r1}
  troubles:
    - {kind: reboot, at: 6, length: 7, agent: arm, acts: 5, tears: true}
  orders:
    - {verb: skip, at: 0.5}
    - {verb: skip, at: 0.004}
  mishaps: {q0.end: doubt, q0@2.end: hurry, r0.end: overrun, r1.end: overrun, n0@2.end: overrun, n1.end: overrun, n1@2.end: fail}
  network: mqtt3
  sessions: true
  on_fault: hold
  seed: 20985

a start waits in the broker's session through a crash:
  plan:
    jitter: 0.5
    agents: {arm: {acks: true, delay: 0}, oven: {acks: false, delay: 0}}
    events: [c0, c1, c2, c3]
    contingent:
      - {from: c2, to: l0, min: 0, max: 8, delay: [1, 3], timestamped: true, clock_error: 0.5}
      - {from: c0, to: l1, min: 1, max: 4, delay: [0, inf]}
      - {from: c3, to: l2, min: 4, max: 12, delay: [0, inf]}
    constraints:
      - {from: c2, to: c3, min: 0}
      - {from: l0, to: l1, min: 1}
      - {from: c0, to: c1, min: 0}
      - {from: c0, to: c3, min: 1}
      - {from: c0, to: c1, max: 1}
      - {from: c1, to: l1, min: 0}
      - {from: c3, to: l2, max: 12}
      - {from: c2, to: l2, max: 23}
      - {from: c2, to: l1, min: 0}
      - {from: l0, to: l1, min: 1}
      - {from: l0, to: l2, max: 17}
  troubles:
    - {kind: robot's pause, at: 1, length: 1.5, agent: oven, acts: 5, tears: true}
    - {kind: kill, at: 0.5, length: 70, agent: oven, acts: 2}
    - {kind: drop news, at: 2.004, length: 3, agent: arm, acts: 3}
    - {kind: refuse, at: 8.0015, length: 0.05, agent: oven, tears: true}
    - {kind: away, at: 0.0015, length: 70, agent: oven, acts: 1, tears: true}
  changes:
    - {at: 3, room: 40}
    - {at: 1.5, room: 4}
  greeting: hello
  one_robot: true
  sessions: true
  lateness: 0.025
  on_fault: function
  patience: 4
  seed: 21722

a link from the origin is reported while the run is down:
  plan:
    jitter: 0.5
    agents: {arm: {acks: true, delay: 0}, oven: {acks: true, delay: 0, stops_in: 2.5}}
    activities:
      a0: {agent: arm, action: work, takes: [0, 0], delay: 0}
      a3: {action: work, agent: oven, takes: [1, 2], delay: [1, 3], retry: 1}
      a4: {action: work, takes: [4, 12], delay: never, retry: 2, repeatable: true, after: {a0: [0, inf]}, start_after: 2}
      a5: {action: work, agent: arm, takes: [0, 0], delay: 0, retry: 1, after: {a3: [1, inf]}}
    contingent:
      - {from: origin, to: l2-0, min: 0, max: 3, delay: [0, 2], timestamped: true}
  troubles:
    - {kind: kill, at: 1, length: 1, agent: arm, tears: true}
  changes:
    - {at: 1, room: 16}
  network: pipe
  one_robot: true
  stamps_acks: true
  is_exact: true
  on_fault: continue
  stay_open: true
  seed: 26443

a link is chained onto one that a person confirms:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: [0, 1]}, oven: {acks: false, delay: 0}}
    events: [c0, c1, c2, c3, c4]
    contingent:
      - {from: c0, to: l0, min: 2, max: 10, delay: [1, 3], timestamped: true, clock_error: 0.5}
      - {from: c3, to: l1, min: 4, max: 12, delay: 0}
      - {from: l1, to: l2, min: 1, max: 2, delay: [0, 2], timestamped: true}
      - {from: c4, to: l3, min: 1, max: 4, delay: 0}
    constraints:
      - {from: l1, to: c2, min: 1}
      - {from: c0, to: c3, min: 0}
      - {from: l3, to: c3, min: 1}
      - {from: l3, to: l0, min: 1}
      - {from: c1, to: c0, min: 2}
      - {from: l2, to: c2, min: 2}
      - {from: l3, to: c1, min: 0}
      - {from: c4, to: l0, min: 1}
      - {from: l3, to: l2, max: 16}
      - {from: c0, to: l0, max: 10}
      - {from: l1, to: l2, min: 1}
      - {from: c1, to: l0, min: 0}
      - {from: origin, to: c1, max: 4}
      - {from: c0, to: l1, max: 12}
      - {from: c3, to: c0, min: 0}
      - {from: c1, to: l0, max: 12}
      - {from: c4, to: l2, max: 20}
  troubles:
    - {kind: refuse, at: 1.004, length: 70, agent: oven, tears: true}
    - {kind: delay commands, at: 5.954, length: 1.5, agent: oven, acts: 1}
    - {kind: stall, at: 2, length: 3, agent: oven, tears: true}
  mishaps: {n1.end: overrun, n1@2.end: doubt, l1: fail}
  worlds: routed
  greeting: hello
  lateness: 0.025
  on_fault: hold
  seed: 29647

an inner step takes the response of its outer one:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: false, delay: [0, 1]}, oven: {acks: true, delay: 0.5, stops_in: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [2, 5], delay: [1, 3]}
      a1: {action: work, lasts: [1, 22], retry: 1, after: {a0: [1, inf]}, on_fault: continue}
      a3: {action: work, agent: oven, takes: [1, 4], delay: 0, during: [a1]}
      a4: {action: work, agent: arm, takes: [4, 4], delay: 0, retry: {max: 2, wait: 1}, on_stale: fail}
      a5: {action: work, agent: arm, takes: [1, 4], delay: 1, retry: 1, after: {a3: [0, inf], a1: [0, inf]}, start_after: 2}
    events: [e2]
    constraints:
      - {from: a1.start, to: e2, min: 1}
      - {from: a0.end, to: a3.start, max: 3}
  troubles:
    - {kind: freeze, at: 8, length: 15, agent: arm, tears: true}
    - {kind: pause, at: 1, length: 7, agent: oven, acts: 1}
    - {kind: delay commands, at: 1, length: 0.7, agent: arm, acts: 1, tears: true}
  worlds: routed
  greeting: null
  lateness: 0.025
  on_fault: hold
  seed: 31153

a step that lasts no time starts before it ends:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: [0, 1]}, oven: {acks: false, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 9], delay: never}
      a1: {action: work, agent: arm, takes: [1, 4], delay: 0, retry: 2, repeatable: true, after: {a0: [1, inf]}}
      a2: {action: work, lasts: [0, 21], retry: 1, after: {a1: [0, inf]}}
    constraints:
      - {from: a2.end, to: a2.start, min: 0}
  orders:
    - {verb: look, at: 6}
  network: pipe
  worlds: two
  greeting: null
  stamps_acks: true
  is_exact: true
  on_fault: hold
  seed: 42440

an inner step that is tied to its outer one stops first:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: 0.5}, oven: {acks: true, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [4, 12], delay: 1, end_by: 12}
      a1: {action: work, agent: oven, lasts: [2, 10], after: {a0: [0, inf]}}
      a2: {action: work, takes: [2, 10], delay: [0, inf], retry: 2, repeatable: true, after: {a0: [1, inf]}, on_fault: hold}
      a5: {action: work, agent: oven, lasts: [0, 3], retry: {max: 2, wait: 1}, during: [a1], on_stale: fail}
      a6: {action: work, agent: oven, takes: [4, 12], delay: [1, 3], after: {a1: [1, 1]}}
      a7: {action: work, takes: [0, 3], delay: 0, after: {a5: [0, inf]}}
    contingent:
      - {from: origin, to: l3-0, min: 1, max: 1, delay: [0, inf]}
    events: [e4]
    constraints:
      - {from: a1.end, to: e4, min: 2, max: 5}
      - {from: a5.start, to: a1.start, min: 0}
  troubles:
    - {kind: drop commands, at: 1, length: 1.5, agent: oven, acts: 1}
    - {kind: away, at: 0, length: 15, agent: oven, tears: true}
  mishaps: {a0.end: fail, a1@2.end: doubt, n1.end: doubt, l3-0: overrun}
  sessions: true
  seed: 33204

a robot refuses a stale command just after its hello:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: [0, 1]}, oven: {acks: true, delay: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [4, 4], delay: 1}
      a2: {action: work, agent: oven, lasts: [0, 11], stops_in: 1, after: {a0: [0, inf]}}
      a3: {action: work, takes: [2, 2], delay: [0, 5], start_after: 2}
    events: [e1]
    constraints:
      - {from: a0.start, to: e1, min: 2, max: 3}
    contingent:
      - {from: e1, to: l1-0, min: 1, max: 4, delay: [1, 3], timestamped: true, clock_error: 0.5}
  troubles:
    - {kind: away, at: 0.372, length: 3, agent: arm, acts: 1, tears: true}
  orders:
    - {verb: fail, at: 0.5}
  mishaps: {a0.end: overrun, a0@2.end: hurry, a3.end: hurry, a3@2.end: doubt, n0@2.end: doubt, l1-0: hurry}
  network: mqtt3
  worlds: routed
  greeting: hello
  one_robot: true
  sessions: true
  stamps_acks: true
  on_fault: continue
  seed: 33009

a whole new plan keeps a retry's wait:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: false, delay: [0, 1]}, oven: {acks: true, delay: [0, 1]}}
    resources: {tool: 1, lift: 1}
    activities:
      p0: {action: work, agent: arm, takes: [0, 8], delay: [0, 2], retry: {max: 2, wait: 1}}
      p1: {action: work, agent: oven, lasts: [2, 15], after: {p0: [0, inf]}}
      q0: {action: work, agent: arm, lasts: [0, 13], retry: 1, start_after: 2}
      q1: {action: work, agent: arm, takes: [2, 2], delay: [1, 3], timestamped: true, clock_error: 0.5, on_stale: fail, after: {q0: [0, inf]}}
      r0: {action: work, agent: oven, takes: [2, 5], delay: 0, retry: {max: 2, wait: 1}, uses: [tool], on_fault: continue}
      r1: {action: work, agent: oven, lasts: [1, 26], retry: 1, uses: [tool], on_stale: fail, after: {r0: [0, inf]}}
    holds:
      - {resource: lift, from: p0, to: p1}
      - {resource: lift, from: q0, to: q1}
      - {resource: lift, from: r0, to: r1}
  orders:
    - {verb: look, at: 1}
  changes:
    - {at: 0.5}
    - {at: 0.5, room: 4}
    - {at: 5, room: 4}
  mishaps: {p0.end: fail, q1@2.end: fail, r1.end: fail, n0.end: fail, n1.end: fail, n1@2.end: fail}
  network: pipe
  greeting: hello
  stamps_acks: true
  is_exact: true
  on_fault: continue
  stay_open: true
  seed: 46797

a kill tears a skip from the records of what it skipped:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: [0, 1]}, oven: {acks: true, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [4, 7], delay: 0}
      a1: {action: work, takes: [1, 1], delay: [0, 5], retry: 1, after: {a0: [0, 0]}}
      a2: {action: work, agent: oven, lasts: [4, 32], after: {a0: [0, inf], a1: [1, inf]}}
      a3: {action: work, agent: arm, takes: [1, 1], delay: [0, 2], confirmed: true, retry: 2, repeatable: true}
      a5: {action: work, agent: arm, lasts: [1, 9], during: [a2]}
      a6: {action: work, agent: oven, takes: [2, 2], delay: [0, 2], retry: {max: 2, wait: 1}, during: [a2], on_fault: continue}
      a7: {action: work, agent: oven, lasts: [1, 5], stops_in: 1, retry: 1, during: [a5], on_stale: fail}
    events: [e4]
    constraints:
      - {from: a0.end, to: e4, min: 2}
  troubles:
    - {kind: kill, at: 1.5, length: 15, agent: arm, acts: 2, tears: true}
    - {kind: freeze, at: 2.004, length: 70, agent: arm, acts: 3, tears: true}
    - {kind: away, at: 12, length: 1.5, agent: oven}
  orders:
    - {verb: skip, at: 2}
  changes:
    - {at: 12, room: 40}
    - {at: 5.5, room: 40}
  network: mqtt3
  worlds: routed
  greeting: hello
  one_robot: true
  on_fault: continue
  seed: 47264

a pause holds the copy of a timed step's start after a crash:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: [0, 1]}, oven: {acks: true, delay: 0, stops_in: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 4], delay: 0}
      a1: {action: work, agent: arm, lasts: [2, 13], retry: {max: 2, wait: 1}, after: {a0: [1, inf]}}
      a3: {action: work, agent: oven, takes: [4, 5], delay: never, retry: 2, repeatable: true, after: {a0: [0, inf]}}
    events: [e2]
    constraints:
      - {from: a1.start, to: e2, min: 0, max: 1}
  troubles:
    - {kind: kill, at: 2.004, length: 1.5, agent: arm, tears: true, cuts_power: true}
    - {kind: freeze, at: 2, length: 1.5, agent: arm, acts: 5, tears: true}
    - {kind: robot's pause, at: 3, length: 70, agent: oven, acts: 5}
    - {kind: rubbish, at: 0.436, length: 15, agent: oven, acts: 1, tears: true}
    - {kind: drop news, at: 1.862, length: 3, agent: oven, acts: 2, tears: true}
  changes:
    - {at: 1, room: 40}
    - {at: 0, room: 40}
  mishaps: {a0.end: hurry, a1.end: hurry, a3@2.end: hurry}
  network: pipe
  worlds: two
  greeting: hello
  stamps_acks: true
  on_fault: skip
  seed: 17927

a run aborts while steps may have started before a power cut:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0.5}, oven: {acks: true, delay: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [0, 8], delay: 1, end_by: 8}
      a1: {takes: [0, inf], manual: 'GO?', after: {a0: [1, inf]}, start_after: 2}
      a2: {action: work, agent: arm, takes: [1, 4], delay: [1, 3], timestamped: true, clock_error: 0.5, retry: 1}
      a3: {action: work, agent: arm, takes: [4, 12], delay: [0, 2], timestamped: true, retry: 2, repeatable: true, after: {a2: [0, inf]}, end_by: 16}
      a4: {action: work, agent: arm, lasts: [1, 24], stops_in: 1, after: {a3: [0, inf]}}
      a6: {action: work, agent: oven, takes: [0, 0], delay: [0, 2], timestamped: true, retry: 1, during: [a4]}
    events: [e5]
    constraints:
      - {from: a1.start, to: e5, min: 0}
  troubles:
    - {kind: delay news, at: 6.004, length: 1.5, agent: arm}
    - {kind: delay news, at: 8, length: 1.5, agent: oven, tears: true}
    - {kind: reboot, at: 2, length: 70, agent: oven}
    - {kind: reboot, at: 2, length: 70, agent: arm, tears: true}
    - {kind: kill, at: 5, length: 7, agent: arm, acts: 1, cuts_power: true}
  orders:
    - {verb: fail, at: 3.004}
  mishaps: {a2.end: fail}
  worlds: routed
  acknowledges: true
  seed: 7886

a command that a power cut lost counts from before it:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: [0, 1], stops_in: 2}, oven: {acks: false, delay: [0, 1], stops_in: 2}}
    events: [c0, c1, c2, c3]
    contingent:
      - {from: c3, to: l0, min: 4, max: 7, delay: [0, 5]}
      - {from: c0, to: l1, min: 4, max: 7, delay: 0}
    constraints:
      - {from: origin, to: c3, min: 2}
      - {from: origin, to: l1, min: 2}
      - {from: origin, to: c1, min: 1}
      - {from: c1, to: c0, min: 2}
      - {from: l0, to: c1, min: 0}
      - {from: l1, to: c2, min: 8}
      - {from: c1, to: c2, min: 1}
      - {from: c0, to: c2, max: 15}
      - {from: c0, to: c2, min: 0}
      - {from: c3, to: c1, max: 7}
  troubles:
    - {kind: kill, at: 5, length: 15, agent: arm, tears: true, cuts_power: true}
    - {kind: drop news, at: 12.859, length: 0.7, agent: arm}
  orders:
    - {verb: retry, at: 6.231}
  network: mqtt3
  worlds: two
  greeting: hello
  stamps_acks: true
  lateness: 0.025
  on_fault: function
  patience: 4
  has_checkpoints: true
  seed: 65

nothing is promised while a command may have gone:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0.5}, oven: {acks: false, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 9], delay: [0, inf]}
      a1: {action: work, takes: [4, 5], delay: [0, 2], confirmed: true, retry: {max: 2, wait: 1}, after: {a0: [1, inf]}, on_stale: fail}
    events: [e2]
    constraints:
      - {from: a1.start, to: e2, min: 1, max: 1}
      - {from: a1.start, to: a1.end, min: 1}
      - {from: l2-0, to: a1.end, max: 3}
      - {from: e2, to: a1.end, max: 4}
    contingent:
      - {from: e2, to: l2-0, min: 1, max: 1, delay: 0}
  troubles:
    - {kind: kill, at: 4.004, length: 0.7, agent: oven, acts: 1, cuts_power: true}
  changes:
    - {at: 4.0015, room: 4}
  network: pipe
  sessions: true
  on_fault: continue
  seed: 455

tied commands go in the stated order:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0}, oven: {acks: true, delay: [0, 1]}}
    events: [c0, c1, c2]
    contingent:
      - {from: c0, to: l0, min: 1, max: 9, delay: [0, 2]}
    constraints:
      - {from: c1, to: c0, min: 1}
      - {from: c2, to: l0, min: 1}
      - {from: c0, to: l0, min: 0}
      - {from: c2, to: l0, max: 9}
      - {from: c0, to: c2, min: 0}
      - {from: c0, to: c2, min: 0}
  troubles:
    - {kind: freeze, at: 0.0015, length: 0.05, agent: oven, acts: 1, tears: true}
    - {kind: drop commands, at: 0.148, length: 3, agent: arm}
    - {kind: kill, at: 0.0015, length: 70, agent: oven, acts: 3, cuts_power: true}
  changes:
    - {at: 4, room: 40}
  mishaps: {n0.end: doubt, n1.end: overrun, n1@2.end: hurry, l0: hurry}
  worlds: two
  greeting: null
  on_fault: continue
  patience: 4
  seed: 7093

a step that may have started before a power cut keeps its units:
  plan:
    jitter: 0.5
    agents: {arm: {acks: true, delay: 0, stops_in: 2.5}, oven: {acks: true, delay: 0, stops_in: 2.5}}
    resources: {tool: 1, lift: 1}
    activities:
      p0: {action: work, agent: oven, takes: [1, 4], delay: 0, retry: 1, uses: [tool, lift], on_stale: fail}
      p1: {action: work, takes: [1, 2], delay: [0, 5], retry: 2, repeatable: true, after: {p0: [0, inf]}}
      q0: {action: work, agent: arm, takes: [2, 3], delay: 0}
      q1: {action: work, agent: arm, takes: [2, 10], delay: [0, 5], retry: {max: 2, wait: 1}, uses: [tool], after: {q0: [0, inf]}}
      r0: {action: work, agent: arm, lasts: [1, 27], stops_in: 1.5, retry: {max: 2, wait: 1}, uses: [lift]}
      r1: {action: work, agent: arm, takes: [1, 1], delay: [1, 3], timestamped: true, clock_error: 0.5, after: {r0: [0, inf]}}
  troubles:
    - {kind: stall, at: 0.004, length: 3, agent: arm, acts: 1}
    - {kind: cut, at: 3, length: 15, agent: oven, acts: 1}
    - {kind: kill, at: 2.5, length: 0.7, agent: oven, cuts_power: true}
    - {kind: delay news, at: 6.0015, length: 0.05, agent: arm, acts: 5}
    - {kind: outage, at: 3.768, length: 1.5, agent: arm, acts: 1, tears: true}
  changes:
    - {at: 3, room: 40}
  network: mqtt3
  worlds: routed
  sessions: true
  lateness: 0.025
  on_fault: continue
  seed: 1797

the power fails as the last line is written:
  plan:
    jitter: 1
    eager: true
    agents: {arm: {acks: false, delay: 0, stops_in: 1.5}, oven: {acks: false, delay: 0, stops_in: 3}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 2], delay: 1}
      a1: {takes: [1, 6], manual: 'GO?', after: {a0: [0, inf]}}
      a2: {action: work, agent: oven, takes: [1, 1], delay: 0}
      a3: {action: work, agent: oven, takes: [2, 2], delay: 0, after: {a2: [1, inf], a1: [0, inf]}}
      a5: {action: work, agent: arm, lasts: [0, 20], retry: {max: 2, wait: 1}, after: {a2: [0, inf]}, on_stale: fail}
      a6: {action: work, agent: oven, takes: [0, 0], delay: [0, 2], during: [a5], on_fault: abort}
    events: [e4]
    constraints:
      - {from: a0.end, to: e4, min: 1}
    contingent:
      - {from: e4, to: l4-0, min: 2, max: 2, delay: 0}
  troubles:
    - {kind: kill, at: 0.004, length: 15, agent: arm, acts: 1, tears: true, cuts_power: true}
  orders:
    - {verb: skip, at: 2}
    - {verb: cancel, at: 0}
  on_fault: continue
  patience: 4
  seed: 33132

Steps that may have started before a power cut keep their order on a unit:
  plan:
    jitter: 0.5
    eager: true
    agents: {arm: {acks: false, delay: 0, stops_in: 2.5}, oven: {acks: false, delay: [0, 1]}}
    resources: {tool: 1, lift: 1}
    activities:
      p0: {takes: [0, 4], manual: 'GO?'}
      p1: {action: work, agent: arm, takes: [2, 10], delay: [0, 2], confirmed: true, retry: 2, repeatable: true, uses: [tool], after: {p0: [0, inf]}}
      q0: {action: work, agent: arm, lasts: [1, 12], retry: 2, repeatable: true, uses: [tool], start_after: 2}
      q1: {action: work, takes: [0, 3], delay: [0, inf], uses: [tool], after: {q0: [0, inf]}}
      r0: {action: work, agent: arm, takes: [1, 4], delay: [1, 3], timestamped: true, clock_error: 0.5, retry: 2, repeatable: true, uses: [tool]}
      r1: {action: work, agent: arm, takes: [0, 0], delay: never, uses: [tool], on_fault: continue, after: {r0: [0, inf]}}
    holds:
      - {resource: lift, from: q0, to: q1}
      - {resource: lift, from: r0, to: r1}
  troubles:
    - {kind: kill, at: 0.5, length: 15, agent: arm, acts: 2, cuts_power: true}
  orders:
    - {verb: fail, at: 3.867}
    - {verb: confirm, at: 3.9699999999999998}
  network: mqtt3
  greeting: hello
  lateness: 0.025
  seed: 54286

A step that may have started before a power cut keeps its unit from a retry:
  plan:
    jitter: 0.5
    agents: {arm: {acks: false, delay: 0}, oven: {acks: true, delay: 0.5}}
    resources: {tool: 1, lift: 2}
    activities:
      p0: {action: work, takes: [1, 9], delay: [0, 2], confirmed: true, retry: 1, uses: [tool]}
      p1: {action: work, lasts: [4, 12], retry: {max: 2, wait: 1}, uses: [tool], after: {p0: [0, inf]}}
      q0: {action: work, agent: arm, lasts: [4, 17], uses: [tool, lift]}
      q1: {takes: [1, 6], manual: 'GO?', uses: [tool], after: {q0: [0, inf]}}
      r0: {action: work, agent: oven, takes: [0, 1], delay: [0, 2], uses: [lift]}
      r1: {action: work, agent: oven, takes: [1, 2], delay: [0, 2], timestamped: true, on_fault: hold, after: {r0: [0, inf]}}
    holds:
      - {resource: lift, from: p0, to: p1}
  troubles:
    - {kind: cut, at: 8.004, length: 1.5, agent: arm, acts: 1, tears: true}
    - {kind: kill, at: 2, length: 70, agent: oven, acts: 1, tears: true, cuts_power: true}
    - {kind: freeze, at: 3.259, length: 0.7, agent: oven, tears: true}
    - {kind: stall, at: 3, length: 15, agent: oven}
    - {kind: pause, at: 6, length: 1.5, agent: oven}
  orders:
    - {verb: fail, at: 12}
    - {verb: skip, at: 0}
  mishaps: {p0@2.end: overrun, q0@2.end: overrun, n0.end: overrun}
  worlds: two
  sessions: true
  stamps_acks: true
  acknowledges: true
  lateness: 0.025
  on_fault: skip
  seed: 76797

What follows a chain of links may have gone before a power cut:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0.5}, oven: {acks: true, delay: [0, 1]}}
    events: [c0, c1, c2, c3]
    contingent:
      - {from: c3, to: l0, min: 0, max: 3, delay: [0, 2], timestamped: true}
      - {from: c1, to: l1, min: 4, max: 4, delay: 0}
      - {from: l1, to: l2, min: 0, max: 1, delay: [0, 5]}
    constraints:
      - {from: l1, to: c2, min: 0}
      - {from: l2, to: c0, min: 0}
      - {from: c2, to: c0, min: 1}
      - {from: c2, to: c3, min: 0}
      - {from: c2, to: l2, min: 0}
      - {from: l1, to: c3, min: 1}
      - {from: origin, to: c3, max: 5}
      - {from: l2, to: c3, min: 0}
      - {from: c1, to: l1, max: 4}
      - {from: l2, to: l0, min: 0}
      - {from: c2, to: c0, max: 1}
      - {from: c2, to: c3, min: 1}
      - {from: l1, to: c2, min: 0}
  troubles:
    - {kind: kill, at: 4.548, length: 1.5, agent: oven, acts: 3, tears: true, cuts_power: true}
    - {kind: pause, at: 12.99, length: 0.7, agent: arm, acts: 2}
    - {kind: kill, at: 5.004, length: 0.05, agent: oven, acts: 1, tears: true}
    - {kind: drop news, at: 0.004, length: 3, agent: arm}
    - {kind: outage, at: 4, length: 15, agent: arm}
  orders:
    - {verb: fail, at: 5.0015}
  changes:
    - {at: 0, room: 4}
    - {at: 5.694, room: 40}
  network: pipe
  greeting: null
  one_robot: true
  acknowledges: true
  on_fault: continue
  seed: 60157

A plain event that may have gone is not sent again to a robot that has restarted:
  plan:
    jitter: 0.5
    eager: true
    agents: {arm: {acks: false, delay: [0, 1], stops_in: 1.0}, oven: {acks: false, delay: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 1], delay: [1, 3]}
      a2: {action: work, agent: oven, takes: [0, 8], delay: 0, after: {a0: [0, inf]}, start_after: 2}
      a3: {action: work, agent: arm, takes: [1, 9], delay: [0, 2], confirmed: true, retry: {max: 2, wait: 1}, after: {a0: [1, inf]}, start_after: 2}
      a5: {action: work, agent: oven, lasts: [1, 9], after: {a3: [0, inf], a2: [0, inf]}}
    events: [e4, e6, e7]
    constraints:
      - {from: a3.start, to: e4, min: 2}
      - {from: a3.start, to: e6, min: 1}
      - {from: a2.start, to: e7, min: 0, max: 1}
    contingent:
      - {from: e4, to: l4-0, min: 4, max: 7, delay: [0, inf]}
  troubles:
    - {kind: reboot, at: 5.0015, length: 0.7, agent: oven, acts: 1}
    - {kind: kill, at: 3.828, length: 70, agent: oven, acts: 2, cuts_power: true}
  changes:
    - {at: 1.5, room: 4}
  mishaps: {a0@2.end: doubt}
  one_robot: true
  on_fault: hold
  seed: 62842

A timed step that is on without a record is stopped at its longest:
  plan:
    jitter: 0.5
    agents: {arm: {acks: true, delay: [0, 1]}, oven: {acks: false, delay: [0, 1]}}
    activities:
      a0: {agent: arm, action: work, takes: [4, 5], delay: never}
      a1: {action: work, agent: arm, lasts: [2, 10], retry: 1, after: {a0: [0, inf]}, on_fault: continue}
      a2: {action: work, agent: arm, takes: [4, 7], delay: 0, after: {a1: [1, inf]}, start_after: 2}
      a3: {action: work, lasts: [2, 10], stops_in: 1.5, retry: 1, during: [a1]}
  troubles:
    - {kind: kill, at: 2.004, length: 3, agent: arm, acts: 2, cuts_power: true}
    - {kind: outage, at: 12, length: 7, agent: oven, tears: true}
  orders:
    - {verb: look, at: 2.0015}
  changes:
    - {at: 1, room: 4}
  mishaps: {n0@2.end: fail}
  on_fault: function
  seed: 61115

A report after the last decision shows that its start arrived:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: 0.5}, oven: {acks: true, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 2], delay: [0, 2], timestamped: true}
      a1: {action: work, lasts: [2, 23], stops_in: 1, retry: {max: 2, wait: 1}, after: {a0: [0, inf]}, on_fault: continue}
      a4: {action: work, agent: arm, takes: [0, 0], delay: [0, inf], retry: 1, after: {a1: [0, inf]}, on_stale: fail}
    events: [e2, e3]
    constraints:
      - {from: origin, to: e2, min: 1}
      - {from: e2, to: e3, min: 2, max: 10}
  network: pipe
  worlds: routed
  lateness: 0.025
  on_fault: continue
  seed: 67658

A robot that restarts at once may have missed a plain event:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: 0}, oven: {acks: true, delay: [0, 1]}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 1], delay: 0}
      a1: {action: work, takes: [0, 1], delay: [1, 3], after: {a0: [1, inf]}}
      a2: {action: work, takes: [0, 1], delay: 0, retry: 2, repeatable: true, after: {a1: [1, inf]}, on_fault: hold, end_by: 5}
      a4: {action: work, agent: arm, takes: [1, 2], delay: 0, after: {a1: [0, inf], a0: [0, inf]}, on_fault: abort}
    events: [e3, e5]
    constraints:
      - {from: origin, to: e3, min: 1, max: 2}
      - {from: e3, to: e5, min: 1}
    contingent:
      - {from: e3, to: l3-2, min: 0, max: 8}
      - {from: l3-2, to: l3-1, min: 1, max: 4}
      - {from: l3-1, to: l3-0, min: 0, max: 8, delay: [0, 2], timestamped: true}
  troubles:
    - {kind: duplicate, at: 2.004, length: 1.5, agent: oven, acts: 3}
    - {kind: freeze, at: 6.5, length: 1.5, agent: oven, acts: 2}
    - {kind: away, at: 8.5, length: 3, agent: arm, acts: 3, tears: true}
    - {kind: away, at: 5, length: 70, agent: oven, acts: 1}
    - {kind: reboot, at: 1, length: 0.05, agent: oven, acts: 1}
  mishaps: {a2@2.end: hurry, a4@2.end: fail, n0@2.end: hurry, n1.end: overrun, l3-2: overrun}
  network: pipe
  worlds: routed
  one_robot: true
  stamps_acks: true
  on_fault: continue
  patience: 4
  seed: 77577

A late receipt for a stop holds its follower back:
  plan:
    jitter: 1
    agents: {arm: {acks: true, delay: 0.5, stops_in: 1.5}, oven: {acks: false, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [4, 4], delay: 0, end_by: 5}
      a1: {action: work, takes: [0, 1], delay: [0, 5], start_after: 2}
      a2: {action: work, lasts: [0, 28], stops_in: 2, on_fault: abort}
      a3: {action: work, lasts: [1, 22], stops_in: 2, retry: 1, after: {a2: [0, inf], a1: [1, inf]}}
    events: [e4]
    constraints:
      - {from: a3.end, to: e4, min: 4, max: 12}
    contingent:
      - {from: e4, to: l4-1, min: 4, max: 5}
      - {from: l4-1, to: l4-0, min: 1, max: 1, delay: [1, 3], timestamped: true, clock_error: 0.5}
  troubles:
    - {kind: delay commands, at: 0.5, length: 3, agent: oven, acts: 5}
    - {kind: delay commands, at: 8.004, length: 3, agent: arm}
    - {kind: freeze, at: 5.842, length: 3, agent: arm, acts: 5, tears: true}
    - {kind: kill, at: 2.5, length: 0.05, agent: oven}
    - {kind: away, at: 1, length: 3, agent: oven}
    - {kind: set clock, at: 8.004, length: -3600}
  mishaps: {a2.end: overrun, n1.end: fail}
  worlds: two
  greeting: hello
  stamps_acks: true
  on_fault: skip
  seed: 78410

A copy after an absence may be the first to arrive:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0, stops_in: 0.5}, oven: {acks: true, delay: 0}}
    events: [c0, c1, c2, c3, c4]
    contingent:
      - {from: c2, to: l0, min: 1, max: 1, delay: never}
      - {from: c2, to: l1, min: 1, max: 4, delay: 1}
      - {from: c3, to: l2, min: 1, max: 4, delay: [0, 2], confirmed: true}
    constraints:
      - {from: c3, to: c4, min: 1}
      - {from: origin, to: c3, min: 0}
      - {from: c0, to: c3, min: 0}
      - {from: c1, to: c3, min: 1}
      - {from: origin, to: l2, min: 0}
      - {from: c1, to: l1, min: 1}
      - {from: l2, to: c4, min: 3}
      - {from: c1, to: l2, max: 5}
      - {from: c3, to: l2, max: 4}
      - {from: l2, to: l1, max: 2}
      - {from: c2, to: c4, min: 3}
      - {from: origin, to: c4, max: 8}
      - {from: c2, to: l1, min: 1}
      - {from: c1, to: l0, min: 1}
  troubles:
    - {kind: away, at: 8.0015, length: 3, agent: arm, acts: 5, tears: true}
    - {kind: outage, at: 0.0015, length: 7, agent: arm, acts: 1, tears: true}
  orders:
    - {verb: skip, at: 2.5}
  network: mqtt3
  greeting: hello
  one_robot: true
  stamps_acks: true
  on_fault: hold
  seed: 80759

An overdue step counts from its report, also after a power cut:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0}, oven: {acks: false, delay: [0, 1]}}
    activities:
      a0: {agent: arm, action: work, takes: [0, 3], delay: 0}
      a4: {action: work, agent: oven, takes: [2, 5], delay: [0, inf], after: {a0: [0, inf]}}
      a6: {action: work, takes: [1, 1], delay: never, retry: 2, repeatable: true, after: {a0: [1, 1]}, on_fault: continue}
      a7: {action: work, takes: [2, 3], delay: [0, 2], confirmed: true, after: {a4: [0, inf]}, on_fault: skip}
    events: [e2, e3, e5]
    constraints:
      - {from: a0.start, to: e2, min: 2, max: 5}
      - {from: e2, to: e3, min: 4}
      - {from: l3-2, to: e5, min: 1, max: 9}
      - {from: a6.end, to: e2, min: 0}
      - {from: a6.start, to: e5, min: 0}
    contingent:
      - {from: e3, to: l3-2, min: 1, max: 4}
      - {from: l3-2, to: l3-1, min: 4, max: 7}
      - {from: l3-1, to: l3-0, min: 1, max: 1, delay: [0, 5]}
  troubles:
    - {kind: kill, at: 5.004, length: 7, agent: arm, acts: 3, tears: true, cuts_power: true}
    - {kind: detach, at: 0, length: 0.05, agent: arm, acts: 1}
  changes:
    - {at: 5, force: true, room: 40}
  mishaps: {a6@2.end: doubt, n0.end: hurry, l3-2: overrun}
  worlds: two
  on_fault: continue
  seed: 84512

A stop may have gone in a pause before a power cut:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: 0}, oven: {acks: true, delay: [0, 1], stops_in: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [0, 1], delay: 0}
      a1: {takes: [0, 4], manual: 'GO?', after: {a0: [0, inf]}, on_fault: abort}
      a2: {action: work, agent: arm, lasts: [2, 13], retry: {max: 2, wait: 1}, after: {a0: [0, inf]}, on_stale: fail}
      a3: {action: work, takes: [1, 1], delay: 0, after: {a2: [1, inf], a0: [0, inf]}}
  troubles:
    - {kind: rubbish, at: 2.0015, length: 3, agent: oven, acts: 5}
    - {kind: pause, at: 1.004, length: 70, agent: arm, tears: true}
    - {kind: kill, at: 1, length: 3, agent: oven, acts: 5, tears: true, cuts_power: true}
  orders:
    - {verb: fail, at: 1}
  mishaps: {a1.end: overrun, a1@2.end: hurry, a2.end: overrun, a2@2.end: fail, n1.end: fail}
  worlds: two
  greeting: null
  on_fault: skip
  patience: 4
  seed: 93266

A start that may have gone before a power cut may have been refused:
  plan:
    jitter: 1
    agents: {arm: {acks: true, delay: 0}, oven: {acks: false, delay: 0, stops_in: 3}}
    events: [c0, c1, c2]
    contingent:
      - {from: c0, to: l0, min: 0, max: 0, delay: [0, 2], confirmed: true}
      - {from: c0, to: l1, min: 1, max: 4, delay: [0, 2], confirmed: true}
      - {from: c0, to: l2, min: 4, max: 5, delay: 0}
      - {from: origin, to: l3, min: 2, max: 2, delay: [0, 5]}
    constraints:
      - {from: c2, to: c0, min: 2}
      - {from: l2, to: c1, min: 0}
      - {from: l3, to: l1, min: 0}
      - {from: origin, to: c2, min: 1}
      - {from: l3, to: c0, min: 0}
      - {from: l3, to: l2, min: 8}
      - {from: l0, to: l1, max: 5}
      - {from: origin, to: c2, max: 2}
      - {from: origin, to: l2, min: 3}
      - {from: origin, to: c2, max: 2}
      - {from: l0, to: l1, max: 5}
      - {from: origin, to: l2, max: 12}
  troubles:
    - {kind: kill, at: 6.004, length: 1.5, agent: oven, acts: 1, tears: true, cuts_power: true}
    - {kind: stall, at: 2.205, length: 0.7, agent: oven, acts: 1, tears: true}
  worlds: two
  stamps_acks: true
  seed: 95830

A whole plan adds nothing after a skipped step:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: false, delay: 0}, oven: {acks: false, delay: 0, stops_in: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [2, 10], delay: never, end_by: 10}
      a1: {action: work, agent: arm, takes: [1, 9], delay: 0}
      a2: {takes: [0, 4], manual: 'GO?', after: {a1: [0, inf], a0: [0, inf]}}
      a4: {action: work, agent: arm, takes: [4, 5], delay: 0, retry: 2, repeatable: true, after: {a2: [0, inf]}, start_after: 2}
      a5: {action: work, agent: oven, takes: [4, 12], delay: 0, retry: 1, after: {a0: [0, inf]}}
      a6: {action: work, agent: arm, takes: [1, 9], delay: [1, 3], retry: 1, after: {a0: [0, inf]}}
      a7: {action: work, agent: arm, lasts: [0, 4], retry: 1, after: {a4: [1, inf]}, start_after: 2, end_by: 20}
    events: [e3]
    constraints:
      - {from: a0.end, to: e3, min: 1}
  troubles:
    - {kind: kill, at: 1, length: 2, agent: arm, tears: true}
    - {kind: set clock, at: 2.0015, length: 2}
  changes:
    - {at: 1}
    - {at: 12}
  mishaps: {a1.end: fail, a2@2.end: fail, a5@2.end: fail, a7.end: fail}
  network: pipe
  greeting: hello
  sessions: true
  stamps_acks: true
  is_exact: true
  on_fault: skip
  patience: 4
  seed: 73018

A forecast waits for the acks that a world gives for its agents:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0.5}, oven: {acks: true, delay: 0}}
    resources: {tool: 1, lift: 1}
    activities:
      p0: {action: work, agent: arm, lasts: [0, 13], retry: {max: 2, wait: 1}, uses: [tool], start_after: 2}
      p1: {action: work, agent: arm, takes: [2, 3], delay: never, retry: 2, repeatable: true, uses: [tool], on_stale: fail, after: {p0: [0, inf]}}
      q0: {action: work, agent: oven, lasts: [0, 33], retry: {max: 2, wait: 1}, uses: [lift], start_after: 2}
      q1: {action: work, agent: oven, lasts: [2, 10], retry: 1, uses: [lift], after: {q0: [0, inf]}}
      r0: {action: work, lasts: [0, 25], start_after: 2}
      r1: {action: work, takes: [1, 1], delay: [0, inf], retry: 1, uses: [tool, lift], on_stale: fail, after: {r0: [0, inf]}}
    holds:
      - {resource: lift, from: p0, to: p1}
  troubles:
    - {kind: kill, at: 1.004, length: 2, agent: arm}
  orders:
    - {verb: look, at: 4.004}
  changes:
    - {at: 1.004, room: 8}
    - {at: 1.5, room: 16}
  network: pipe
  worlds: routed
  greeting: null
  one_robot: true
  sessions: true
  stamps_acks: true
  acknowledges: true
  is_exact: true
  patience: 4
  has_checkpoints: true
  seed: 56098

A copy after a crash is not paced by those before it:
  plan:
    jitter: 0
    agents: {arm: {acks: false, delay: 0.5}, oven: {acks: false, delay: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 1], delay: [1, 3]}
      a1: {action: work, agent: oven, takes: [1, 1], delay: [0, 5], after: {a0: [0, inf]}, end_by: 2}
      a3: {action: work, agent: oven, lasts: [0, 6], stops_in: 1, retry: 2, repeatable: true, after: {a1: [0, inf]}, on_stale: fail}
      a4: {action: work, lasts: [1, 5], during: [a3]}
    events: [e2]
    constraints:
      - {from: a0.end, to: e2, min: 2}
      - {from: a0.start, to: a1.end, min: 2}
  troubles:
    - {kind: kill, at: 0.004, agent: arm, tears: true}
    - {kind: set clock, at: 12.004, length: 3600}
  changes:
    - {at: 0.004, room: 8}
    - {at: 2.706, room: 8}
    - {at: 2.5}
  network: pipe
  worlds: routed
  one_robot: true
  is_exact: true
  on_fault: continue
  seed: 70848

A forecast allows for the quicker strategy that the whole plan needed:
  plan:
    jitter: 0.5
    agents: {arm: {acks: false, delay: 0, stops_in: 1.0}, oven: {acks: true, delay: 0}}
    events: [c0, c1, c2, c3]
    contingent:
      - {from: c2, to: l0, min: 4, max: 12, delay: [0, 2]}
      - {from: c3, to: l1, min: 1, max: 4, delay: [0, 2], confirmed: true}
    constraints:
      - {from: l0, to: c0, min: 1}
      - {from: l0, to: c3, min: 2}
      - {from: c2, to: c1, min: 3}
      - {from: c2, to: l1, min: 8}
      - {from: origin, to: l1, max: 19}
      - {from: l0, to: l1, min: 3}
      - {from: c2, to: c1, min: 3}
      - {from: c2, to: c0, min: 0}
  orders:
    - {verb: look, at: 6.315}
  network: pipe
  worlds: two
  greeting: hello
  sessions: true
  stamps_acks: true
  is_exact: true
  on_fault: hold
  patience: 4
  seed: 91577

A skip does not take a link that is chained onto one under way:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: 0}, oven: {acks: true, delay: 0, stops_in: 0.5}}
    activities:
      a0: {agent: arm, action: work, takes: [4, 12], delay: [0, 2], timestamped: true}
      a1: {action: work, agent: oven, takes: [1, 4], delay: [0, 2], retry: 2, repeatable: true, after: {a0: [0, inf]}, on_fault: skip}
      a5: {action: work, takes: [2, 3], delay: [0, 2], timestamped: true, retry: 2, repeatable: true, after: {a1: [0, inf]}, on_fault: abort}
      a6: {action: work, agent: oven, takes: [1, 2], delay: [0, inf], retry: 2, repeatable: true, after: {a1: [0, inf], a5: [1, inf]}}
    events: [e2, e3, e4, e7]
    constraints:
      - {from: origin, to: e2, min: 4, max: 12}
      - {from: e2, to: e3, min: 4, max: 12}
      - {from: a1.start, to: e4, min: 0, max: 0}
      - {from: a6.start, to: e7, min: 1, max: 9}
    contingent:
      - {from: e2, to: l2-0, min: 0, max: 3, delay: [0, 5]}
      - {from: e4, to: l4-1, min: 4, max: 4}
      - {from: l4-1, to: l4-0, min: 1, max: 9, delay: [1, 3], timestamped: true, clock_error: 0.5}
  mishaps: {a0.end: fail, n1.end: fail}
  sessions: true
  stamps_acks: true
  on_fault: skip
  patience: 4
  seed: 105200

Longer bounds for a step that is presumed over are refused:
  plan:
    jitter: 0
    agents: {arm: {acks: true, delay: [0, 1], stops_in: 0.5}, oven: {acks: false, delay: 0}}
    activities:
      a0: {agent: arm, action: work, takes: [0, 1], delay: [0, inf]}
      a1: {action: work, takes: [2, 10], delay: never, after: {a0: [1, inf]}, on_stale: fail}
      a3: {takes: [1, 6], manual: 'GO?', after: {a1: [0, inf], a0: [1, inf]}}
      a4: {action: work, agent: oven, takes: [0, 8], delay: 0, after: {a3: [0, inf]}, on_fault: continue}
    events: [e2, e5]
    constraints:
      - {from: a1.start, to: e2, min: 4}
      - {from: l2-2, to: e5, min: 1}
    contingent:
      - {from: e2, to: l2-2, min: 0, max: 3}
      - {from: l2-2, to: l2-1, min: 0, max: 8}
      - {from: l2-1, to: l2-0, min: 2, max: 10, delay: 1}
      - {from: e5, to: l5-0, min: 2, max: 3, delay: 0}
  troubles:
    - {kind: refuse, at: 4.0015, length: 3, agent: oven, acts: 3, tears: true}
  orders:
    - {verb: fail, at: 8.0015}
    - {verb: skip, at: 6.5}
  changes:
    - {at: 1.029, room: 40}
    - {at: 12.004, room: 4}
  mishaps: {a0.end: overrun, a1.end: doubt, a3.end: fail, n1@2.end: fail, l2-0: fail}
  network: mqtt3
  worlds: routed
  on_fault: function
  seed: 112058

A link that begins as an abort cancels the one before it is stopped too:
  plan:
    jitter: 0
    eager: true
    agents: {arm: {acks: true, delay: [0, 1], stops_in: 0.5}, oven: {acks: true, delay: 0, stops_in: 2}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 2], delay: [0, inf]}
      a2: {action: work, takes: [2, 5], delay: [0, 5], retry: 2, repeatable: true, after: {a0: [0, inf]}}
      a4: {action: work, agent: oven, takes: [2, 10], delay: [1, 3], timestamped: true, clock_error: 0.5, retry: 1, after: {a0: [0, inf]}}
      a6: {action: work, lasts: [0, 6], stops_in: 1, retry: 2, repeatable: true}
    events: [e3, e5, e7]
    constraints:
      - {from: a0.start, to: e3, min: 0, max: 0}
      - {from: a4.end, to: e5, min: 4}
      - {from: e5, to: e7, min: 1}
    contingent:
      - {from: e3, to: l3-1, min: 1, max: 4}
      - {from: l3-1, to: l3-0, min: 2, max: 3, delay: [0, 5]}
  troubles:
    - {kind: freeze, at: 3.004, length: 1.5, agent: oven, acts: 1, tears: true}
  orders:
    - {verb: cancel, at: 3.5}
  changes:
    - {at: 6, force: true, room: 4}
  mishaps: {l3-0: overrun}
  stamps_acks: true
  on_fault: continue
  seed: 116116

A detach waits for a timed step that may have started before a power cut:
  plan:
    jitter: 1
    agents: {arm: {acks: false, delay: 0.5}, oven: {acks: true, delay: 0.5, stops_in: 1.5}}
    activities:
      a0: {agent: arm, action: work, takes: [1, 9], delay: 0}
      a1: {action: work, agent: arm, lasts: [0, 6], after: {a0: [0, inf]}, on_fault: hold}
      a2: {action: work, agent: oven, takes: [1, 9], delay: [0, 5], retry: 1, start_after: 2}
      a4: {action: work, agent: arm, lasts: [1, 4], retry: {max: 2, wait: 1}, after: {a1: [0, inf]}}
      a5: {takes: [0, inf], manual: 'GO?', start_after: 2}
  troubles:
    - {kind: rubbish, at: 0.0015, length: 1.5, agent: arm, acts: 3, tears: true}
    - {kind: rubbish, at: 0.5, length: 70, agent: arm, acts: 5}
    - {kind: kill, at: 0.0015, length: 1.5, agent: oven}
    - {kind: kill, at: 4.604, length: 0.05, agent: oven, tears: true, cuts_power: true}
    - {kind: detach, at: 5.0015, length: 0.7, agent: arm, acts: 1}
  changes:
    - {at: 1, room: 4}
  network: pipe
  greeting: hello
  on_fault: skip
  seed: 120782
A forced retry goes before the next attempt of a step that follows it:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: false, delay: 0}
    resources: {tool: 1, lift: 2}
    activities:
      p0:
        action: work
        agent: arm
        takes: [0, 0]
        delay: 0
        retry: 1
        start_after: 2
      p1:
        action: work
        agent: oven
        lasts: [0, 13]
        stops_in: 1
        after:
          p0: [0, inf]
      q0:
        action: work
        agent: oven
        takes: [1, 1]
        delay: never
        retry: 2
        repeatable: true
        uses: [tool, lift]
      q1:
        action: work
        agent: arm
        takes: [2, 5]
        delay: [0, inf]
        retry: {max: 2, wait: 1}
        uses: [tool]
        after:
          q0: [0, inf]
    holds:
    - {resource: lift, from: p0, to: p1}
  troubles:
  - {kind: delay commands, at: 2, length: 0.05, agent: arm}
  orders:
  - {verb: fail, at: 1.004}
  mishaps: {p1.end: overrun, p1@2.end: fail, q0.end: doubt, q1.end: fail, n0@2.end: fail}
  on_fault: skip
  is_replayed: false
  seed: 115792
An overrun during a detach leaves no sign:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0, stops_in: 2}
      oven: {acks: true, delay: 0, stops_in: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 4]
        delay: 0
      a1:
        action: work
        agent: oven
        lasts: [1, 24]
        retry: 1
        after:
          a0: [1, 1]
        start_after: 2
      a3:
        action: work
        takes: [2, 2]
        delay: 0
        after:
          a1: [0, inf]
        on_stale: fail
      a5:
        action: work
        agent: arm
        takes: [1, 2]
        delay: [0, 2]
        timestamped: true
        retry: 2
        repeatable: true
        on_fault: continue
      a6:
        action: work
        takes: [1, 4]
        delay: [0, inf]
        during: [a1]
        start_after: 2
        end_by: 9
      a7:
        action: work
        agent: arm
        lasts: [1, 7]
        retry: 2
        repeatable: true
        during: [a1]
        on_stale: fail
    events: [e2]
    constraints:
    - {from: a1.start, to: e2, min: 1, max: 9}
    contingent:
    - {from: e2, to: l2-2, min: 0, max: 0}
    - {from: l2-2, to: l2-1, min: 1, max: 9}
    - from: l2-1
      to: l2-0
      min: 1
      max: 4
      delay: [0, 2]
    - {from: origin, to: l4-0, min: 0, max: 8, delay: 0}
  troubles:
  - {kind: detach, at: 4, length: 1.5, agent: arm, acts: 5, tears: true}
  - {kind: set clock, at: 3, length: 2}
  orders:
  - {verb: fail, at: 5.004}
  mishaps: {a0.end: overrun, a0@2.end: fail, a1.end: fail, a5@2.end: overrun, a6.end: fail, n1@2.end: fail, l4-0: fail}
  network: pipe
  greeting: null
  one_robot: true
  on_fault: function
  is_replayed: false
  seed: 112170
A timed step is ended at a longest that a constraint gives it:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 3}
      oven: {acks: false, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, 3]
        delay: [0, 5]
      a1:
        action: work
        agent: oven
        takes: [0, 1]
        delay: [0, 2]
        timestamped: true
        retry: 1
        start_after: 2
      a4:
        action: work
        agent: oven
        lasts: [1, 21]
        on_stale: fail
      a5:
        action: work
        agent: arm
        takes: [2, 3]
        delay: [0, 2]
        confirmed: true
        during: [a4]
        on_fault: continue
        end_by: 5
      a6:
        action: work
        agent: oven
        takes: [2, 10]
        delay: [0, inf]
        during: [a4]
        on_fault: continue
    constraints:
    - {from: a4.start, to: a4.end, max: 13}
  troubles:
  - {kind: detach, at: 0.5, length: 5, agent: oven, acts: 1, tears: true}
  - {kind: set clock, at: 2, length: -3600}
  orders:
  - {verb: look, at: 6}
  changes:
  - {at: 0.5, room: 4}
  - {at: 3.783}
  network: pipe
  worlds: routed
  is_exact: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 127053
A question that a power cut has lost is asked again:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: false, delay: 0}
      oven:
        acks: true
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 9]
        delay: [0, inf]
        end_by: 9
      a1:
        takes: [0, inf]
        manual: GO?
    events: [e2, e3, e4]
    constraints:
    - {from: a1.start, to: e2, min: 2, max: 3}
    - {from: e2, to: e3, min: 4}
    - {from: l2-0, to: e4, min: 0, max: 0}
    - {from: l2-0, to: l3-0, max: 8}
    contingent:
    - {from: e2, to: l2-1, min: 0, max: 0}
    - from: l2-1
      to: l2-0
      min: 0
      max: 0
      delay: [0, inf]
    - {from: e3, to: l3-1, min: 1, max: 1}
    - {from: l3-1, to: l3-0, min: 0, max: 3, delay: 0}
    - {from: e4, to: l4-1, min: 0, max: 8}
    - from: l4-1
      to: l4-0
      min: 4
      max: 12
      delay: [0, 2]
      timestamped: true
  troubles:
  - {kind: drop news, at: 0.5, length: 7, agent: arm, acts: 5, tears: true}
  - {kind: detach, at: 2.0015, length: 0.05, agent: oven, acts: 1}
  - {kind: kill, at: 4.503, length: 70, agent: oven, cuts_power: true}
  - {kind: pause, at: 4.5, length: 0.05, agent: arm, acts: 1}
  - {kind: kill, at: 1.859, length: 7, agent: oven, acts: 5, tears: true, cuts_power: true}
  mishaps: {l3-1: overrun, l3-0: fail, l4-1: fail}
  network: mqtt3
  greeting: null
  one_robot: true
  patience: 4
  is_replayed: false
  seed: 134846
One link from the origin is assumed while another has failed:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: false, delay: 0}
      oven:
        acks: false
        delay: [0, 1]
        stops_in: 2
    events: [c0, c1, c2, c3]
    contingent:
    - from: origin
      to: l0
      min: 4
      max: 7
      delay: [0, 2]
    - from: c0
      to: l1
      min: 0
      max: 8
      delay: [0, 2]
    - from: origin
      to: l2
      min: 0
      max: 8
      delay: [0, 5]
    constraints:
    - {from: c2, to: l0, min: 0}
    - {from: l2, to: c1, min: 0}
    - {from: c3, to: c0, min: 0}
    - {from: c3, to: c1, min: 0}
    - {from: c3, to: l1, min: 0}
    - {from: c2, to: l0, max: 3}
    - {from: origin, to: c3, min: 3}
    - {from: c1, to: l1, min: 1}
    - {from: c2, to: c3, min: 1}
    - {from: c2, to: c1, min: 0}
    - {from: l2, to: l1, max: 14}
    - {from: origin, to: l1, max: 17}
  orders:
  - {verb: look, at: 4}
  changes:
  - {at: 8.5}
  mishaps: {l0: fail, l2: fail}
  network: pipe
  greeting: null
  one_robot: true
  on_fault: hold
  patience: 4
  stay_open: true
  is_replayed: false
  seed: 144201
A late copy of a hello counts as a return:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0.5, stops_in: 0.5}
      oven: {acks: true, delay: 0}
    events: [c0, c1, c2, c3]
    contingent:
    - from: c3
      to: l0
      min: 0
      max: 8
      delay: [0, 5]
    - from: c1
      to: l1
      min: 1
      max: 4
      delay: [0, 5]
    constraints:
    - {from: l1, to: l0, min: 0}
    - {from: c1, to: c3, min: 0}
    - {from: c1, to: c0, min: 2}
    - {from: c2, to: l0, min: 0}
    - {from: c2, to: l0, min: 1}
    - {from: c0, to: l0, min: 0}
    - {from: origin, to: c3, max: 4}
    - {from: c0, to: c2, min: 0}
    - {from: origin, to: c3, min: 0}
    - {from: origin, to: c0, max: 2}
    - {from: c1, to: c3, min: 4}
  troubles:
  - {kind: duplicate, at: 0.004, length: 70, agent: oven, acts: 3, tears: true}
  changes:
  - {at: 2, room: 4}
  mishaps: {n0@2.end: hurry}
  network: mqtt3
  one_robot: true
  stamps_acks: true
  lateness: 0.025
  on_fault: continue
  is_replayed: false
  seed: 136173
A command that was missed stays in doubt while a pause holds its copy:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
        stops_in: 0.5
      oven:
        acks: false
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 9]
        delay: [0, 2]
        timestamped: true
    events: [e1, e2, e3]
    constraints:
    - {from: origin, to: e1, min: 1}
    - {from: a0.start, to: e2, min: 2, max: 10}
    - {from: l2-0, to: e3, min: 1}
    contingent:
    - {from: e2, to: l2-1, min: 4, max: 5}
    - from: l2-1
      to: l2-0
      min: 1
      max: 4
      delay: [1, 3]
    - {from: e3, to: l3-1, min: 1, max: 4}
    - {from: l3-1, to: l3-0, min: 4, max: 4, delay: 0}
  troubles:
  - {kind: reboot, at: 1, length: 3, agent: oven, acts: 1}
  - {kind: pause, at: 2, length: 70, agent: oven}
  - {kind: drop commands, at: 2.0015, length: 7, agent: oven}
  - {kind: refuse, at: 0.004, length: 3, agent: oven, acts: 3, tears: true}
  - {kind: reboot, at: 1, length: 15, agent: oven, acts: 5}
  orders:
  - {verb: skip, at: 2}
  changes:
  - {at: 3, room: 40}
  network: pipe
  greeting: hello
  one_robot: true
  stamps_acks: true
  lateness: 0.025
  on_fault: continue
  is_replayed: false
  seed: 202752
A missed start is presumed over before a pause lets its copy go:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven:
        acks: false
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 4]
        delay: [0, 2]
        timestamped: true
      a1:
        takes: [0, 4]
        manual: GO?
        after:
          a0: [1, inf]
      a2:
        action: work
        agent: arm
        takes: [1, 2]
        delay: never
        retry: {max: 2, wait: 1}
        after:
          a1: [0, inf]
          a0: [0, inf]
        on_stale: fail
      a3:
        action: work
        agent: oven
        lasts: [4, 15]
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
          a2: [0, inf]
        on_fault: skip
      a4:
        action: work
        agent: oven
        takes: [4, 5]
        delay: [0, 5]
        retry: {max: 2, wait: 1}
        on_stale: fail
      a5:
        action: work
        agent: arm
        takes: [4, 4]
        delay: [0, 2]
        confirmed: true
        retry: 2
        repeatable: true
        after:
          a3: [1, inf]
      a6:
        action: work
        agent: arm
        takes: [1, 1]
        delay: [0, inf]
      a7:
        action: work
        agent: arm
        takes: [4, 12]
        delay: [0, 2]
        timestamped: true
        during: [a3]
  troubles:
  - {kind: drop news, at: 2, length: 0.7, agent: oven, acts: 3, tears: true}
  - {kind: pause, at: 5.626, length: 3, agent: arm, acts: 1, tears: true}
  - {kind: away, at: 0.437, length: 7, agent: arm, acts: 2, tears: true}
  mishaps: {a0@2.end: hurry, a3.end: hurry, a4.end: fail, a5.end: fail, n0.end: overrun, n1.end: fail}
  network: pipe
  stamps_acks: true
  on_fault: continue
  patience: 4
  seed: 208649
A command that left too late for its jitter may be refused:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 1.0}
      oven: {acks: true, delay: 0}
    events: [c0, c1, c2, c3]
    contingent:
    - {from: c0, to: l0, min: 2, max: 5, delay: never}
    - from: c1
      to: l1
      min: 4
      max: 7
      delay: [0, 2]
      timestamped: true
    - from: c3
      to: l2
      min: 4
      max: 4
      delay: [0, inf]
    constraints:
    - {from: l2, to: c2, min: 1}
    - {from: origin, to: c1, min: 0}
    - {from: c0, to: c2, min: 2}
    - {from: c3, to: l0, min: 0}
    - {from: c1, to: l0, min: 1}
    - {from: c0, to: l2, min: 0}
    - {from: l2, to: c2, max: 2}
    - {from: c2, to: l1, min: 1}
    - {from: c3, to: l2, max: 4}
    - {from: c1, to: c2, min: 2}
    - {from: l2, to: l1, min: 0}
    - {from: c2, to: l0, max: 3}
    - {from: c2, to: l0, max: 3}
  troubles:
  - {kind: robot's pause, at: 2.0015, length: 1.5, agent: oven, acts: 1, tears: true}
  orders:
  - {verb: fail, at: 0.004}
  mishaps: {n1.end: doubt}
  greeting: hello
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 205547
An agent's outage runs into the dispatcher's own:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 3]
        delay: [0, 2]
        end_by: 4
      a1:
        action: work
        takes: [2, 5]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: {max: 2, wait: 1}
        after:
          a0: [0, 2]
      a2:
        action: work
        agent: oven
        takes: [2, 3]
        delay: [1, 3]
        after:
          a1: [0, inf]
        start_after: 2
      a3:
        action: work
        takes: [0, 1]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: {max: 2, wait: 1}
        after:
          a2: [0, inf]
          a0: [0, inf]
        start_after: 2
  troubles:
  - {kind: kill, at: 1, length: 3, agent: oven, acts: 3, cuts_power: true}
  - {kind: reboot, at: 1.0015, length: 3, agent: oven}
  - {kind: detach, at: 6.5, length: 15, agent: arm, acts: 3}
  - {kind: away, at: 4.0015, length: 0.05, agent: oven, acts: 3}
  - {kind: cut, at: 5.004, length: 1.5, agent: arm, acts: 1, tears: true}
  mishaps: {n1@2.end: fail}
  network: pipe
  worlds: two
  on_fault: continue
  patience: 4
  is_replayed: false
  seed: 208295
A forecast allows for the acks that a world gives for its agents:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0.5}
      oven:
        acks: false
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 3]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
      a1:
        action: work
        agent: arm
        lasts: [1, 7]
        after:
          a0: [1, inf]
      a2:
        action: work
        agent: oven
        lasts: [1, 7]
        retry: 2
        repeatable: true
        after:
          a1: [0, inf]
        on_stale: fail
    constraints:
    - {from: a1.start, to: a2.start, min: 0}
  orders:
  - {verb: look, at: 0.5}
  network: pipe
  worlds: routed
  greeting: null
  one_robot: true
  stamps_acks: true
  acknowledges: true
  lateness: 0.025
  on_fault: hold
  is_replayed: false
  seed: 208682
A timed step that a power cut has lost is stopped at its longest with nothing else due:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven:
        acks: true
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 9]
        delay: [0, 2]
        timestamped: true
      a1:
        action: work
        agent: oven
        lasts: [4, 25]
        stops_in: 1
        retry: 1
        on_fault: abort
      a3:
        action: work
        agent: arm
        lasts: [1, 4]
        retry: 1
      a4:
        action: work
        agent: oven
        lasts: [4, 7]
        retry: 2
        repeatable: true
        during: [a3]
        on_fault: hold
      a5:
        action: work
        takes: [1, 2]
        delay: 0
        retry: 2
        repeatable: true
        during: [a3]
    events: [e2]
    constraints:
    - {from: a1.start, to: e2, min: 0}
    - {from: a1.start, to: a4.end, min: 3}
    - {from: a0.start, to: a3.end, min: 1}
  troubles:
  - {kind: drop commands, at: 2, length: 1.5, agent: arm, acts: 2, tears: true}
  - {kind: away, at: 2.004, length: 1.5, agent: oven}
  - {kind: reboot, at: 1.5, length: 7, agent: arm, acts: 1, tears: true}
  - {kind: cut, at: 2, length: 15, agent: arm, acts: 1}
  - {kind: kill, at: 0.0015, length: 7, agent: arm, tears: true, cuts_power: true}
  mishaps: {a3@2.end: doubt}
  worlds: two
  greeting: hello
  sessions: true
  is_replayed: false
  seed: 212968
a link is assumed over, though its sibling has failed and it fails later:
  plan:
    jitter: 1
    eager: true
    agents:
      arm: {acks: false, delay: 0.5, stops_in: 1.5}
      oven: {acks: true, delay: 0.5, stops_in: 1.5}
    events: [c0, c1, c2]
    contingent:
    - from: origin
      to: l0
      min: 0
      max: 0
      delay: [0, inf]
    - from: c2
      to: l1
      min: 0
      max: 1
      delay: [0, 5]
    - {from: c1, to: l2, min: 1, max: 1, delay: never}
    - {from: c2, to: l3, min: 1, max: 2, delay: 1}
    constraints:
    - {from: l3, to: l2, min: 2}
    - {from: c2, to: l3, min: 0}
    - {from: c0, to: l1, min: 2}
    - {from: c0, to: c2, min: 1}
    - {from: c0, to: c1, max: 8}
    - {from: c0, to: l2, max: 9}
    - {from: l0, to: c1, min: 1}
    - {from: origin, to: l2, max: 9}
    - {from: l3, to: c1, max: 2}
    - {from: l3, to: c1, min: 1}
    - {from: origin, to: l0, min: 0}
  troubles:
  - {kind: robot's pause, at: 0, length: 1, agent: oven, acts: 5}
  changes:
  - {at: 3}
  - {at: 3.379, room: 8}
  mishaps: {n0@2.end: fail, n1.end: fail, l1: fail, l3: fail}
  network: pipe
  greeting: hello
  stamps_acks: true
  on_fault: hold
  stay_open: true
  is_replayed: false
  seed: 241841
the error of a clock hides a start that waited in a pipe:
  plan:
    jitter: 1
    eager: true
    agents:
      arm:
        acks: false
        delay: [0, 1]
        stops_in: 3
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 4]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
      a1:
        action: work
        agent: arm
        lasts: [2, 23]
        retry: 1
      a2:
        action: work
        agent: arm
        lasts: [2, 8]
        retry: {max: 2, wait: 1}
        after:
          a0: [1, inf]
          a1: [0, inf]
  troubles:
  - {kind: away, at: 0.004, length: 1.5, agent: arm, acts: 5}
  orders:
  - {verb: fail, at: 12.004}
  mishaps: {a0@2.end: doubt, n1.end: fail}
  network: pipe
  worlds: two
  greeting: null
  sessions: true
  on_fault: skip
  is_replayed: false
  seed: 256584
a robot pauses as the process detaches:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0, stops_in: 2}
    events: [c0, c1, c2]
    contingent:
    - from: c1
      to: l0
      min: 0
      max: 0
      delay: [1, 3]
    - {from: c0, to: l1, min: 4, max: 7, delay: never}
    constraints:
    - {from: origin, to: l0, min: 0}
    - {from: origin, to: c2, min: 1}
    - {from: c2, to: l1, min: 1}
    - {from: c2, to: c0, min: 0}
    - {from: c0, to: l0, min: 1}
    - {from: c0, to: c1, min: 0}
    - {from: origin, to: c0, max: 1}
    - {from: origin, to: l0, min: 0}
    - {from: origin, to: l1, min: 5}
    - {from: c0, to: l1, max: 7}
  troubles:
  - {kind: kill, at: 4.5, length: 3, agent: arm, acts: 5}
  - {kind: robot's pause, at: 0.0015, length: 7, agent: arm, acts: 1}
  - {kind: detach, at: 0, length: 0.05, agent: oven, acts: 1}
  orders:
  - {verb: fail, at: 1.589}
  - {verb: fail, at: 1}
  mishaps: {n1.end: fail, n1@2.end: fail}
  worlds: routed
  on_fault: continue
  is_replayed: false
  seed: 266742
the answer to a copy is an old report:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven:
        acks: false
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 4]
        delay: [1, 3]
      a1:
        action: work
        agent: arm
        lasts: [2, 3]
        retry: 1
        after:
          a0: [1, inf]
        on_stale: fail
      a2:
        action: work
        agent: arm
        lasts: [0, 8]
        after:
          a1: [1, inf]
      a4:
        action: work
        agent: arm
        takes: [2, 5]
        delay: 0
        after:
          a0: [0, 4]
    events: [e3, e6]
    constraints:
    - {from: a1.start, to: e3, min: 1}
    - {from: a1.end, to: e6, min: 2}
  troubles:
  - {kind: cut, at: 1, length: 3, agent: arm, acts: 1, tears: true}
  - {kind: kill, at: 2.004, length: 7, agent: arm, acts: 1, tears: true}
  - {kind: pause, at: 1.5, length: 15, agent: arm, acts: 2, tears: true}
  - {kind: set clock, at: 2.5, length: -3600}
  mishaps: {n1.end: fail}
  network: pipe
  sessions: true
  lateness: 0.025
  on_fault: continue
  is_replayed: false
  has_checkpoints: true
  seed: 275678
a stall inside a send makes a start stale:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 4]
        delay: 0
      a1:
        action: work
        takes: [1, 4]
        delay: [0, 2]
        after:
          a0: [0, 1]
      a2:
        action: work
        agent: arm
        takes: [1, 1]
        delay: 0
        retry: 1
        after:
          a0: [1, inf]
        start_after: 2
      a4:
        action: work
        agent: arm
        takes: [1, 9]
        delay: [1, 3]
        retry: 1
        after:
          a0: [0, inf]
        on_fault: hold
      a5:
        action: work
        agent: oven
        takes: [0, 1]
        delay: [0, inf]
        retry: 1
        after:
          a2: [0, inf]
    events: [e3, e6]
    constraints:
    - {from: a1.end, to: e3, min: 4}
    - {from: a1.start, to: e6, min: 0, max: 3}
    contingent:
    - from: e6
      to: l6-0
      min: 2
      max: 5
      delay: [0, 2]
      timestamped: true
  troubles:
  - {kind: stall, at: 0.004, length: 0.7, agent: oven, acts: 1, tears: true}
  mishaps: {n0@2.end: hurry}
  worlds: two
  greeting: hello
  stamps_acks: true
  on_fault: continue
  patience: 4
  is_replayed: false
  seed: 289803
a person confirms a step whose robot missed an earlier command:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: false, delay: 0.5}
      oven: {acks: true, delay: 0}
    events: [c0, c1]
    contingent:
    - from: origin
      to: l0
      min: 2
      max: 3
      delay: [0, 5]
    - from: origin
      to: l1
      min: 2
      max: 3
      delay: [0, inf]
    - {from: c0, to: l2, min: 1, max: 2, delay: 0}
    - {from: c0, to: l3, min: 2, max: 2, delay: never}
    constraints:
    - {from: l0, to: l3, min: 1}
    - {from: c1, to: l0, min: 0}
    - {from: origin, to: c1, min: 0}
    - {from: c0, to: l2, min: 0}
    - {from: c1, to: l1, min: 0}
    - {from: c1, to: l3, max: 4}
    - {from: l0, to: l2, min: 0}
    - {from: l1, to: l3, max: 3}
    - {from: l0, to: l1, max: 1}
    - {from: origin, to: l1, max: 3}
  troubles:
  - {kind: pause, at: 12, length: 70, agent: arm, tears: true}
  - {kind: reboot, at: 1, length: 3, agent: oven, acts: 1, tears: true}
  - {kind: freeze, at: 0.004, length: 70, agent: arm, acts: 3}
  - {kind: reboot, at: 0.0015, length: 70, agent: arm, tears: true}
  - {kind: rubbish, at: 1.004, length: 7, agent: oven, acts: 5, tears: true}
  changes:
  - {at: 6.836, room: 40}
  mishaps: {n0.end: fail}
  network: pipe
  worlds: routed
  one_robot: true
  stamps_acks: true
  on_fault: hold
  is_replayed: false
  seed: 292120
a stall inside a send shortens a timed step:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 3}
      oven: {acks: true, delay: 0}
    resources: {tool: 1, lift: 2}
    activities:
      p0:
        action: work
        agent: oven
        lasts: [2, 35]
        retry: {max: 2, wait: 1}
        start_after: 2
      p1:
        action: work
        takes: [1, 1]
        delay: [0, 2]
        uses: [lift]
        start_after: 2
        after:
          p0: [0, inf]
      q0:
        action: work
        lasts: [4, 12]
        start_after: 2
      q1:
        action: work
        agent: oven
        takes: [4, 7]
        delay: never
        retry: 1
        after:
          q0: [0, inf]
      r0:
        action: work
        agent: arm
        takes: [1, 9]
        delay: never
        retry: 1
        uses: [tool, lift]
      r1:
        action: work
        agent: oven
        lasts: [0, 25]
        stops_in: 2
        uses: [tool, lift]
        after:
          r0: [0, inf]
    holds: []
  troubles:
  - {kind: stall, at: 1.5, length: 0.7, agent: arm, acts: 2}
  - {kind: duplicate, at: 1, length: 70, agent: arm, acts: 1, tears: true}
  - {kind: cut, at: 6.989, length: 3, agent: arm}
  orders:
  - {verb: skip, at: 5}
  - {verb: look, at: 5.004}
  changes:
  - {at: 3.004, room: 40}
  mishaps: {p0.end: hurry, r1.end: fail}
  lateness: 0.025
  is_replayed: false
  seed: 295188
a forced retry of a step whose hold has gone on:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven:
        acks: false
        delay: [0, 1]
        stops_in: 0.5
    resources: {tool: 1, lift: 1}
    activities:
      p0:
        action: work
        lasts: [0, 11]
        stops_in: 1
        retry: 1
        uses: [tool]
      p1:
        action: work
        agent: arm
        lasts: [1, 29]
        uses: [tool]
        start_after: 2
        after:
          p0: [0, inf]
      q0:
        action: work
        agent: arm
        takes: [4, 5]
        delay: [0, 5]
      q1:
        action: work
        agent: oven
        lasts: [4, 30]
        retry: {max: 2, wait: 1}
        uses: [tool]
        after:
          q0: [0, inf]
      r0:
        action: work
        agent: oven
        lasts: [1, 14]
        retry: {max: 2, wait: 1}
        uses: [tool]
      r1:
        action: work
        takes: [2, 2]
        delay: 0
        on_stale: fail
        after:
          r0: [0, inf]
    holds:
    - {resource: lift, from: p0, to: p1}
    - {resource: lift, from: q0, to: q1}
    - {resource: lift, from: r0, to: r1}
  troubles:
  - {kind: drop news, at: 0, length: 70, agent: arm, acts: 1, tears: true}
  - {kind: refuse, at: 1, length: 0.7, agent: arm, acts: 2}
  - {kind: reboot, at: 4, length: 15, agent: oven, acts: 3, tears: true}
  - {kind: drop commands, at: 2, length: 0.05, agent: oven, acts: 5}
  - {kind: robot's pause, at: 2.0015, length: 0.7, agent: arm}
  orders:
  - {verb: fail, at: 12.0015}
  changes:
  - {at: 2, room: 4}
  mishaps: {q0@2.end: hurry}
  worlds: routed
  sessions: true
  stamps_acks: true
  on_fault: hold
  is_replayed: false
  seed: 298780
a retry renames a bound in the instant that its follower went:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0.5}
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 5]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
      a1:
        action: work
        agent: arm
        lasts: [1, 24]
        retry: 2
        repeatable: true
        during: [a0]
      a3:
        action: work
        lasts: [2, 5]
        stops_in: 1
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
          a1: [1, inf]
        on_fault: hold
      a4:
        action: work
        agent: arm
        takes: [0, 1]
        delay: [0, 2]
        timestamped: true
        retry: {max: 2, wait: 1}
        during: [a1]
      a6:
        action: work
        agent: oven
        lasts: [0, 11]
        retry: 2
        repeatable: true
        on_stale: fail
      a7:
        action: work
        agent: oven
        takes: [4, 7]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        after:
          a4: [0, inf]
          a3: [1, inf]
        on_fault: skip
    events: [e5]
    constraints:
    - {from: a1.end, to: e5, min: 1}
    contingent:
    - from: e5
      to: l5-0
      min: 2
      max: 10
      delay: [0, 2]
  troubles:
  - {kind: stall, at: 2.004, length: 70, agent: oven, acts: 2, tears: true}
  orders:
  - {verb: cancel, at: 6.0015}
  changes:
  - {at: 0.004, room: 40}
  greeting: hello
  stamps_acks: true
  lateness: 0.025
  on_fault: hold
  is_replayed: false
  seed: 299773
a copy dies with the process:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: false, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 10]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
      a1:
        action: work
        agent: oven
        takes: [1, 4]
        delay: 0
        retry: 1
        after:
          a0: [0, 3]
        on_fault: abort
      a2:
        action: work
        lasts: [2, 23]
        retry: 2
        repeatable: true
        on_stale: fail
      a3:
        action: work
        takes: [1, 2]
        delay: [0, 5]
        retry: 1
        during: [a2]
        on_stale: fail
    events: [e4]
    constraints:
    - {from: a3.end, to: e4, min: 1}
    - {from: a3.start, to: a2.end, min: 8}
  troubles:
  - {kind: duplicate, at: 0, length: 0.7, agent: arm, acts: 1}
  - {kind: away, at: 0.004, length: 3, agent: oven, acts: 1, tears: true}
  - {kind: kill, at: 3.004, length: 7, agent: oven, acts: 1}
  orders:
  - {verb: look, at: 12}
  changes:
  - {at: 0.5, force: true, room: 40}
  mishaps: {n1.end: overrun}
  network: mqtt3
  one_robot: true
  stamps_acks: true
  lateness: 0.025
  on_fault: hold
  stay_open: true
  is_replayed: false
  has_checkpoints: true
  seed: 312729
a NO GO is said as the process detaches:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0.5, stops_in: 0.5}
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 5]
        delay: 1
        end_by: 5
      a2:
        takes: [0, inf]
        manual: GO?
        on_fault: continue
    contingent:
    - from: origin
      to: l1-0
      min: 4
      max: 4
      delay: [0, 2]
      timestamped: true
  troubles:
  - {kind: cut, at: 12, length: 15, agent: oven, acts: 2, tears: true}
  - {kind: delay news, at: 0.004, length: 15, agent: oven}
  - {kind: detach, at: 2.5, length: 0.05, agent: oven, acts: 5, tears: true}
  - {kind: kill, at: 0.601, length: 70, agent: arm, tears: true}
  - {kind: outage, at: 2, length: 15, agent: oven, acts: 2}
  mishaps: {a2.end: fail}
  network: mqtt3
  greeting: hello
  stamps_acks: true
  is_replayed: false
  has_checkpoints: true
  seed: 294997
a step that may have started before a power cut keeps its unit when it fails:
  plan:
    jitter: 0.5
    eager: true
    agents:
      arm:
        acks: false
        delay: [0, 1]
        stops_in: 1.0
      oven: {acks: true, delay: 0.5}
    resources: {tool: 1, lift: 1}
    activities:
      p0:
        action: work
        takes: [1, 4]
        delay: [0, 2]
        retry: 1
        uses: [lift]
      p1:
        takes: [0, 4]
        manual: GO?
        uses: [lift]
        after:
          p0: [0, inf]
      q0:
        action: work
        takes: [1, 1]
        delay: [1, 3]
        uses: [lift]
      q1:
        action: work
        takes: [1, 9]
        delay: 1
        retry: 2
        repeatable: true
        uses: [tool, lift]
        after:
          q0: [0, inf]
      r0:
        action: work
        takes: [2, 10]
        delay: never
        uses: [tool]
      r1:
        action: work
        agent: arm
        takes: [4, 7]
        delay: [0, 2]
        retry: 2
        repeatable: true
        start_after: 2
        after:
          r0: [0, inf]
    holds:
    - {resource: lift, from: r0, to: r1}
  troubles:
  - {kind: drop commands, at: 1, length: 1.5, agent: oven, acts: 1, tears: true}
  - {kind: pause, at: 8, length: 15, agent: arm, acts: 1, tears: true}
  - {kind: kill, at: 6.004, length: 7, agent: arm, acts: 1, tears: true, cuts_power: true}
  - {kind: pause, at: 2.22, length: 1.5, agent: arm}
  - {kind: kill, at: 2, length: 1.5, agent: arm, tears: true, cuts_power: true}
  mishaps: {p0.end: doubt, p1.end: fail, p1@2.end: doubt, q0.end: overrun, r0.end: overrun, r1@2.end: fail, n0@2.end: fail}
  worlds: two
  on_fault: continue
  stay_open: true
  seed: 15583
an abort comes between a planned failure and its branch:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 14]
        delay: 1
        timeout: 11
        end_by: 11
      a1:
        action: work
        agent: oven
        takes: [1, 2]
        delay: 0
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        on_stale: fail
      a2:
        action: work
        agent: arm
        lasts: [1, 2]
        retry: 1
        after:
          a0: [0, inf]
        when:
          a0: [done, failed]
        optional: true
        end_by: 0
      a4:
        action: work
        agent: oven
        lasts: [2, 5]
        retry: 2
        repeatable: true
        after:
          a2: [1, inf]
          a1: [0, inf]
        when:
          a1: [failed]
      z0:
        action: work
        agent: oven
        takes: [1, 9]
        delay: 1
        after:
          a4: [0, inf]
          a2: [0, inf]
        always: true
      z1:
        action: work
        agent: arm
        takes: [1, 1]
        delay: [0, 5]
        retry: 1
        after:
          a1: [0, inf]
        always: {once: a2}
  troubles:
  - {kind: kill, at: 1.5, length: 7, agent: oven, acts: 1, tears: true}
  orders:
  - {verb: fail, at: 5}
  - {verb: cancel, at: 12.27}
  mishaps: {a0@2.end: fail, z1.end: fail, n0.end: fail}
  worlds: routed
  greeting: hello
  one_robot: true
  stamps_acks: true
  on_fault: continue
  is_replayed: false
  seed: 564
a planned failure whose cancel may have overtaken its start:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: true, delay: 0, stops_in: 1.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, inf]
        delay: 0
        timeout: 1
      a1:
        action: work
        takes: [4, 7]
        delay: [0, 5]
        retry: 1
        after:
          a0: [1, inf]
        lossy: true
        confirmed: false
        when:
          a0: [done, failed]
        end_by: 10
      a2:
        action: work
        agent: oven
        lasts: [2, 10]
        stops_in: 2
        retry: 1
        after:
          a1: [0, inf]
          a0: [0, inf]
      z1:
        action: work
        agent: arm
        takes: [2, 5]
        delay: [0, 2]
        timestamped: true
        after:
          a2: [0, 3]
        always: {once: a2}
    constraints:
    - {from: a1.end, to: z1.end, min: 8}
  orders:
  - {verb: look, at: 0.0015}
  mishaps: {a0.end: doubt}
  network: pipe
  worlds: two
  greeting: null
  stamps_acks: true
  is_exact: true
  is_replayed: false
  seed: 81
a step that takes no time decides a branch of the same instant:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, 0]
        delay: 0
        outcomes: [x, y, z]
      a1:
        action: work
        agent: oven
        takes: [1, 9]
        delay: [0, 2]
        timestamped: true
        after:
          a0: [0, inf]
        when:
          a0: [failed]
      a2:
        action: work
        lasts: [1, 29]
        retry: {max: 2, wait: 1}
        on_fault: continue
        when:
          a0: [z]
        after:
          a0: [0, inf]
      a4:
        action: work
        agent: arm
        lasts: [1, 2]
        retry: 1
        after:
          a1: [1, inf]
          a0: [0, inf]
        on_stale: fail
        when:
          a0: [failed, z]
      a5:
        action: work
        agent: arm
        takes: [1, 1]
        delay: 0
        retry: 1
        after:
          a1: [1, inf]
        when:
          a0: [done, y]
        end_by: 1
      a6:
        action: work
        agent: arm
        takes: [1, 4]
        delay: [0, inf]
        retry: 2
        repeatable: true
        after:
          a0: [1, 2]
          a2: [1, inf]
      z0:
        action: work
        takes: [2, 2]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        after:
          a0: [0, inf]
          a1: [0, inf]
        always: true
  orders:
  - {verb: look, at: 2.004}
  network: pipe
  greeting: null
  sessions: true
  stamps_acks: true
  is_exact: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 1363
only an optional step names a failure:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 2.5}
      oven: {acks: false, delay: 0, stops_in: 2.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 9]
        delay: [0, 2]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: arm
        takes: [4, 7]
        delay: [0, 5]
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        on_stale: fail
        when:
          a0: [failed]
        optional: true
      a2:
        action: work
        agent: arm
        lasts: [1, 9]
        retry: {max: 2, wait: 1}
        after:
          a1: [1, inf]
        on_fault: skip
      a3:
        takes: [0, inf]
        manual: GO?
        on_stale: fail
        outcomes: [x, y]
        retry: {max: 1, wait: 1, proved: true}
        repeatable: false
      z0:
        action: work
        agent: oven
        takes: [1, 2]
        delay: 0
        retry: 2
        repeatable: true
        after:
          a1: [0, 0]
          a0: [0, inf]
        always: true
        end_by: 17
  orders:
  - {verb: look, at: 4.0015}
  mishaps: {a3.end: fail}
  network: pipe
  one_robot: true
  is_exact: true
  on_fault: continue
  is_replayed: false
  seed: 2909
a clean-up ends with a step that is never reported:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: false, delay: 0.5}
      oven:
        acks: false
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 9]
        delay: [0, 5]
        outcomes: [x, y, z]
      a1:
        action: work
        agent: arm
        takes: [0, 3]
        delay: 0
        after:
          a0: [0, 0]
        start_after: 2
        when:
          a0: [z]
        optional: true
      z0:
        action: work
        agent: arm
        takes: [2, 2]
        delay: never
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        always: true
        end_by: 12
    constraints:
    - {from: a0.start, to: a0.end, min: 1}
  orders:
  - {verb: look, at: 4.5}
  changes:
  - {at: 6.0015, room: 16}
  mishaps: {a0.end: fail, a0@2.end: fail, a1.end: fail, n0.end: fail, n0@2.end: fail}
  network: pipe
  worlds: two
  stamps_acks: true
  is_exact: true
  is_replayed: false
  seed: 742
a step that an abort has cancelled reports after all:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: false, delay: 0.5}
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, inf]
        delay: 0
        timeout: 13
        outcomes: [x, y]
      a1:
        action: work
        takes: [1, 4]
        delay: [0, 2]
        timestamped: true
        retry: 2
        repeatable: true
        after:
          a0: [1, inf]
        on_fault: continue
      a2:
        action: work
        agent: arm
        takes: [4, inf]
        delay: 1
        after:
          a1: [0, inf]
        timeout: 6
      a4:
        action: work
        agent: oven
        takes: [1, inf]
        delay: [1, 3]
        after:
          a2: [0, inf]
        on_fault: abort
        timeout: 5
        outcomes: [x, y]
        when:
          a2: [done]
      a5:
        action: work
        agent: oven
        lasts: [4, 27]
        retry: 2
        repeatable: true
        after:
          a4: [0, inf]
          a2: [0, inf]
          a0: [0, inf]
        when:
          a0: [failed]
      z0:
        action: work
        agent: arm
        lasts: [4, 7]
        after:
          a5: [0, inf]
        always: true
  orders:
  - {verb: look, at: 3}
  - {verb: cancel, at: 6}
  changes:
  - {at: 2.0015}
  network: pipe
  greeting: hello
  is_exact: true
  on_fault: continue
  is_replayed: false
  seed: 1741
a failure is the only word of an agent:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 1.0}
      oven: {acks: false, delay: 0}
    resources: {tool: 1, lift: 2}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 11]
        delay: [0, 2]
        confirmed: true
        timeout: 8
        outcomes: [x, y]
      a1:
        action: work
        agent: arm
        lasts: [4, 10]
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
      a2:
        action: work
        agent: arm
        takes: [1, 4]
        delay: 0
        retry: 1
        during: [a1]
        on_stale: fail
        optional: true
      a3:
        action: work
        agent: arm
        takes: [0, 8]
        delay: 0
        retry: 2
        repeatable: true
        uses: [tool, lift]
        on_stale: fail
        outcomes: [x, y, z]
        when:
          a0: [failed]
        after:
          a0: [0, inf]
      a4:
        action: work
        takes: [1, 1]
        delay: [0, 5]
        after:
          a1: [0, inf]
          a0: [0, inf]
        uses: [lift]
        when:
          a0: [done, y]
      a5:
        action: work
        agent: oven
        lasts: [0, 8]
        retry: 2
        repeatable: true
        after:
          a2: [0, inf]
          a4: [0, inf]
        uses: [tool, lift]
        start_after: 2
        when:
          a4: [failed]
      a6:
        action: work
        agent: oven
        takes: [0, 0]
        delay: [0, 2]
        retry: 1
        uses: [tool, lift]
        when:
          a0: [x]
        after:
          a0: [0, inf]
        optional: true
      z0:
        action: work
        agent: oven
        takes: [1, 1]
        delay: [0, 5]
        retry: 1
        on_fault: hold
        after:
          a4: [0, inf]
        always: {once: a5}
  mishaps: {a0@2.end: fail, a4.end: fail}
  network: mqtt3
  greeting: null
  one_robot: true
  lateness: 0.025
  is_replayed: false
  seed: 820
what is owed goes once a lost cancel is given up:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 5]
        delay: [0, 2]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: arm
        takes: [2, 10]
        delay: 1
        after:
          a0: [0, inf]
        outcomes: [x, y]
        when:
          a0: [x]
        optional: true
      a2:
        action: work
        agent: arm
        takes: [1, 2]
        delay: 0
        retry: {max: 1, wait: 0, proved: true}
        after:
          a1: [0, inf]
          a0: [0, inf]
        on_stale: fail
        repeatable: true
        when:
          a0: [done]
      a3:
        action: work
        lasts: [2, 23]
        stops_in: 1
        after:
          a1: [0, inf]
        when:
          a1: [done]
      a4:
        action: work
        agent: arm
        lasts: [1, 22]
        stops_in: 1
        retry: 1
        after:
          a3: [0, inf]
        optional: true
      a6:
        action: work
        agent: oven
        lasts: [1, 29]
        stops_in: 1
        retry: 2
        repeatable: true
        on_stale: fail
      z0:
        action: work
        lasts: [1, 4]
        retry: {max: 2, wait: 1}
        after:
          a2: [0, inf]
        on_fault: abort
        always: true
      z1:
        action: work
        agent: arm
        lasts: [1, 4]
        stops_in: 1
        retry: 1
        after:
          a1: [0, inf]
          a4: [0, inf]
          a0: [0, inf]
        always: true
  troubles:
  - {kind: refuse, at: 1.557, length: 1.5, agent: arm, acts: 5, tears: true}
  - {kind: duplicate, at: 1.234, length: 70, agent: arm}
  orders:
  - {verb: skip, at: 3.0015}
  - {verb: cancel, at: 3}
  mishaps: {z1@2.end: fail}
  one_robot: true
  sessions: true
  stamps_acks: true
  lateness: 0.025
  on_fault: continue
  is_replayed: false
  seed: 3380
a proved retry and another outcome come in one instant:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 0.5}
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 5]
        delay: [0, 2]
        outcomes: [x, y]
      a1:
        action: work
        agent: arm
        takes: [2, 3]
        delay: [0, inf]
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        on_stale: fail
        when:
          a0: [done, x]
      a2:
        action: work
        agent: oven
        takes: [2, 5]
        delay: 0
        retry: {max: 2, wait: 1, proved: true}
        repeatable: true
        start_after: 2
        outcomes: [x, y]
      a3:
        action: work
        agent: arm
        lasts: [4, 12]
        on_stale: fail
      a4:
        action: work
        agent: arm
        takes: [1, 4]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        on_stale: fail
        retry: {max: 1, wait: 0, proved: true}
        repeatable: true
      a5:
        action: work
        agent: arm
        lasts: [4, 24]
        stops_in: 1
        retry: {max: 2, wait: 1}
    constraints:
    - {from: a4.start, to: a1.start, min: 1}
  orders:
  - {verb: look, at: 2.0015}
  mishaps: {a2@2.end: doubt, a4.end: fail}
  network: pipe
  lateness: 0.025
  on_fault: skip
  is_replayed: false
  seed: 3462
a silence is put off by a resume:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: false, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 7]
        delay: [0, 2]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: oven
        lasts: [1, 7]
        stops_in: 1
        after:
          a0: [0, 5]
        end_by: 11
      a3:
        action: work
        agent: arm
        takes: [4, 7]
        delay: 0
        after:
          a0: [0, 0]
        on_fault: continue
        lossy: true
        confirmed: false
        when:
          a0: [failed]
  troubles:
  - {kind: detach, at: 6, length: 3, agent: oven, acts: 2, tears: true}
  worlds: two
  on_fault: skip
  is_replayed: false
  has_checkpoints: true
  seed: 4014
a report after a timeout is the only word of an agent:
  plan:
    jitter: 0
    eager: true
    agents:
      arm:
        acks: false
        delay: [0, 1]
        stops_in: 2
      oven:
        acks: false
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, 12]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        timeout: 9
        outcomes: [x, y]
      a1:
        action: work
        agent: arm
        takes: [4, 4]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: {max: 2, wait: 1}
        after:
          a0: [1, inf]
      a2:
        action: work
        agent: oven
        takes: [4, 7]
        delay: never
        after:
          a0: [0, inf]
        when:
          a0: [failed]
      z0:
        action: work
        agent: oven
        takes: [1, 2]
        delay: 1
        after:
          a2: [0, inf]
          a0: [0, inf]
          a1: [0, inf]
        always: true
        end_by: 24
  orders:
  - {verb: look, at: 0.5}
  worlds: routed
  greeting: null
  one_robot: true
  stamps_acks: true
  on_fault: function
  is_replayed: false
  seed: 6663
a step is tied to the end of a planned failure:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 1.5}
      oven:
        acks: true
        delay: [0, 1]
        stops_in: 3
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 14]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        timeout: 11
      a1:
        action: work
        agent: arm
        lasts: [0, 3]
        stops_in: 2
        retry: 2
        repeatable: true
        when:
          a0: [failed]
      a3:
        action: work
        lasts: [0, 21]
        stops_in: 2
        retry: 2
        repeatable: true
        when:
          a0: [failed]
        after:
          a0: [0, inf]
      a4:
        takes: [0, inf]
        manual: GO?
        after:
          a1: [0, 3]
          a0: [0, 0]
        outcomes: [x, y]
        when:
          a0: [failed]
    constraints:
    - {from: a1.start, to: a4.end, min: 0}
  mishaps: {a0.end: doubt}
  worlds: two
  greeting: null
  stamps_acks: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 13360
a timed step with a proved retry is tied to its follower:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 4]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        outcomes: [x, y]
      a1:
        action: work
        agent: oven
        lasts: [4, 24]
        retry: {max: 1, wait: 1, proved: true}
        after:
          a0: [1, inf]
        repeatable: false
        when:
          a0: [x]
      a2:
        action: work
        agent: arm
        takes: [4, inf]
        delay: [0, 2]
        retry: {max: 1, wait: 1, proved: true}
        after:
          a1: [0, inf]
        on_stale: fail
        timestamped: true
        timeout: 13
        repeatable: true
      a3:
        action: work
        agent: oven
        takes: [1, 1]
        delay: never
        retry: 1
        after:
          a0: [0, inf]
          a2: [0, 2]
      a5:
        action: work
        agent: arm
        lasts: [0, 3]
        when:
          a0: [y]
      z0:
        action: work
        agent: oven
        lasts: [0, 3]
        stops_in: 1
        after:
          a1: [0, inf]
          a0: [0, inf]
        always: true
      z1:
        action: work
        agent: oven
        takes: [0, 3]
        delay: 0
        retry: {max: 2, wait: 1}
        after:
          a1: [0, 0]
          a0: [0, inf]
        always: {once: a5}
  network: pipe
  is_exact: true
  on_fault: continue
  is_replayed: false
  seed: 11272
the patience for a stop runs out, and a step is owed:
  plan:
    jitter: 1
    eager: true
    agents:
      arm: {acks: true, delay: 0, stops_in: 1.5}
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 4]
        delay: [0, 5]
        outcomes: [x, y, z]
      a1:
        action: work
        agent: arm
        takes: [4, 12]
        delay: [0, 2]
        confirmed: true
        retry: 2
        repeatable: true
        after:
          a0: [1, inf]
        optional: true
        end_by: 0
      a2:
        action: work
        agent: arm
        takes: [1, 2]
        delay: 0
        retry: 1
        after:
          a0: [1, inf]
      a3:
        action: work
        agent: oven
        takes: [1, 1]
        delay: [0, 5]
        retry: 1
        after:
          a2: [0, inf]
        on_fault: continue
        outcomes: [x, y]
      a5:
        action: work
        takes: [4, 7]
        delay: [1, 3]
        retry: 1
        after:
          a1: [0, inf]
        timestamped: true
        clock_error: 0.5
        lossy: true
        confirmed: false
      a6:
        action: work
        agent: oven
        lasts: [4, 32]
        when:
          a0: [done]
        optional: true
      z0:
        action: work
        agent: arm
        takes: [2, 3]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: {max: 2, wait: 1}
        after:
          a3: [0, 2]
          a5: [0, inf]
        on_fault: continue
        always: true
      z1:
        action: work
        lasts: [1, 12]
        after:
          a2: [0, inf]
        always: true
  troubles:
  - {kind: freeze, at: 6, length: 15, agent: oven, acts: 3, tears: true}
  mishaps: {a0.end: fail, a2@2.end: fail, z0.end: overrun, z0@2.end: fail, z1@2.end: fail, n0.end: fail, n1.end: hurry}
  worlds: routed
  greeting: hello
  on_fault: continue
  patience: 4
  seed: 11208
a lossy report comes at its very latest:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 3]
        delay: 0
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: oven
        takes: [4, 4]
        delay: [0, 2]
        timestamped: true
        on_stale: fail
        when:
          a0: [done, x]
        after:
          a0: [0, inf]
        optional: true
      a2:
        action: work
        takes: [1, 9]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        after:
          a0: [0, inf]
        when:
          a0: [y]
      a3:
        action: work
        agent: oven
        takes: [0, 0]
        delay: [0, 5]
        retry: {max: 2, wait: 1}
        start_after: 2
        when:
          a0: [failed]
      a4:
        action: work
        agent: oven
        takes: [4, 7]
        delay: 0
        retry: {max: 2, wait: 1, proved: true}
        repeatable: false
        after:
          a3: [0, inf]
        when:
          a3: [failed]
      a5:
        action: work
        agent: arm
        lasts: [2, 25]
        retry: {max: 2, wait: 1}
        after:
          a0: [0, 11]
          a2: [1, 3]
        when:
          a0: [y]
      z0:
        action: work
        takes: [1, 1]
        delay: [0, 2]
        after:
          a1: [0, inf]
        always: {once: a2}
  orders:
  - {verb: look, at: 2.004}
  changes:
  - {at: 0.004, room: 4}
  mishaps: {a4.end: fail}
  network: pipe
  worlds: two
  greeting: null
  sessions: true
  stamps_acks: true
  on_fault: function
  is_replayed: false
  seed: 12446
an abort comes before a lossy step has its outcome:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0.5}
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 4]
        delay: [0, 2]
        confirmed: false
        outcomes: [x, y, z]
        lossy: true
        if_silent: y
        end_by: 4
      a1:
        action: work
        agent: arm
        lasts: [4, 8]
        stops_in: 1
        retry: {max: 2, wait: 1, proved: true}
        after:
          a0: [0, inf]
        on_fault: continue
        repeatable: false
        when:
          a0: [failed]
      a2:
        action: work
        lasts: [0, 1]
        retry: 1
      z0:
        action: work
        agent: oven
        lasts: [1, 29]
        after:
          a1: [0, inf]
          a0: [0, 5]
        on_fault: skip
        always: {once: a2}
        end_by: 25
      z1:
        action: work
        agent: oven
        takes: [1, 9]
        delay: [0, 2]
        confirmed: true
        retry: 2
        repeatable: true
        after:
          a1: [0, inf]
        always: {once: a1}
  orders:
  - {verb: cancel, at: 4}
  mishaps: {a1@2.end: fail}
  worlds: routed
  greeting: null
  one_robot: true
  stamps_acks: true
  lateness: 0.025
  on_fault: continue
  is_replayed: false
  seed: 16915
an owed step needs the unit of a manual step that an abort has cancelled:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0.5, stops_in: 0.5}
    resources: {tool: 1, lift: 2}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 1]
        delay: [0, 2]
        outcomes: [x, y]
      a1:
        takes: [0, inf]
        manual: GO?
        after:
          a0: [0, inf]
        uses: [tool, lift]
        when:
          a0: [done, y]
      a2:
        action: work
        agent: arm
        takes: [0, inf]
        delay: 0
        retry: {max: 2, wait: 1}
        after:
          a1: [1, inf]
          a0: [0, inf]
        uses: [tool]
        on_fault: continue
        timeout: 9
        outcomes: [x, y, z]
        when:
          a0: [done, y]
      z0:
        action: work
        agent: oven
        takes: [1, 9]
        delay: [0, 2]
        retry: 2
        repeatable: true
        after:
          a1: [0, inf]
          a0: [0, inf]
          a2: [0, inf]
        always: true
      z1:
        action: work
        agent: arm
        takes: [2, 2]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: 2
        repeatable: true
        after:
          a1: [0, inf]
          a2: [0, inf]
        uses: [tool]
        always: {once: a1}
  orders:
  - {verb: cancel, at: 4}
  network: pipe
  stamps_acks: true
  is_exact: true
  on_fault: function
  patience: 4
  is_replayed: false
  seed: 19875
resources are ordered again after a lossy choice is over:
  plan:
    jitter: 0.5
    eager: true
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: true, delay: 0, stops_in: 2.5}
    resources: {tool: 1, lift: 2}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 7]
        delay: [0, 5]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: oven
        takes: [1, 9]
        delay: [0, 5]
        after:
          a0: [0, inf]
        uses: [tool]
        on_fault: continue
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
        when:
          a0: [failed]
        optional: true
      a2:
        action: work
        agent: arm
        takes: [0, 0]
        delay: 0
        retry: 2
        repeatable: true
        uses: [tool, lift]
        on_fault: continue
        when:
          a0: [x]
        after:
          a0: [0, inf]
      a3:
        action: work
        agent: arm
        takes: [2, 5]
        delay: 0
        retry: 1
        after:
          a0: [1, inf]
        uses: [lift]
        outcomes: [x, y, z]
      z0:
        action: work
        agent: arm
        takes: [1, 2]
        delay: 0
        after:
          a0: [0, inf]
        uses: [lift]
        always: true
  troubles:
  - {kind: robot's pause, at: 5.5, length: 2, agent: arm, acts: 1}
  orders:
  - {verb: look, at: 5}
  changes:
  - {at: 12}
  network: pipe
  greeting: null
  sessions: true
  is_exact: true
  on_fault: hold
  stay_open: true
  is_replayed: false
  seed: 22676
the world acks a timeout's cancel for an agent without acks:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: false, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 1]
        delay: [0, 2]
        confirmed: true
        outcomes: [x, y]
      a1:
        action: work
        agent: oven
        takes: [1, 13]
        delay: 1
        retry: {max: 2, wait: 1}
        start_after: 2
        timeout: 10
      a2:
        action: work
        agent: oven
        lasts: [0, 3]
        after:
          a1: [0, inf]
        start_after: 2
        retry: {max: 1, wait: 0, proved: true}
        repeatable: false
        when:
          a1: [failed]
      a3:
        action: work
        agent: oven
        lasts: [4, 4]
        after:
          a1: [1, inf]
          a2: [1, inf]
        on_stale: fail
        retry: {max: 1, wait: 0, proved: true}
        repeatable: true
      z0:
        takes: [1, 6]
        manual: GO?
        after:
          a2: [0, 0]
        always: true
        end_by: 20
  mishaps: {a1@2.end: doubt, a3.end: fail}
  network: pipe
  worlds: two
  greeting: hello
  stamps_acks: true
  acknowledges: true
  is_exact: true
  on_fault: skip
  is_replayed: false
  seed: 29523
a power cut leaves a branch in doubt that its outcome rules out:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
        stops_in: 0.5
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, inf]
        delay: [0, 5]
        timeout: 10
      a1:
        action: work
        agent: arm
        lasts: [2, 13]
        retry: {max: 2, wait: 1}
        after:
          a0: [0, inf]
      a2:
        action: work
        lasts: [0, 6]
        stops_in: 1
        on_fault: continue
        when:
          a0: [failed]
        after:
          a0: [0, inf]
      a3:
        action: work
        agent: arm
        takes: [4, 5]
        delay: 0
        retry: {max: 1, wait: 0, proved: true}
        repeatable: true
        on_stale: fail
        outcomes: [x, y, z]
        when:
          a2: [done]
      a4:
        action: work
        takes: [2, 2]
        delay: 0
        after:
          a3: [0, inf]
      z0:
        action: work
        agent: arm
        takes: [2, 2]
        delay: 0
        after:
          a4: [0, inf]
          a2: [0, 15]
          a3: [0, inf]
        start_after: 2
        always: {once: a4}
    constraints:
    - {from: a0.end, to: a2.end, min: 0}
    - {from: a0.start, to: a1.start, max: 15}
  troubles:
  - {kind: delay news, at: 2.0015, length: 7, agent: oven, acts: 2}
  - {kind: kill, at: 5, length: 0.05, agent: arm, acts: 3, cuts_power: true}
  - {kind: reboot, at: 8, length: 7, agent: arm, tears: true}
  - {kind: cut, at: 3.5, length: 3, agent: oven}
  - {kind: stall, at: 2.5, length: 1.5, agent: arm}
  orders:
  - {verb: retry, at: 2}
  changes:
  - {at: 1.4020000000000001, room: 4}
  - {at: 5.401, room: 40}
  mishaps: {a1@2.end: hurry}
  greeting: null
  sessions: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 102256
a timed choice is tied to what follows its optional branch:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: true, delay: 0, stops_in: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 4]
        delay: 0
        lossy: true
        confirmed: false
      a3:
        action: work
        agent: arm
        lasts: [1, 12]
        retry: 1
        after:
          a0: [0, inf]
        start_after: 2
      a4:
        action: work
        lasts: [0, 4]
        retry: 2
        repeatable: true
        after:
          a0: [1, inf]
          a3: [0, inf]
        on_fault: abort
      a5:
        action: work
        agent: oven
        takes: [0, 1]
        delay: [1, 3]
        retry: 2
        repeatable: true
        during: [a3]
        lossy: true
        confirmed: false
        end_by: 5
      a6:
        action: work
        agent: oven
        takes: [0, 8]
        delay: 0
        retry: 2
        repeatable: true
        after:
          a4: [1, inf]
          a3: [0, inf]
        lossy: true
        confirmed: false
        when:
          a4: [done, failed]
        optional: true
      z0:
        action: work
        takes: [1, 1]
        delay: [0, 2]
        retry: 2
        repeatable: true
        after:
          a4: [0, 0]
          a6: [0, inf]
        always: {once: a5}
  orders:
  - {verb: look, at: 0}
  network: pipe
  sessions: true
  acknowledges: true
  is_exact: true
  on_fault: skip
  patience: 4
  is_replayed: false
  seed: 109849
a cancel dies with its process, and an owed step waits for that stop:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0, stops_in: 2}
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 4]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        outcomes: [x, y, z]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        takes: [4, 4]
        delay: 0
        after:
          a0: [0, inf]
        when:
          a0: [done, failed]
      a2:
        action: work
        lasts: [1, 29]
        stops_in: 1
        retry: 1
        after:
          a0: [0, inf]
        when:
          a0: [y]
      a4:
        action: work
        agent: arm
        takes: [4, 4]
        delay: [0, 2]
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
          a1: [0, inf]
        timestamped: true
        outcomes: [x, y, z]
        lossy: true
        confirmed: false
        if_silent: y
        optional: true
      z0:
        action: work
        agent: arm
        takes: [1, 1]
        delay: [1, 3]
        retry: 2
        repeatable: true
        after:
          a1: [0, inf]
        always: true
      z1:
        action: work
        agent: arm
        takes: [0, 1]
        delay: 0
        retry: {max: 2, wait: 1}
        on_fault: abort
        after:
          a2: [0, inf]
          a0: [0, inf]
          a1: [0, inf]
        always: {once: a4}
        end_by: 14
    constraints:
    - {from: z0.start, to: a4.end, min: 8}
  troubles:
  - {kind: kill, at: 1.0015, length: 2, agent: arm, acts: 1, tears: true}
  orders:
  - {verb: cancel, at: 1.004}
  changes:
  - {at: 3.65, room: 4}
  mishaps: {a1.end: fail, a2.end: fail, a4@2.end: fail, z0.end: fail, z1.end: fail, n0@2.end: fail}
  network: pipe
  greeting: hello
  sessions: true
  stamps_acks: true
  is_exact: true
  on_fault: hold
  patience: 4
  is_replayed: false
  has_checkpoints: true
  seed: 22413
a proved retry at the edge, whose failure is heard of a moment late:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 10]
        delay: [0, 2]
        timestamped: true
        outcomes: [x, y]
      a1:
        action: work
        agent: arm
        takes: [1, 1]
        delay: 0
        retry: {max: 1, wait: 1, proved: true}
        repeatable: true
        when:
          a0: [x]
        after:
          a0: [0, inf]
      a2:
        action: work
        agent: arm
        takes: [1, 1]
        delay: [0, 2]
        start_after: 2
        timestamped: true
        lossy: true
        confirmed: false
        when:
          a0: [done]
      a3:
        action: work
        agent: oven
        takes: [1, 2]
        delay: never
        when:
          a0: [x]
        after:
          a0: [0, inf]
      a4:
        action: work
        takes: [1, 1]
        delay: [0, 2]
        confirmed: true
        retry: {max: 2, wait: 1}
        after:
          a2: [1, inf]
        on_stale: fail
      z0:
        action: work
        agent: oven
        takes: [1, 1]
        delay: 0
        retry: 2
        repeatable: true
        after:
          a1: [0, inf]
          a0: [0, inf]
          a3: [0, 1]
        always: true
      z1:
        action: work
        takes: [2, 2]
        delay: 0
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        always: true
  orders:
  - {verb: look, at: 4.004}
  mishaps: {a1.end: doubt}
  network: mqtt3
  stamps_acks: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 39459
an owed step wants the unit of a step that has failed:
  plan:
    jitter: 1
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
        stops_in: 1.5
      oven: {acks: true, delay: 0, stops_in: 3}
    resources: {tool: 1, lift: 2}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 6]
        delay: 1
        timeout: 3
      a1:
        action: work
        agent: arm
        lasts: [4, 15]
        after:
          a0: [0, inf]
        uses: [tool]
        when:
          a0: [failed]
      a2:
        action: work
        agent: oven
        takes: [4, 5]
        delay: [0, inf]
        after:
          a1: [0, inf]
          a0: [0, inf]
        uses: [tool, lift]
        start_after: 2
        when:
          a0: [done, failed]
        optional: true
      z0:
        action: work
        agent: arm
        takes: [2, 5]
        delay: [0, 2]
        confirmed: true
        retry: 1
        uses: [tool]
        on_stale: fail
        after:
          a0: [0, inf]
          a2: [0, inf]
        always: true
  troubles:
  - {kind: cut, at: 5, length: 0.05, agent: oven}
  orders:
  - {verb: skip, at: 1.782}
  changes:
  - {at: 4.61, room: 40}
  mishaps: {a1.end: fail, a0.end: fail, a0@2.end: doubt}
  network: mqtt3
  worlds: two
  greeting: hello
  on_fault: skip
  is_replayed: false
  seed: 58228
a policy's answer is awaited at a crash, and a change is waiting at the resume:
  plan:
    jitter: 1
    eager: true
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0, stops_in: 3}
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, inf]
        delay: [0, 2]
        timestamped: true
        timeout: 2
        end_by: 5
      a2:
        action: work
        agent: oven
        takes: [2, 3]
        delay: [0, 2]
        confirmed: true
        after:
          a0: [0, inf]
        start_after: 2
        when:
          a0: [done]
        end_by: 9
      a3:
        action: work
        takes: [0, 3]
        delay: never
        after:
          a2: [1, inf]
      a4:
        action: work
        agent: arm
        lasts: [0, 1]
        after:
          a0: [0, inf]
        start_after: 2
        optional: true
      a5:
        action: work
        agent: arm
        takes: [0, 8]
        delay: 1
        retry: 1
      z0:
        action: work
        takes: [1, 9]
        delay: [1, 3]
        after:
          a5: [0, 2]
        on_stale: fail
        always: {once: a5}
  troubles:
  - {kind: kill, at: 8.0015, length: 3, agent: oven, cuts_power: true}
  - {kind: duplicate, at: 3.691, length: 1.5, agent: arm, acts: 1, tears: true}
  - {kind: kill, at: 4.0015, length: 15, agent: arm, acts: 3, tears: true, cuts_power: true}
  orders:
  - {verb: retry, at: 8.5}
  - {verb: look, at: 1}
  changes:
  - {at: 5, room: 40}
  - {at: 1.5, room: 40}
  mishaps: {a0@2.end: hurry, a2.end: doubt, z0.end: doubt, n0@2.end: fail}
  network: pipe
  greeting: null
  acknowledges: true
  lateness: 0.025
  on_fault: function
  patience: 4
  is_replayed: false
  has_checkpoints: true
  seed: 84746
an owed step can be set after the failure of its input:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0.5}
      oven:
        acks: false
        delay: [0, 1]
        stops_in: 0.5
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 1]
        delay: [0, 5]
        outcomes: [x, y]
      a1:
        action: work
        takes: [1, 2]
        delay: 1
        after:
          a0: [0, inf]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
        when:
          a0: [done]
      a2:
        action: work
        agent: arm
        lasts: [1, 24]
        stops_in: 1
        retry: {max: 2, wait: 1}
        after:
          a0: [0, inf]
          a1: [1, inf]
        end_by: 11
      a3:
        takes: [1, 6]
        manual: GO?
        after:
          a1: [1, inf]
        on_fault: hold
      a5:
        action: work
        lasts: [0, 11]
        retry: {max: 2, wait: 1}
        when:
          a0: [done, failed]
        after:
          a0: [0, inf]
      z1:
        action: work
        agent: oven
        lasts: [1, 4]
        stops_in: 1
        retry: 1
        on_fault: skip
        after:
          a0: [0, 14]
          a3: [0, inf]
          a5: [0, inf]
        inputs: {result: a0}
        always: true
  orders:
  - {verb: look, at: 8.771}
  - {verb: cancel, at: 5.0015}
  changes:
  - {at: 1.004}
  mishaps: {a1.end: fail, a1@2.end: fail, a3.end: fail, n0.end: fail, a0.end: doubt, a0@2.end: fail}
  network: pipe
  worlds: two
  stamps_acks: true
  is_exact: true
  on_fault: function
  is_replayed: false
  seed: 25997
a timed step whose end an abort holds is ended at its longest:
  plan:
    jitter: 0.5
    eager: true
    agents:
      arm:
        acks: true
        delay: [0, 1]
      oven:
        acks: true
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 4]
        delay: [1, 3]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: arm
        takes: [0, 8]
        delay: [0, 2]
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        timestamped: true
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
        when:
          a0: [x]
        optional: true
      a2:
        action: work
        agent: arm
        lasts: [1, 24]
        after:
          a0: [0, inf]
      a3:
        action: work
        agent: oven
        lasts: [1, 4]
        retry: {max: 2, wait: 1}
        after:
          a1: [0, inf]
        start_after: 2
        when:
          a1: [y]
      a4:
        action: work
        agent: arm
        lasts: [2, 6]
        stops_in: 1.5
        retry: {max: 1, wait: 1, proved: true}
        after:
          a3: [0, inf]
        repeatable: false
        when:
          a3: [done]
      a6:
        action: work
        lasts: [1, 12]
        after:
          a4: [1, inf]
          a2: [1, inf]
          a1: [0, inf]
        retry: {max: 2, wait: 0, proved: true}
        repeatable: true
        when:
          a1: [failed]
      z0:
        action: work
        agent: arm
        takes: [1, 9]
        delay: 1
        after:
          a3: [0, inf]
          a2: [0, inf]
          a4: [0, 0]
        always: true
      z1:
        action: work
        agent: arm
        lasts: [1, 2]
        retry: 1
        after:
          a2: [0, inf]
        start_after: 2
        always: true
  orders:
  - {verb: cancel, at: 8}
  network: pipe
  worlds: two
  greeting: null
  stamps_acks: true
  is_exact: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 44389
a step that a change adds follows the heir of a handler:
  plan:
    jitter: 0.5
    eager: true
    agents:
      arm: {acks: false, delay: 0.5}
      oven: {acks: false, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, inf]
        delay: 0
        timeout: 5
        end_by: 5
      a1:
        action: work
        agent: oven
        takes: [0, 3]
        delay: 0
        retry: 1
        on_stale: fail
        when:
          a0: [failed]
      a3:
        action: work
        agent: arm
        takes: [1, inf]
        delay: 0
        start_after: 2
        timeout: 2
        outcomes: [x, y, z]
        when:
          a1: [done]
        after:
          a1: [0, inf]
      a5:
        action: work
        agent: oven
        lasts: [1, 4]
        stops_in: 1.5
        after:
          a1: [0, 0]
        when:
          a3: [failed]
        optional: true
      z0:
        action: work
        agent: arm
        takes: [1, 2]
        delay: [1, 3]
        retry: {max: 2, wait: 1}
        after:
          a3: [0, inf]
        on_fault: continue
        inputs: {result: a3}
        always: true
  troubles:
  - {kind: reboot, at: 5, length: 15, agent: oven, acts: 2}
  - {kind: cut, at: 2.934, length: 0.05, agent: oven, acts: 5, tears: true}
  - {kind: refuse, at: 3.004, length: 1.5, agent: arm, tears: true}
  orders:
  - {verb: skip, at: 3.0015}
  - {verb: confirm, at: 8}
  changes:
  - {at: 6, room: 40, adds_a_branch: true}
  mishaps: {a1@2.end: hurry, z0.end: doubt, a3.end: fail}
  network: mqtt3
  worlds: routed
  one_robot: true
  sessions: true
  on_fault: skip
  is_replayed: false
  seed: 44670
a retried attempt that was never acked leaves no doubt:
  plan:
    jitter: 0.5
    eager: true
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven: {acks: true, delay: 0.5, stops_in: 2.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 10]
        delay: [0, 2]
        confirmed: true
        outcomes: [x, y]
      a3:
        action: work
        takes: [0, 0]
        delay: 1
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        start_after: 2
        when:
          a0: [done, x]
      a4:
        action: work
        agent: oven
        takes: [2, 3]
        delay: 0
        after:
          a0: [0, inf]
          a3: [0, inf]
        retry: {max: 2, wait: 0, proved: true}
        repeatable: true
        optional: true
      a5:
        action: work
        agent: oven
        takes: [0, 0]
        delay: 0
        after:
          a4: [1, inf]
          a3: [0, inf]
          a0: [0, inf]
        on_fault: hold
        outcomes: [x, y, z]
        retry: {max: 1, wait: 0, proved: true}
        repeatable: false
        when:
          a0: [done]
        optional: true
  mishaps: {a4@2.end: fail, a5.end: fail}
  network: mqtt3
  greeting: hello
  stamps_acks: true
  lateness: 0.025
  on_fault: skip
  is_replayed: false
  seed: 50469
a report whose timeout a crash put off cuts no gap short:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: false, delay: 0.5}
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 5]
        delay: [0, 2]
        timeout: 2
        outcomes: [x, y]
      a4:
        action: work
        agent: oven
        takes: [0, 0]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: {max: 2, wait: 1}
        on_stale: fail
        when:
          a0: [failed]
        after:
          a0: [0, inf]
      a5:
        action: work
        agent: oven
        takes: [4, inf]
        delay: 1
        after:
          a0: [1, inf]
        timeout: 8
        outcomes: [x, y, z]
        when:
          a0: [x]
  troubles:
  - {kind: kill, at: 3.118, length: 2, agent: arm, tears: true}
  orders:
  - {verb: look, at: 1}
  changes:
  - {at: 3.118}
  - {at: 8.157, room: 8}
  - {at: 2.0015, room: 8}
  mishaps: {n0.end: fail, n1.end: fail, a0@2.end: fail}
  network: pipe
  worlds: two
  greeting: null
  is_exact: true
  on_fault: skip
  patience: 4
  is_replayed: false
  seed: 56634
an abort that can come between two owed steps is not called safe:
  plan:
    jitter: 0.5
    eager: true
    agents:
      arm: {acks: false, delay: 0}
      oven:
        acks: false
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 2]
        delay: 0
        lossy: true
        confirmed: false
      a1:
        action: work
        agent: arm
        lasts: [2, 3]
        retry: {max: 2, wait: 1}
        on_fault: hold
      a2:
        action: work
        agent: oven
        takes: [1, 1]
        delay: [0, 2]
        after:
          a1: [1, inf]
        on_stale: fail
        lossy: true
        confirmed: false
        end_by: 8
      z0:
        action: work
        agent: arm
        lasts: [4, 7]
        retry: 1
        after:
          a1: [0, inf]
        always: true
      z1:
        action: work
        agent: oven
        lasts: [1, 7]
        after:
          z0: [0, inf]
          a1: [0, inf]
          a2: [0, 1]
        always: {once: z0}
  orders:
  - {verb: cancel, at: 8}
  network: pipe
  greeting: hello
  stamps_acks: true
  is_exact: true
  on_fault: continue
  is_replayed: false
  seed: 77862
a lossy step that was confirmed and then failed has not run its course:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
      oven: {acks: true, delay: 0.5, stops_in: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 4]
        delay: 0
        lossy: true
        confirmed: false
        end_by: 4
      a1:
        action: work
        agent: arm
        takes: [2, 3]
        delay: 1
        retry: 1
        during: [a0]
        outcomes: [x, y]
      a2:
        action: work
        agent: oven
        lasts: [1, 9]
        after:
          a1: [0, inf]
        when:
          a1: [y]
        optional: true
      z0:
        action: work
        agent: arm
        takes: [1, 9]
        delay: [0, 5]
        retry: 1
        after:
          a1: [0, inf]
        start_after: 2
        always: true
  troubles:
  - {kind: detach, at: 4.0015, length: 3, agent: oven, acts: 1, tears: true}
  - {kind: pause, at: 1.004, length: 1.5, agent: arm, acts: 5, tears: true}
  - {kind: reboot, at: 4, length: 15, agent: oven, acts: 5, tears: true}
  - {kind: stall, at: 5, length: 3, agent: arm, acts: 1, tears: true}
  - {kind: drop commands, at: 3.004, length: 3, agent: oven, acts: 1, tears: true}
  orders:
  - {verb: confirm, at: 1.004}
  - {verb: look, at: 0.004}
  changes:
  - {at: 0.0015, room: 40}
  - {at: 1, room: 40}
  mishaps: {a0.end: doubt}
  stamps_acks: true
  on_fault: continue
  is_replayed: false
  has_checkpoints: true
  seed: 83212
in an abort the unit of a failed owed step passes on once that has stopped:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 2}
      oven: {acks: true, delay: 0}
    resources: {tool: 1, lift: 2}
    activities:
      a0:
        agent: arm
        action: work
        takes: [4, 5]
        delay: 0
        outcomes: [x, y]
      a1:
        takes: [1, 6]
        manual: GO?
        after:
          a0: [1, inf]
        uses: [tool]
      a2:
        action: work
        agent: oven
        takes: [2, 5]
        delay: 0
        retry: 1
        after:
          a0: [1, inf]
      z0:
        action: work
        agent: oven
        takes: [0, 3]
        delay: [0, 2]
        retry: 1
        after:
          a1: [0, inf]
        uses: [tool]
        on_fault: abort
        always: true
      z1:
        action: work
        agent: oven
        takes: [1, 9]
        delay: 1
        retry: 2
        repeatable: true
        after:
          a1: [0, inf]
          z0: [0, inf]
          a2: [0, inf]
        uses: [tool]
        on_fault: hold
        always: true
  troubles:
  - {kind: robot's pause, at: 6.5, length: 0.05, agent: oven, acts: 2, tears: true}
  - {kind: away, at: 3.5, length: 0.7, agent: arm, tears: true}
  orders:
  - {verb: cancel, at: 2}
  mishaps: {a0@2.end: hurry, a2@2.end: fail, z0.end: doubt, n0.end: hurry, n1@2.end: fail}
  network: pipe
  worlds: routed
  stamps_acks: true
  lateness: 0.025
  patience: 4
  seed: 86228
an open option does not show that a command cannot have gone in a power cut:
  plan:
    jitter: 1
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
        stops_in: 3
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, 3]
        delay: 0
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a2:
        action: work
        agent: oven
        lasts: [2, 13]
        after:
          a0: [0, inf]
        when:
          a0: [done, failed]
        optional: true
      a4:
        action: work
        agent: oven
        lasts: [0, 20]
        stops_in: 2
        when:
          a0: [done]
      a6:
        action: work
        lasts: [1, 5]
        retry: 1
        after:
          a2: [0, 0]
        optional: true
  troubles:
  - {kind: kill, at: 4.5, length: 3, agent: arm, acts: 3, tears: true, cuts_power: true}
  orders:
  - {verb: retry, at: 2.5}
  - {verb: confirm, at: 12.0015}
  changes:
  - {at: 12.004, room: 40}
  - {at: 1.5, room: 40}
  network: pipe
  sessions: true
  lateness: 0.025
  on_fault: skip
  patience: 4
  is_replayed: false
  has_checkpoints: true
  seed: 88016
the silence of a step that may have ended before a power cut promises nothing:
  plan:
    jitter: 1
    eager: true
    agents:
      arm:
        acks: false
        delay: [0, 1]
        stops_in: 3
      oven:
        acks: true
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 9]
        delay: [1, 3]
        outcomes: [x, y]
      a1:
        action: work
        agent: oven
        lasts: [4, 4]
        stops_in: 2
        after:
          a0: [1, inf]
        when:
          a0: [failed]
        optional: true
      a2:
        action: work
        agent: arm
        takes: [0, 1]
        delay: 0
        retry: 2
        repeatable: true
        when:
          a0: [failed]
        after:
          a0: [0, inf]
      a3:
        action: work
        agent: oven
        takes: [4, 7]
        delay: [1, 3]
        outcomes: [x, y, z]
        lossy: true
        confirmed: false
        if_silent: y
        when:
          a1: [failed]
        after:
          a1: [0, inf]
        optional: true
        end_by: 0
      a5:
        action: work
        agent: oven
        takes: [0, 0]
        delay: [0, 5]
        start_after: 2
        when:
          a0: [done, failed]
        after:
          a0: [0, 4]
    constraints:
    - {from: a1.end, to: a5.start, min: 0}
  troubles:
  - {kind: kill, at: 0.0015, length: 15, agent: oven, cuts_power: true}
  - {kind: stall, at: 12, length: 3, agent: oven, acts: 1, tears: true}
  - {kind: robot's pause, at: 2.004, length: 70, agent: arm, acts: 1, tears: true}
  mishaps: {a2.end: fail, a1@2.end: fail}
  worlds: two
  greeting: hello
  on_fault: function
  patience: 4
  is_replayed: false
  has_checkpoints: true
  seed: 98626
work that moves to another member comes before what follows it, even while both must wait:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 1.5}
      oven:
        acks: true
        delay: [0, 1]
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        lasts: [4, 17]
        retry: {max: 2, wait: 1}
        agent: any
      p.1:
        action: work
        agent: any
        takes:
          arm: [0, 3]
          oven: [2, 5]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: {max: 2, wait: 1}
        after:
          p.0: [0, 12]
      q.0:
        action: work
        agent: any
        takes: [1, 4]
        delay: [1, 3]
        on_stale: fail
      q.1:
        action: work
        agent: arm
        takes: [2, 5]
        delay: [0, 5]
        retry: {max: 2, wait: 1}
        uses: {tool: 1, clamps: 2}
        after:
          q.0: [0, 6]
      r.0:
        action: work
        agent: any
        takes:
          arm: [1, 9]
          oven: [2, 3]
        delay: 0
        retry: 1
      r.1:
        action: work
        agent: any
        lasts: [2, 10]
        retry: 1
        on_stale: fail
        after:
          r.0: [0, 6]
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: lift, from: q.0, to: q.1}
  troubles:
  - {kind: cut, at: 2.25, length: 40, agent: arm}
  orders:
  - {verb: withdraw, at: 2.417, step: oven}
  - {verb: restore, at: 102.417, step: oven}
  network: pipe
  stamps_acks: true
  acknowledges: true
  on_fault: skip
  is_replayed: false
  seed: 10967
a member is not withdrawn if the other would then wait for itself:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0.5}
      oven: {acks: false, delay: 0.5, stops_in: 1.5}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes:
          arm: [1, 1]
          oven: [4, 4]
        delay: 0
        uses: [tool, lift]
      p.1:
        action: work
        agent: any
        takes:
          arm: [4, 7]
          oven: [1, 4]
        delay: 0
        uses: [tool, lift]
        on_stale: fail
        after:
          p.0: [0, 6]
      q.0:
        action: work
        agent: any
        takes: [1, 1]
        delay: [0, 2]
        confirmed: true
        uses: [tool]
        on_fault: continue
      q.1:
        action: work
        agent: any
        lasts: [1, 9]
        retry: 2
        repeatable: true
        after:
          q.0: [0, inf]
      r.0:
        action: work
        agent: any
        takes: [4, 7]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        uses: [tool]
        on_fault: abort
      r.1:
        action: work
        agent: any
        takes: [2, 2]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        uses: [tool]
        on_fault: skip
        after:
          r.0: [0, 12]
        end_by: 20
    holds:
    - {resource: any, from: p.0, to: p.1}
    - {resource: lift, from: q.0, to: q.1}
    - {resource: any, from: q.0, to: q.1}
    - {resource: lift, from: r.0, to: r.1}
  troubles:
  - {kind: drop commands, at: 6.684, length: 15, agent: oven, acts: 2, tears: true}
  orders:
  - {verb: withdraw, at: 6.004, step: oven}
  - {verb: restore, at: 7.004, step: oven}
  changes:
  - {at: 2.0015, room: 40}
  mishaps: {p.0.end: hurry}
  greeting: null
  one_robot: true
  stamps_acks: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 28065
a failed step keeps its member from work that could be given to it later:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 1.5}
      oven: {acks: false, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes: [4, 4]
        delay: [0, 5]
        retry: {max: 2, wait: 1}
        uses: [tool]
        on_fault: hold
      p.1:
        action: work
        agent: any
        lasts: [1, 10]
        retry: 1
        on_fault: continue
        after:
          p.0: [0, 12]
        end_by: 20
      q.0:
        action: work
        agent: any
        takes: [1, 4]
        delay: 0
        on_fault: skip
      q.1:
        action: work
        agent: any
        lasts: [0, 5]
        stops_in: 2
        after:
          q.0: [0, 12]
        end_by: 20
      r.0:
        action: work
        agent: any
        takes: [0, 0]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        uses: [tool]
      r.1:
        action: work
        agent: any
        takes:
          arm: [2, 3]
          oven: [1, 2]
        delay: [0, 2]
        uses: [lift]
        after:
          r.0: [0, 12]
        end_by: 20
    holds:
    - {resource: any, from: p.0, to: p.1}
    - {resource: any, from: r.0, to: r.1}
  orders:
  - {verb: look, at: 1.004}
  - {verb: withdraw, at: 2.673, step: oven}
  - {verb: restore, at: 3.673, step: oven}
  changes:
  - {at: 1}
  mishaps: {q.0.end: fail, r.1.end: fail, r.1@2.end: fail}
  network: pipe
  greeting: null
  is_exact: true
  on_fault: continue
  patience: 4
  is_replayed: false
  seed: 36473
a hold of a member that loses its first step is kept for its last:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0.5}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        lasts: [2, 27]
        uses: [tool]
      p.1:
        action: work
        agent: any
        lasts: [4, 30]
        after:
          p.0: [0, 6]
        uses: {clamps: 1}
      q.0:
        action: work
        agent: any
        lasts: [4, 15]
        retry: 2
        repeatable: true
        uses: [lift]
      q.1:
        action: work
        agent: any
        lasts: [4, 12]
        retry: {max: 2, wait: 1}
        after:
          q.0: [0, inf]
        end_by: 40
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: q.0, to: q.1}
  troubles:
  - {kind: kill, at: 3, agent: oven, tears: true, cuts_power: true}
  changes:
  - {at: 3, room: 8}
  - {at: 2, room: 4}
  network: pipe
  worlds: routed
  greeting: hello
  one_robot: true
  on_fault: hold
  is_replayed: false
  has_checkpoints: true
  seed: 11865
each unit of an amount waits for the stop of a step that was dropped:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: false, delay: 0, stops_in: 3}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        lasts: [0, 28]
        retry: {max: 2, wait: 1}
        uses: [tool]
        on_fault: continue
      p.1:
        action: work
        agent: any
        takes: [4, 12]
        delay: [1, 3]
        after:
          p.0: [0, inf]
        uses: {clamps: 2}
        end_by: 20
      q.0:
        action: work
        agent: any
        takes: [4, 12]
        delay: [1, 3]
        retry: 2
        repeatable: true
        uses: {clamps: 2}
      q.1:
        action: work
        agent: any
        lasts: [1, 26]
        stops_in: 2
        retry: 1
        after:
          q.0: [0, inf]
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: p.0, to: p.1}
    - {resource: any, from: q.0, to: q.1}
  troubles:
  - {kind: kill, at: 6, length: 0.7, agent: oven, acts: 2, tears: true}
  orders:
  - {verb: withdraw, at: 12.5, step: arm}
  - {verb: restore, at: 17.5, step: arm}
  changes:
  - {at: 5.567, room: 40}
  network: mqtt3
  sessions: true
  stamps_acks: true
  on_fault: continue
  is_replayed: false
  seed: 59270
force does not put a step during a hold of its own agent:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
        stops_in: 2.5
      oven: {acks: false, delay: 0, stops_in: 2.5}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        takes:
          arm: [0, 3]
          oven: [1, 9]
        delay: [0, 2]
        retry: {max: 2, wait: 1}
        agent: any
      p.1:
        action: work
        agent: any
        lasts: [0, 25]
        retry: 2
        repeatable: true
        uses: [tool]
        after:
          p.0: [0, 12]
        end_by: 20
      q.0:
        action: work
        agent: any
        lasts: [1, 27]
        uses: [lift]
        on_fault: skip
      q.1:
        action: work
        agent: oven
        lasts: [1, 6]
        retry: 1
        after:
          q.0: [0, inf]
    holds:
    - {resource: any, from: p.0, to: p.1}
  troubles:
  - {kind: kill, at: 0.078, length: 1.5, agent: arm, acts: 5, tears: true}
  changes:
  - {at: 2.5, force: true, room: 40}
  - {at: 6.004, room: 40}
  mishaps: {q.0.end: doubt}
  greeting: hello
  one_robot: true
  sessions: true
  stamps_acks: true
  on_fault: skip
  is_replayed: false
  has_checkpoints: true
  seed: 68867
an end that is lost during an abort keeps its unit from an owed step:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
        stops_in: 0.5
      oven:
        acks: true
        delay: [0, 1]
    resources: {tool: 1, lift: 2}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 1]
        delay: [0, 2]
        timestamped: true
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a2:
        action: work
        agent: oven
        lasts: [1, 4]
        retry: {max: 2, wait: 1}
        after:
          a0: [0, inf]
        uses: [tool, lift]
        optional: true
      z0:
        action: work
        lasts: [1, 12]
        stops_in: 1
        after:
          a0: [0, inf]
          a2: [0, inf]
        uses: [lift]
        on_fault: hold
        always: true
  troubles:
  - {kind: delay commands, at: 2.004, length: 70, agent: oven, acts: 1, tears: true}
  orders:
  - {verb: retry, at: 8}
  - {verb: cancel, at: 3}
  changes:
  - {at: 3.004, room: 4}
  worlds: routed
  on_fault: skip
  patience: 4
  stay_open: true
  is_replayed: false
  seed: 49261
a start that may have gone is not sent again to a robot that has restarted:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 2}
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 10]
        delay: [0, inf]
      a1:
        action: work
        takes: [0, 1]
        delay: [0, 2]
        confirmed: true
        after:
          a0: [0, inf]
      a2:
        action: work
        lasts: [1, 2]
        retry: {max: 2, wait: 1}
        after:
          a1: [1, inf]
      a4:
        action: work
        agent: arm
        lasts: [4, 8]
        retry: 2
        repeatable: true
        after:
          a0: [1, inf]
    events: [e3]
    constraints:
    - {from: a1.end, to: e3, min: 0}
    - {from: a2.end, to: e3, min: 3}
    contingent:
    - {from: e3, to: l3-1, min: 1, max: 4}
    - from: l3-1
      to: l3-0
      min: 4
      max: 12
      delay: [0, 2]
      timestamped: true
  troubles:
  - {kind: kill, at: 2.0015, length: 3, agent: oven, acts: 5, cuts_power: true}
  - {kind: reboot, at: 8.507, length: 1.5, agent: arm, acts: 2, tears: true}
  orders:
  - {verb: look, at: 0.004}
  changes:
  - {at: 1.004, room: 40}
  - {at: 12.0015, force: true, room: 40}
  network: pipe
  stamps_acks: true
  acknowledges: true
  lateness: 0.025
  on_fault: hold
  is_replayed: false
  seed: 39960
in an abort, an owed step that fails under continue is given up before its unit passes on:
  plan:
    jitter: 1
    eager: true
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven:
        acks: false
        delay: [0, 1]
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: p.0, to: p.1}
    jobs:
      p: {always: true}
      q: {always: true}
    activities:
      a0:
        action: work
        takes: [1, 4]
        delay: 0
        outcomes: [x, y]
      p.0:
        action: work
        agent: any
        takes:
          arm: [2, 5]
          oven: [2, 5]
        delay: 0
        retry: 2
        repeatable: true
        outcomes: [x, y]
        timestamped: false
        always: true
      p.1:
        action: work
        agent: any
        takes:
          arm: [0, 0]
          oven: [1, 9]
        delay: [0, 5]
        retry: 2
        repeatable: true
        uses: {tool: 1, clamps: 1}
        on_stale: fail
        after:
          p.0: [0, inf]
        always: true
      p.2:
        action: work
        agent: any
        takes: [1, 2]
        delay: 0
        retry: 2
        repeatable: true
        when:
          p.0: [x]
        after:
          p.1: [0, inf]
        always: true
      q.0:
        action: work
        takes: [4, 4]
        delay: 0
        on_fault: continue
        agent: any
        uses: {clamps: 2}
        always: true
      q.1:
        takes: [0, 4]
        manual: GO?
        after:
          q.0: [0, inf]
        outcomes: [x, y]
        always: true
      q.2:
        action: work
        takes:
          arm: [2, 10]
          oven: [4, 5]
        delay: 1
        retry: 1
        agent: any
        when:
          q.1: [failed]
        after:
          q.1: [0, inf]
        always: true
  troubles:
  - {kind: stall, at: 2.0015, length: 15, agent: arm, tears: true}
  - {kind: detach, at: 12.004, length: 15, agent: arm, acts: 2, tears: true}
  - {kind: reboot, at: 2.498, length: 0.05, agent: arm, acts: 1, tears: true}
  - {kind: set clock, at: 8, length: -3600}
  orders:
  - {verb: cancel, at: 6}
  mishaps: {p.1@2.end: fail, q.0.end: fail, q.2@2.end: overrun, n0@2.end: overrun, n1@2.end: fail, q.1.end: fail}
  sessions: true
  stamps_acks: true
  on_fault: continue
  patience: 4
  is_replayed: false
  seed: 46331
A retry leaves a member that is out of service, which is then free for others:
  plan:
    jitter: 1
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
      oven: {acks: false, delay: 0, stops_in: 3}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        lasts: [0, 26]
        uses: [lift]
        on_fault: continue
        agent: any
      p.1:
        action: work
        agent: any
        takes:
          arm: [1, 1]
          oven: [4, 5]
        delay: [1, 3]
        uses: [tool, lift]
        after:
          p.0: [0, inf]
      q.0:
        action: work
        agent: any
        lasts: [1, 9]
        stops_in: 2
        retry: {max: 2, wait: 1}
        uses: {clamps: 2}
      q.1:
        action: work
        agent: any
        takes: [1, 2]
        delay: [0, 2]
        confirmed: true
        retry: 2
        repeatable: true
        after:
          q.0: [0, inf]
      r.0:
        action: work
        takes: [4, 4]
        delay: 0
        retry: 2
        repeatable: true
        agent: any
      r.1:
        action: work
        agent: any
        lasts: [1, 10]
        stops_in: 2
        retry: 2
        repeatable: true
        on_stale: fail
        after:
          r.0: [0, 12]
    holds:
    - {resource: any, from: p.0, to: p.1}
    - {resource: any, from: q.0, to: q.1}
  orders:
  - {verb: look, at: 1.0015}
  - {verb: withdraw, at: 1.0015, step: oven}
  - {verb: restore, at: 6.0015, step: oven}
  changes:
  - {at: 8.004, room: 16}
  - {at: 8.0015, room: 16}
  - {at: 5.0015}
  mishaps: {p.1.end: fail, q.0.end: fail, q.0@2.end: fail, q.1.end: fail, r.1@2.end: fail}
  network: pipe
  worlds: two
  sessions: true
  is_exact: true
  on_fault: skip
  seed: 111474
A whole plan does not take its member from a step that is still stopping:
  plan:
    jitter: 1
    eager: true
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: false, delay: 0.5}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        lasts: [1, 10]
        retry: 2
        repeatable: true
        uses: [tool, lift]
      p.1:
        action: work
        agent: any
        lasts: [2, 28]
        stops_in: 2
        retry: 1
        after:
          p.0: [0, 12]
      q.0:
        action: work
        takes: [1, 2]
        delay: 0
        uses: [lift]
      q.1:
        takes: [0, 4]
        manual: GO?
        uses: [tool, lift]
        after:
          q.0: [0, 12]
      r.0:
        action: work
        agent: any
        takes:
          arm: [4, 7]
          oven: [1, 1]
        delay: [0, 5]
        uses: {tool: 1, lift: 1, clamps: 2}
      r.1:
        action: work
        takes:
          arm: [4, 7]
          oven: [1, 9]
        delay: 0
        retry: {max: 2, wait: 1}
        uses: {tool: 1, clamps: 1}
        on_stale: fail
        after:
          r.0: [0, inf]
        agent: any
      s.0:
        action: work
        agent: arm
        takes: [0, 1]
        delay: [0, inf]
        retry: 2
        repeatable: true
      s.1:
        action: work
        agent: any
        takes:
          arm: [4, 12]
          oven: [4, 12]
        delay: [0, 2]
        confirmed: true
        retry: {max: 2, wait: 1}
        uses: [tool, lift]
        on_stale: fail
        after:
          s.0: [0, 6]
        end_by: 40
    holds:
    - {resource: any, from: p.0, to: p.1}
    - {resource: any, from: r.0, to: r.1}
  changes:
  - {at: 0.004, room: 16}
  - {at: 6.004, room: 4}
  - {at: 3.5, room: 4}
  network: pipe
  is_exact: true
  on_fault: skip
  patience: 4
  is_replayed: false
  seed: 138472
An open run is not idle while a step is still stopping:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: true, delay: 0, stops_in: 1.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 3]
        delay: never
      a1:
        action: work
        agent: arm
        lasts: [4, 32]
        retry: {max: 2, wait: 1}
      a2:
        action: work
        agent: arm
        lasts: [1, 24]
        retry: {max: 2, wait: 1}
        during: [a1]
        on_stale: fail
        end_by: 4
      a3:
        action: work
        agent: arm
        takes: [0, 0]
        delay: [0, 2]
        confirmed: true
        retry: {max: 2, wait: 1}
        after:
          a2: [0, inf]
      a4:
        action: work
        takes: [1, 1]
        delay: 0
        retry: 2
        repeatable: true
    constraints:
    - {from: a1.start, to: a2.end, min: 0}
    - {from: a2.end, to: a4.end, min: 0}
  orders:
  - {verb: look, at: 4.297}
  - {verb: retry, at: 5.0015}
  mishaps: {a2.end: doubt, n0@2.end: fail}
  worlds: two
  greeting: null
  stamps_acks: true
  lateness: 0.025
  on_fault: continue
  stay_open: true
  is_replayed: false
  seed: 2714
A member that a retry has left is free once it is restored, though the retry has not begun:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: false, delay: 0, stops_in: 0.5}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes: [1, 1]
        delay: [0, 2]
        retry: {max: 2, wait: 1}
      p.1:
        action: work
        agent: any
        lasts: [1, 27]
        uses: [tool]
        on_fault: continue
        after:
          p.0: [0, inf]
      q.0:
        action: work
        agent: oven
        takes: [1, 4]
        delay: 0
        uses: [tool]
      q.1:
        action: work
        agent: oven
        takes: [4, 7]
        delay: 0
        uses: [lift]
        after:
          q.0: [0, inf]
        end_by: 40
      r.0:
        action: work
        agent: any
        takes: [1, 4]
        delay: [0, 2]
        timestamped: true
        retry: {max: 2, wait: 1}
        uses: {lift: 1, clamps: 2}
      r.1:
        action: work
        agent: any
        lasts: [1, 34]
        stops_in: 1
        retry: {max: 2, wait: 1}
        uses: [tool]
        after:
          r.0: [0, 6]
    holds:
    - {resource: any, from: p.0, to: p.1}
    - {resource: any, from: r.0, to: r.1}
  troubles:
  - {kind: kill, at: 12, length: 7, agent: arm, cuts_power: true}
  orders:
  - {verb: fail, at: 12.5}
  - {verb: withdraw, at: 1.762, step: arm}
  - {verb: restore, at: 2.762, step: arm}
  mishaps: {p.0@2.end: doubt, q.0.end: hurry, r.0.end: fail}
  greeting: null
  one_robot: true
  stamps_acks: true
  on_fault: hold
  patience: 4
  is_replayed: false
  seed: 90772
Why names the lost stop that a clean-up waited for:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0.5, stops_in: 3}
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 1]
        delay: [0, 2]
        timestamped: true
        outcomes: [x, y]
      a1:
        action: work
        agent: oven
        takes: [0, 8]
        delay: [1, 3]
        retry: {max: 2, wait: 1}
        after:
          a0: [0, inf]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
        when:
          a0: [y]
        end_by: 13
      a2:
        action: work
        agent: oven
        lasts: [2, 5]
        retry: {max: 2, wait: 0, proved: true}
        repeatable: true
        start_after: 2
        end_by: 14
      z0:
        action: work
        takes: [2, 2]
        delay: [1, 3]
        after:
          a1: [0, inf]
          a2: [0, inf]
          a0: [0, inf]
        always: true
        end_by: 17
  troubles:
  - {kind: delay commands, at: 4.0015, length: 3, agent: oven, acts: 3}
  mishaps: {a2@2.end: doubt}
  network: mqtt3
  worlds: routed
  lateness: 0.025
  on_fault: function
  patience: 4
  seed: 68420
a retry keeps its member ahead of the retry of a step that a power cut left in doubt:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes:
          arm: [1, 1]
          oven: [0, 1]
        delay: [1, 3]
        retry: 2
        repeatable: true
        uses: {tool: 1, clamps: 1}
      p.1:
        action: work
        agent: arm
        takes: [1, 4]
        delay: 0
        retry: 2
        repeatable: true
        uses: {tool: 1, clamps: 2}
        after:
          p.0: [0, 6]
        end_by: 20
      q.0:
        action: work
        agent: any
        takes:
          arm: [2, 2]
          oven: [0, 3]
        delay: [0, 2]
        on_stale: fail
      q.1:
        action: work
        takes: [1, 1]
        delay: 1
        retry: {max: 2, wait: 1}
        uses: [tool]
        after:
          q.0: [0, 12]
        agent: any
      r.0:
        action: work
        agent: any
        takes:
          arm: [2, 10]
          oven: [4, 7]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: 2
        repeatable: true
        uses: {clamps: 1}
      r.1:
        action: work
        agent: arm
        lasts: [0, 9]
        after:
          r.0: [0, 12]
        uses: {clamps: 2}
        end_by: 40
    holds:
    - {resource: lift, from: p.0, to: p.1}
  troubles:
  - {kind: kill, at: 4, length: 1.5, agent: oven, acts: 1, tears: true, cuts_power: true}
  changes:
  - {at: 0, room: 40}
  mishaps: {p.1@2.end: fail, q.0.end: fail, q.1.end: fail, q.1@2.end: fail, n1@2.end: hurry}
  worlds: routed
  greeting: hello
  one_robot: true
  acknowledges: true
  on_fault: skip
  is_replayed: false
  seed: 160971
a hold outlives the drop of a last step that a power cut left in doubt:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
        stops_in: 1.0
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        lasts: [0, 13]
        retry: 1
        uses: {clamps: 2}
      p.1:
        action: work
        agent: any
        lasts: [1, 9]
        retry: 1
        after:
          p.0: [0, 12]
        end_by: 40
      q.0:
        action: work
        agent: any
        takes:
          arm: [2, 3]
          oven: [2, 10]
        delay: [0, 5]
        retry: 2
        repeatable: true
      q.1:
        action: work
        agent: any
        takes: [0, 1]
        delay: 1
        uses: {tool: 1, clamps: 2}
        on_fault: continue
        after:
          q.0: [0, 12]
        end_by: 20
      r.0:
        action: work
        agent: any
        lasts: [0, 25]
        stops_in: 1.5
        retry: 2
        repeatable: true
        uses: [lift]
      r.1:
        takes: [0, 4]
        manual: GO?
        uses: [lift]
        after:
          r.0: [0, 12]
      s.0:
        action: work
        takes: [1, 1]
        delay: 0
        retry: 1
        uses: [tool, lift]
        agent: any
      s.1:
        action: work
        agent: any
        takes:
          arm: [1, 2]
          oven: [4, 7]
        delay: never
        retry: 2
        repeatable: true
        uses: [lift]
        after:
          s.0: [0, 12]
        end_by: 20
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: p.0, to: p.1}
    - {resource: any, from: s.0, to: s.1}
  troubles:
  - {kind: kill, at: 0.229, length: 5, agent: arm, cuts_power: true}
  changes:
  - {at: 0.229, room: 8}
  - {at: 1.5, room: 4}
  mishaps: {p.0@2.end: fail, p.1.end: fail, s.0.end: fail, n0@2.end: fail, n1.end: fail}
  network: pipe
  acknowledges: true
  is_exact: true
  on_fault: continue
  patience: 4
  is_replayed: false
  seed: 165763
a handover comes first among commands that are tied in a circle:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
      oven: {acks: false, delay: 0, stops_in: 0.5}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes: [2, 5]
        delay: [0, 2]
      p.1:
        action: work
        agent: any
        takes: [2, 2]
        delay: never
        uses: [tool, lift]
        after:
          p.0: [0, 12]
        end_by: 40
      q.0:
        action: work
        agent: any
        takes: [2, 10]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        uses: {clamps: 2}
      q.1:
        action: work
        takes:
          arm: [0, 1]
          oven: [0, 8]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        uses: [lift]
        on_stale: fail
        after:
          q.0: [0, inf]
        agent: any
        end_by: 20
    holds:
    - {resource: any, from: p.0, to: p.1}
  troubles:
  - {kind: stall, at: 4.004, length: 3, agent: oven, acts: 1}
  - {kind: freeze, at: 0.0015, length: 1.5, agent: oven, acts: 1, tears: true}
  orders:
  - {verb: fail, at: 1}
  - {verb: retry, at: 4.589}
  changes:
  - {at: 2.029, room: 40}
  - {at: 4.0015, room: 4}
  mishaps: {q.0.end: hurry}
  greeting: null
  sessions: true
  lateness: 0.025
  on_fault: function
  stay_open: true
  is_replayed: false
  seed: 166374
nothing follows on trust an end that went to an agent out of reach:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 1.5}
      oven: {acks: false, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        lasts: [1, 26]
        retry: {max: 2, wait: 1}
        uses: [tool]
        on_stale: fail
      p.1:
        takes: [0, 4]
        manual: GO?
        after:
          p.0: [0, 12]
      q.0:
        action: work
        agent: arm
        takes: [4, 4]
        delay: 0
      q.1:
        takes: [0, 4]
        manual: GO?
        uses: {tool: 1, clamps: 2}
        after:
          q.0: [0, 12]
        end_by: 20
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: lift, from: q.0, to: q.1}
  troubles:
  - {kind: outage, at: 2, length: 7, agent: arm, acts: 5, tears: true}
  - {kind: outage, at: 12.5, length: 0.05, agent: arm, tears: true}
  - {kind: robot's pause, at: 1, length: 0.05, agent: oven, acts: 2, tears: true}
  - {kind: delay news, at: 0, length: 3, agent: arm, acts: 1}
  - {kind: rubbish, at: 5.5, length: 3, agent: oven, acts: 5, tears: true}
  orders:
  - {verb: retry, at: 0.004}
  - {verb: withdraw, at: 4, step: oven}
  - {verb: restore, at: 104, step: oven}
  mishaps: {p.0.end: hurry, p.0@2.end: hurry, p.1@2.end: fail, q.1@2.end: hurry, n0@2.end: hurry}
  worlds: two
  greeting: null
  stamps_acks: true
  on_fault: function
  patience: 4
  is_replayed: false
  seed: 162174
of two steps that have failed with one member, the retry of the first goes first:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: false, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        takes:
          arm: [4, 7]
          oven: [0, 8]
        delay: [1, 3]
        retry: {max: 2, wait: 1}
        uses: [tool]
        agent: any
      p.1:
        takes: [0, 4]
        manual: GO?
        uses: [tool]
        on_stale: fail
        after:
          p.0: [0, 12]
        end_by: 40
      q.0:
        action: work
        agent: arm
        takes: [1, 4]
        delay: [0, inf]
      q.1:
        takes: [0, 4]
        manual: GO?
        on_stale: fail
        after:
          q.0: [0, 12]
      r.0:
        action: work
        takes:
          arm: [2, 2]
          oven: [0, 0]
        delay: 1
        uses: [tool]
        agent: any
      r.1:
        action: work
        agent: any
        lasts: [4, 17]
        retry: 2
        repeatable: true
        uses: [tool]
        after:
          r.0: [0, 12]
        end_by: 20
      s.0:
        action: work
        agent: any
        takes: [0, 1]
        delay: [0, 2]
        timestamped: true
        retry: 1
        on_stale: fail
      s.1:
        action: work
        agent: any
        takes: [1, 4]
        delay: [0, inf]
        retry: 1
        after:
          s.0: [0, 12]
        end_by: 20
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: s.0, to: s.1}
  troubles:
  - {kind: cut, at: 1, length: 3, agent: arm, acts: 1}
  orders:
  - {verb: fail, at: 4.004}
  changes:
  - {at: 0.004, force: true, room: 4}
  mishaps: {p.1.end: overrun, q.0.end: fail, q.0@2.end: fail, s.0@2.end: hurry, s.1.end: hurry, n0.end: fail, n0@2.end: fail,
    n1@2.end: doubt}
  worlds: two
  sessions: true
  stamps_acks: true
  on_fault: skip
  is_replayed: false
  seed: 197578
no step is added during one whose end may have been sent before a power cut:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: true, delay: 0.5, stops_in: 2}
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        lasts: [0, 13]
        uses: {tool: 1, clamps: 2}
        on_fault: abort
      p.1:
        action: work
        agent: any
        lasts: [2, 30]
        retry: {max: 2, wait: 1}
        on_fault: skip
        after:
          p.0: [0, 12]
        uses: {clamps: 2}
        end_by: 20
      q.0:
        action: work
        agent: any
        lasts: [1, 34]
        retry: 1
        on_fault: continue
      q.1:
        action: work
        agent: any
        takes:
          arm: [2, 2]
          oven: [1, 4]
        delay: [1, 3]
        retry: 1
        after:
          q.0: [0, 12]
        uses: {clamps: 2}
      r.0:
        action: work
        agent: any
        lasts: [1, 14]
        retry: {max: 2, wait: 1}
        uses: {lift: 1, clamps: 2}
      r.1:
        action: work
        agent: any
        takes:
          arm: [1, 2]
          oven: [1, 4]
        delay: [0, 2]
        retry: {max: 2, wait: 1}
        on_stale: fail
        after:
          r.0: [0, inf]
        end_by: 20
    holds:
    - {resource: any, from: q.0, to: q.1}
  troubles:
  - {kind: kill, at: 2, length: 2, agent: arm, cuts_power: true}
  changes:
  - {at: 2, room: 16}
  - {at: 2.5}
  - {at: 12.286, room: 16}
  mishaps: {p.0.end: fail, p.1.end: fail, q.0.end: fail, q.0@2.end: fail, q.1@2.end: fail, r.1@2.end: fail, n0.end: fail}
  network: pipe
  greeting: null
  is_exact: true
  on_fault: skip
  patience: 4
  seed: 211372
a reservation whose steps are dropped one by one is kept until the first has stopped:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: false, delay: 0.5, stops_in: 1.0}
      oven:
        acks: false
        delay: [0, 1]
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes:
          arm: [2, 10]
          oven: [1, 1]
        delay: 0
        retry: 2
        repeatable: true
        on_stale: fail
      p.1:
        action: work
        agent: any
        lasts: [1, 14]
        stops_in: 1.5
        retry: 1
        on_fault: hold
        after:
          p.0: [0, inf]
        uses: {clamps: 2}
      q.0:
        action: work
        takes: [2, 5]
        delay: [0, 5]
        retry: {max: 2, wait: 1}
        on_fault: hold
        agent: any
      q.1:
        takes: [0, 4]
        manual: GO?
        after:
          q.0: [0, 6]
        end_by: 40
      r.0:
        action: work
        agent: any
        takes: [4, 12]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: 1
        uses: [tool]
      r.1:
        action: work
        agent: any
        lasts: [4, 29]
        retry: {max: 2, wait: 1}
        after:
          r.0: [0, 6]
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: p.0, to: p.1}
    - {resource: lift, from: r.0, to: r.1}
    - {resource: any, from: r.0, to: r.1}
  troubles:
  - {kind: stall, at: 8, length: 5, agent: arm, acts: 3}
  orders:
  - {verb: look, at: 2}
  changes:
  - {at: 0.0015, room: 4}
  - {at: 0.004, room: 16}
  - {at: 12}
  network: pipe
  greeting: hello
  stamps_acks: true
  is_exact: true
  on_fault: skip
  patience: 4
  is_replayed: false
  seed: 282764
why blames a stall for the time that it then takes to know that a report is lost:
  plan:
    jitter: 1
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
      oven:
        acks: true
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, inf]
        delay: 0
        timeout: 4
      a1:
        action: work
        agent: arm
        takes: [1, 2]
        delay: [0, 5]
        retry: 2
        repeatable: true
        after:
          a0: [0, 0]
        on_stale: fail
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
        when:
          a0: [failed]
      a3:
        action: work
        agent: oven
        takes: [1, 9]
        delay: [0, 2]
        retry: 2
        repeatable: true
        after:
          a0: [0, inf]
        confirmed: true
        outcomes: [x, y]
        when:
          a1: [done]
      a4:
        action: work
        agent: oven
        takes: [4, 12]
        delay: never
        retry: 1
        when:
          a3: [failed]
      a5:
        action: work
        agent: oven
        takes: [1, 4]
        delay: 0
        retry: 2
        repeatable: true
        after:
          a4: [1, inf]
          a1: [1, inf]
      z0:
        takes: [1, 6]
        manual: GO?
        after:
          a0: [0, inf]
        always: true
  troubles:
  - {kind: rubbish, at: 1, length: 3, agent: oven}
  - {kind: kill, at: 4.5, length: 3, agent: oven, acts: 2, cuts_power: true}
  - {kind: kill, at: 6.103, length: 15, agent: arm, acts: 2, tears: true}
  - {kind: freeze, at: 8, length: 0.7, agent: arm, acts: 3, tears: true}
  - {kind: stall, at: 8.004, length: 3, agent: oven, tears: true}
  orders:
  - {verb: fail, at: 1}
  - {verb: skip, at: 12}
  mishaps: {a0.end: doubt}
  network: pipe
  greeting: null
  is_replayed: false
  seed: 246983
a step that may have started before a power cut is skipped, and has a unit:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: arm
        takes: [2, 5]
        delay: [0, 5]
        retry: {max: 2, wait: 1}
        on_fault: continue
      p.1:
        action: work
        agent: any
        takes:
          arm: [2, 2]
          oven: [0, 8]
        delay: [1, 3]
        retry: 1
        on_fault: continue
        after:
          p.0: [0, 6]
        uses: {clamps: 1}
      q.0:
        action: work
        takes: [2, 10]
        delay: [1, 3]
        retry: 2
        repeatable: true
        uses: {tool: 1, clamps: 1}
      q.1:
        action: work
        agent: any
        lasts: [2, 10]
        uses: [tool]
        after:
          q.0: [0, 6]
        end_by: 40
    holds:
    - {resource: lift, from: q.0, to: q.1}
  troubles:
  - {kind: kill, at: 3.03, length: 1.5, agent: oven, cuts_power: true}
  - {kind: cut, at: 2.606, length: 15, agent: oven, acts: 5, tears: true}
  - {kind: reboot, at: 3, length: 70, agent: oven, acts: 1}
  orders:
  - {verb: skip, at: 6.041}
  mishaps: {p.0@2.end: fail, q.0@2.end: doubt}
  sessions: true
  on_fault: function
  is_replayed: false
  seed: 306773
the last step of a reservation is skipped after a power cut:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 0.5}
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes: [4, 7]
        delay: [1, 3]
        uses: [tool]
      p.1:
        action: work
        takes: [1, 9]
        delay: [0, inf]
        retry: {max: 2, wait: 1}
        uses: [tool]
        after:
          p.0: [0, inf]
        agent: any
        end_by: 20
      q.0:
        action: work
        agent: any
        takes: [1, 9]
        delay: 0
        retry: 2
        repeatable: true
        uses: [tool]
      q.1:
        action: work
        agent: arm
        takes: [1, 2]
        delay: 1
        retry: {max: 2, wait: 1}
        after:
          q.0: [0, 6]
        end_by: 40
    holds:
    - {resource: lift, from: p.0, to: p.1}
  troubles:
  - {kind: kill, at: 4.841, length: 3, agent: arm, cuts_power: true}
  - {kind: stall, at: 6.623, length: 15, agent: arm, tears: true}
  - {kind: reboot, at: 5.004, length: 15, agent: oven, acts: 5}
  - {kind: kill, at: 1.004, length: 1.5, agent: arm, tears: true}
  - {kind: refuse, at: 12.814, length: 70, agent: oven, tears: true}
  orders:
  - {verb: fail, at: 8}
  - {verb: skip, at: 6}
  - {verb: withdraw, at: 2.5, step: oven}
  - {verb: restore, at: 3.5, step: oven}
  mishaps: {q.1@2.end: fail}
  worlds: routed
  patience: 4
  is_replayed: false
  seed: 325374
the retry of a reservation that never had its turn comes after one that had:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        takes: [0, 3]
        delay: 0
        retry: {max: 2, wait: 1}
        on_stale: fail
        agent: any
      p.1:
        action: work
        agent: any
        takes:
          arm: [1, 1]
          oven: [1, 4]
        delay: never
        uses: [lift]
        after:
          p.0: [0, 6]
      q.0:
        action: work
        agent: any
        takes: [1, 1]
        delay: 0
        retry: 1
        on_stale: fail
      q.1:
        action: work
        agent: any
        takes: [0, 0]
        delay: [1, 3]
        on_stale: fail
        after:
          q.0: [0, 6]
        end_by: 40
      r.0:
        action: work
        agent: any
        takes:
          arm: [1, 4]
          oven: [4, 4]
        delay: 0
        retry: 1
        uses: {clamps: 1}
      r.1:
        action: work
        agent: any
        takes:
          arm: [4, 7]
          oven: [1, 4]
        delay: [0, 2]
        after:
          r.0: [0, inf]
        uses: {clamps: 2}
        end_by: 20
      s.0:
        action: work
        agent: any
        takes: [1, 2]
        delay: never
        uses: {lift: 1, clamps: 1}
      s.1:
        takes: [0, 4]
        manual: GO?
        uses: {tool: 1, lift: 1, clamps: 2}
        on_stale: fail
        after:
          s.0: [0, 6]
    holds:
    - {resource: any, from: p.0, to: p.1}
    - {resource: any, from: q.0, to: q.1}
    - {resource: lift, from: r.0, to: r.1}
    - {resource: any, from: r.0, to: r.1}
  troubles:
  - {kind: kill, at: 0.5, length: 15, agent: arm, tears: true, cuts_power: true}
  mishaps: {p.1.end: doubt, p.1@2.end: doubt, q.0.end: fail, q.1@2.end: fail, s.1.end: hurry, s.1@2.end: doubt}
  network: pipe
  worlds: two
  greeting: null
  stamps_acks: true
  on_fault: function
  is_replayed: false
  has_checkpoints: true
  seed: 301970
two steps in doubt are retried behind the step that really had their units:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven:
        acks: false
        delay: [0, 1]
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: oven
        takes: [1, 9]
        delay: 1
        retry: 2
        repeatable: true
        uses: [tool]
      p.1:
        action: work
        agent: oven
        takes: [4, 12]
        delay: 0
        retry: {max: 2, wait: 1}
        on_fault: continue
        after:
          p.0: [0, 6]
      q.0:
        action: work
        agent: any
        takes:
          arm: [0, 1]
          oven: [0, 1]
        delay: [1, 3]
        retry: {max: 2, wait: 1}
      q.1:
        action: work
        lasts: [4, 10]
        after:
          q.0: [0, inf]
        agent: any
        end_by: 40
      r.0:
        action: work
        agent: any
        takes: [4, 12]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: 2
        repeatable: true
        uses: {tool: 1, lift: 1, clamps: 2}
      r.1:
        action: work
        agent: arm
        takes: [4, 4]
        delay: never
        after:
          r.0: [0, 6]
        end_by: 40
      s.0:
        action: work
        takes: [2, 3]
        delay: never
        retry: 2
        repeatable: true
        agent: any
      s.1:
        action: work
        agent: any
        lasts: [1, 7]
        retry: {max: 2, wait: 1}
        uses: [tool, lift]
        after:
          s.0: [0, 12]
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: q.0, to: q.1}
  troubles:
  - {kind: rubbish, at: 0.5, length: 3, agent: arm}
  - {kind: reboot, at: 2.5, length: 3, agent: oven, acts: 2}
  - {kind: delay news, at: 0.0015, length: 3, agent: oven, acts: 5}
  - {kind: duplicate, at: 1.5, length: 0.7, agent: arm}
  - {kind: kill, at: 6.0015, length: 0.05, agent: arm, acts: 1, tears: true, cuts_power: true}
  changes:
  - {at: 2.004, room: 4}
  mishaps: {p.1@2.end: fail, q.1@2.end: overrun, r.0.end: doubt, r.0@2.end: fail, s.1.end: overrun, s.1@2.end: doubt, n0.end: fail}
  network: mqtt3
  worlds: two
  sessions: true
  stamps_acks: true
  on_fault: function
  is_replayed: false
  seed: 354178
a failed step keeps its unit from a step at fault that may start again:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        takes: [1, 1]
        delay: [0, 2]
        retry: {max: 2, wait: 1}
        on_stale: fail
        agent: any
        uses: {clamps: 2}
      p.1:
        action: work
        agent: any
        takes:
          arm: [4, 7]
          oven: [1, 4]
        delay: [0, inf]
        after:
          p.0: [0, inf]
        end_by: 20
      q.0:
        action: work
        agent: any
        takes:
          arm: [1, 2]
          oven: [4, 4]
        delay: [0, 2]
        timestamped: true
        retry: {max: 2, wait: 1}
        uses: [tool]
      q.1:
        action: work
        agent: any
        lasts: [1, 9]
        retry: 2
        repeatable: true
        uses: [tool]
        after:
          q.0: [0, 12]
        end_by: 20
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: p.0, to: p.1}
    - {resource: lift, from: q.0, to: q.1}
    - {resource: any, from: q.0, to: q.1}
  troubles:
  - {kind: kill, at: 0.004, length: 2, agent: oven, acts: 5, cuts_power: true}
  changes:
  - {at: 0.004, room: 16}
  mishaps: {p.0.end: fail, q.0.end: fail, n1.end: fail, n1@2.end: fail}
  network: pipe
  greeting: null
  one_robot: true
  sessions: true
  stamps_acks: true
  is_exact: true
  on_fault: continue
  is_replayed: false
  seed: 313678
a retry that has moved to another member keeps its place in that queue:
  plan:
    jitter: 0.5
    eager: true
    agents:
      arm: {acks: false, delay: 0, stops_in: 2.5}
      oven: {acks: true, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes:
          arm: [1, 9]
          oven: [4, 7]
        delay: 1
        retry: {max: 2, wait: 1}
      p.1:
        action: work
        agent: any
        takes:
          arm: [1, 1]
          oven: [0, 0]
        delay: 0
        after:
          p.0: [0, 12]
        uses: {clamps: 1}
        end_by: 40
      q.0:
        action: work
        lasts: [4, 20]
        retry: {max: 2, wait: 1}
        agent: any
      q.1:
        action: work
        takes:
          arm: [4, 4]
          oven: [1, 4]
        delay: 0
        retry: {max: 2, wait: 1}
        uses: [tool]
        after:
          q.0: [0, 6]
        agent: any
      r.0:
        action: work
        agent: any
        lasts: [4, 37]
        retry: {max: 2, wait: 1}
      r.1:
        action: work
        agent: any
        takes:
          arm: [1, 4]
          oven: [1, 2]
        delay: [0, 2]
        retry: {max: 2, wait: 1}
        after:
          r.0: [0, inf]
        end_by: 20
    holds:
    - {resource: lift, from: q.0, to: q.1}
    - {resource: any, from: q.0, to: q.1}
    - {resource: lift, from: r.0, to: r.1}
    - {resource: any, from: r.0, to: r.1}
  orders:
  - {verb: withdraw, at: 1.0015, step: arm}
  - {verb: restore, at: 101.0015, step: arm}
  mishaps: {q.0.end: doubt}
  greeting: hello
  stamps_acks: true
  on_fault: function
  patience: 4
  is_replayed: false
  seed: 355975
a failed step keeps its unit from an optional job:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: false, delay: 0}
      oven: {acks: false, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: any, from: p.0, to: p.1}
    jobs:
      p:
        when:
          a0: [x]
        after: a0
      q:
        when:
          a0: [x]
      r: {optional: true, after: q}
    activities:
      a0:
        action: work
        takes: [1, 4]
        delay: 0
        outcomes: [x, y]
      p.0:
        action: work
        agent: any
        lasts: [1, 9]
        retry: 1
        uses: {clamps: 2}
        when:
          a0: [x]
        after:
          a0: [0, inf]
      p.1:
        action: work
        agent: any
        takes: [1, 2]
        delay: [1, 3]
        retry: {max: 2, wait: 1}
        on_stale: fail
        after:
          p.0: [0, inf]
        uses: {clamps: 2}
        when:
          a0: [x]
      q.0:
        action: work
        lasts: [1, 17]
        stops_in: 1
        uses: [tool]
        agent: any
        when:
          a0: [x]
      q.1:
        action: work
        agent: any
        takes: [1, 4]
        delay: [0, 2]
        timestamped: true
        retry: {max: 2, wait: 1}
        uses: [lift]
        after:
          q.0: [0, inf]
        when:
          a0: [x]
      r.0:
        action: work
        agent: arm
        lasts: [1, 26]
        optional: with its job
        after:
          q.1: [0, inf]
      r.1:
        action: work
        agent: any
        takes: [1, 2]
        delay: 0
        after:
          r.0: [0, inf]
        outcomes: [x, y]
        timestamped: false
        optional: with its job
      r.2:
        action: work
        takes: [1, 2]
        delay: never
        retry: {max: 2, wait: 1}
        uses: [tool]
        when:
          r.1: [x]
        after:
          r.1: [0, inf]
        optional: with its job
  mishaps: {p.1.end: doubt, q.1.end: overrun, r.2@2.end: hurry, n0.end: fail, n1.end: hurry}
  network: mqtt3
  greeting: hello
  stamps_acks: true
  on_fault: continue
  seed: 301688
a person asks again after a NO GO, and confirms the attempt that is stale:
  plan:
    jitter: 0.5
    eager: false
    agents:
      arm:
        acks: false
        delay: [0, 1]
      oven: {acks: false, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: lift, from: p.again1.0, to: p.again1.1}
    jobs:
      p:
        again:
          when:
            '1': [y]
          max: 1
        optional: true
      r:
        again:
          when:
            '1': [y]
          max: 1
        always: true
    activities:
      a0:
        action: work
        takes: [1, 1]
        delay: [0, 2]
        outcomes: [x, y]
      p.0:
        action: work
        agent: any
        lasts: [0, 26]
        optional: with its job
      p.1:
        action: work
        agent: arm
        takes: [2, 5]
        delay: 1
        retry: 1
        on_fault: continue
        after:
          p.0: [0, inf]
        outcomes: [x, y]
        timestamped: false
        optional: with its job
      p.again1.0:
        action: work
        agent: any
        lasts: [0, 26]
        after:
          p.1: [0, inf]
        when:
          p.1: [y]
        optional: with its job
      p.again1.1:
        action: work
        agent: arm
        takes: [2, 5]
        delay: 1
        retry: 1
        on_fault: continue
        after:
          p.again1.0: [0, inf]
        outcomes: [x, y]
        timestamped: false
        when:
          p.1: [y]
        optional: with its job
      r.0:
        takes: [1, 6]
        manual: GO?
        uses: [tool, lift]
        on_stale: fail
        always: true
        end_by: 20
      r.1:
        action: work
        takes:
          arm: [1, 4]
          oven: [0, 0]
        delay: 0
        confirmed: true
        uses: [tool, lift]
        after:
          r.0: [0, inf]
        agent: any
        outcomes: [x, y]
        timestamped: false
        always: true
        end_by: 20
      r.again1.0:
        takes: [1, 6]
        manual: GO?
        uses: [tool, lift]
        on_stale: fail
        after:
          r.1: [0, inf]
        when:
          r.1: [y]
        always: true
        end_by: 20
      r.again1.1:
        action: work
        takes:
          arm: [1, 4]
          oven: [0, 0]
        delay: 0
        confirmed: true
        uses: [tool, lift]
        after:
          r.again1.0: [0, inf]
        agent: any
        outcomes: [x, y]
        timestamped: false
        when:
          r.1: [y]
        always: true
        end_by: 20
  troubles:
  - {kind: drop news, at: 3, length: 0.05, agent: oven, acts: 1}
  - {kind: drop news, at: 2, length: 7, agent: oven, acts: 1}
  - {kind: kill, at: 2.566, length: 15, agent: oven, acts: 3, cuts_power: true}
  - {kind: away, at: 6.004, length: 70, agent: oven}
  - {kind: kill, at: 6, length: 0.7, agent: arm, acts: 1, tears: true}
  orders:
  - {verb: cancel, at: 1.2570000000000001}
  - {verb: withdraw, at: 1.293, step: oven}
  - {verb: restore, at: 2.293, step: oven}
  changes:
  - {at: 4, room: 40}
  mishaps: {a0@2.end: fail, r.0.end: fail, r.1@2.end: overrun, r.again1.0@2.end: hurry, r.again1.1.end: fail}
  worlds: routed
  on_fault: hold
  stay_open: true
  is_replayed: false
  seed: 319333
a retry waits, as the step that closes its window needs a unit that a failed step keeps:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0}
      oven:
        acks: true
        delay: [0, 1]
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        lasts: [2, 30]
        retry: 2
        repeatable: true
        uses: {clamps: 2}
      p.1:
        action: work
        agent: any
        takes:
          arm: [1, 1]
          oven: [1, 2]
        delay: 0
        uses: [tool]
        after:
          p.0: [0, inf]
        end_by: 40
      q.0:
        action: work
        agent: any
        takes: [1, 9]
        delay: [0, 2]
        confirmed: true
        retry: 1
      q.1:
        action: work
        agent: any
        takes: [2, 3]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: 2
        repeatable: true
        uses: [tool]
        after:
          q.0: [0, 6]
    holds:
    - {resource: lift, from: p.0, to: p.1}
    - {resource: lift, from: q.0, to: q.1}
  troubles:
  - {kind: kill, at: 8.5, agent: arm, acts: 5}
  changes:
  - {at: 8.5, room: 16}
  mishaps: {p.1.end: fail, q.0.end: fail, n1.end: fail}
  network: pipe
  worlds: two
  greeting: hello
  sessions: true
  is_exact: true
  on_fault: hold
  is_replayed: false
  seed: 362570
a pause sends no end ahead of a start that is in doubt after a power cut:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: false, delay: 0.5}
      oven: {acks: false, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 2]
        delay: 1
      a4:
        action: work
        lasts: [0, 23]
        retry: {max: 2, wait: 1}
        after:
          a0: [0, inf]
        end_by: 2
      a5:
        action: work
        agent: arm
        lasts: [0, 0]
        retry: 1
        after:
          a0: [1, inf]
    events: [e1, e2, e3]
    constraints:
    - {from: a0.end, to: e1, min: 0}
    - {from: l1-1, to: e2, min: 1, max: 4}
    - {from: origin, to: e3, min: 1}
    contingent:
    - {from: e1, to: l1-2, min: 2, max: 3}
    - {from: l1-2, to: l1-1, min: 1, max: 4}
    - {from: l1-1, to: l1-0, min: 4, max: 7, delay: 0}
    - {from: e2, to: l2-1, min: 1, max: 1}
    - {from: l2-1, to: l2-0, min: 2, max: 10, delay: 0}
  troubles:
  - {kind: delay news, at: 1.392, length: 7, agent: oven, tears: true}
  - {kind: stall, at: 6.0015, length: 7, agent: arm, acts: 1, tears: true}
  - {kind: refuse, at: 12, length: 70, agent: arm}
  - {kind: kill, at: 0, length: 7, agent: oven, acts: 5, cuts_power: true}
  - {kind: pause, at: 4.462, length: 0.7, agent: arm, acts: 2, tears: true}
  mishaps: {n1.end: fail, l1-2: hurry, l1-1: doubt}
  network: mqtt3
  on_fault: skip
  is_replayed: false
  seed: 410776
a retry that goes stale keeps the unit with which its step failed:
  plan:
    jitter: 1
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
      oven: {acks: true, delay: 0}
    resources: {tool: 1, lift: 1}
    activities:
      p0:
        action: work
        agent: arm
        takes: [1, 9]
        delay: [0, 2]
        retry: {max: 2, wait: 1}
        uses: [lift]
        on_stale: fail
      p1:
        action: work
        agent: oven
        takes: [0, 0]
        delay: 0
        uses: [lift]
        after:
          p0: [0, inf]
      q0:
        action: work
        agent: arm
        takes: [4, 4]
        delay: [1, 3]
        on_fault: hold
      q1:
        takes: [0, 4]
        manual: GO?
        after:
          q0: [0, inf]
    holds:
    - {resource: lift, from: q0, to: q1}
  troubles:
  - {kind: robot's pause, at: 0.723, length: 70, agent: oven, acts: 3, tears: true}
  - {kind: reboot, at: 0.5, length: 3, agent: oven, acts: 5}
  - {kind: duplicate, at: 0, length: 1.5, agent: oven, acts: 5, tears: true}
  changes:
  - {at: 6.2780000000000005, room: 40}
  mishaps: {p0.end: fail, p1.end: doubt, q0@2.end: overrun, n0.end: fail, n1@2.end: overrun}
  network: pipe
  worlds: two
  greeting: null
  stamps_acks: true
  on_fault: continue
  is_replayed: false
  seed: 427187
an end that is put off may then take its longest, and push a command:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: false, delay: 0}
      oven:
        acks: false
        delay: [0, 1]
        stops_in: 2
    events: [c0, c1, c2, c3]
    contingent:
    - {from: c0, to: l0, min: 0, max: 3, delay: 0}
    constraints:
    - {from: c1, to: c0, min: 1}
    - {from: c1, to: c2, min: 2}
    - {from: origin, to: c0, min: 0}
    - {from: c1, to: l0, max: 4}
    - {from: c2, to: c3, min: 0}
    - {from: origin, to: c2, min: 0}
    - {from: c0, to: c2, min: 1}
    - {from: origin, to: l0, min: 8}
  orders:
  - {verb: look, at: 1.004}
  network: pipe
  worlds: routed
  one_robot: true
  stamps_acks: true
  lateness: 0.025
  seed: 409384
a restart that may have repeated a step is a failure that the plan branches on:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: false, delay: 0.5, stops_in: 2}
      oven: {acks: false, delay: 0, stops_in: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, 8]
        delay: [0, 2]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a2:
        action: work
        agent: oven
        lasts: [1, 12]
        retry: 2
        repeatable: true
        after:
          a0: [1, 10]
      a3:
        action: work
        agent: oven
        takes: [2, 14]
        delay: [0, 5]
        timeout: 11
        outcomes: [x, y]
        when:
          a0: [failed, y]
      z0:
        takes: [1, 6]
        manual: GO?
        start_after: 2
        after:
          a2: [0, inf]
        always: true
    constraints:
    - {from: a0.start, to: z0.end, max: 19}
  troubles:
  - {kind: outage, at: 2.542, length: 1.5, agent: arm, acts: 3, tears: true}
  - {kind: reboot, at: 2, length: 3, agent: arm, acts: 1}
  - {kind: kill, at: 6.0015, length: 1.5, agent: arm, acts: 2}
  - {kind: delay commands, at: 1.196, length: 1.5, agent: oven, acts: 1}
  - {kind: pause, at: 12, length: 3, agent: oven, acts: 2, tears: true}
  - {kind: set clock, at: 5.5, length: -2}
  orders:
  - {verb: look, at: 0.0015}
  worlds: two
  sessions: true
  stamps_acks: true
  on_fault: hold
  patience: 4
  seed: 412407
a stop goes in a pause, though the start that it is tied to waits:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven: {acks: true, delay: 0}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 2]
        delay: 0
      a2:
        action: work
        agent: arm
        lasts: [4, 27]
        retry: 2
        repeatable: true
        after:
          a0: [1, inf]
        on_fault: skip
      a4:
        action: work
        agent: oven
        lasts: [4, 25]
        stops_in: 1
        after:
          a2: [0, inf]
      a5:
        action: work
        agent: arm
        takes: [1, 2]
        delay: 0
        retry: 1
        end_by: 9
      a6:
        action: work
        agent: arm
        lasts: [1, 7]
        retry: 1
        after:
          a5: [0, inf]
          a2: [0, inf]
        start_after: 2
      a7:
        action: work
        lasts: [0, 21]
        retry: {max: 2, wait: 1}
    events: [e1, e3]
    constraints:
    - {from: origin, to: e1, min: 4}
    - {from: a0.start, to: e3, min: 2}
    - {from: a2.end, to: a5.start, min: 0}
    - {from: a4.start, to: a2.end, min: 0}
    contingent:
    - from: e1
      to: l1-0
      min: 0
      max: 8
      delay: [0, 5]
  troubles:
  - {kind: away, at: 2, length: 0.05, agent: arm, acts: 2, tears: true}
  - {kind: robot's pause, at: 4.5, length: 3, agent: oven, acts: 2, tears: true}
  - {kind: kill, at: 2.0015, length: 0.05, agent: arm, acts: 2}
  - {kind: delay news, at: 0.95, length: 3, agent: arm, tears: true}
  - {kind: duplicate, at: 0.004, length: 3, agent: oven, acts: 5, tears: true}
  orders:
  - {verb: confirm, at: 1.5}
  - {verb: skip, at: 0.5}
  worlds: routed
  greeting: hello
  sessions: true
  stamps_acks: true
  on_fault: hold
  is_replayed: false
  seed: 413207
a step queues behind one that waits for the unit of a failed step:
  plan:
    jitter: 0
    eager: true
    agents:
      arm: {acks: true, delay: 0.5, stops_in: 0.5}
      oven: {acks: false, delay: 0}
    pools:
      any: [arm, oven]
    resources: {tool: 1, lift: 2, clamps: 3}
    activities:
      p.0:
        action: work
        agent: any
        takes: [1, 1]
        delay: never
        uses: [tool]
      p.1:
        action: work
        agent: any
        takes: [0, 1]
        delay: 0
        retry: 1
        after:
          p.0: [0, 12]
        uses: {clamps: 2}
        end_by: 40
      q.0:
        takes: [0, 4]
        manual: GO?
      q.1:
        action: work
        agent: any
        takes: [1, 4]
        delay: [0, inf]
        uses: {tool: 1, clamps: 2}
        after:
          q.0: [0, inf]
      r.0:
        takes: [1, 6]
        manual: GO?
        uses: [lift]
        on_fault: continue
      r.1:
        takes: [0, 4]
        manual: GO?
        after:
          r.0: [0, 12]
        uses: {clamps: 1}
        end_by: 40
    holds:
    - {resource: any, from: p.0, to: p.1}
    - {resource: lift, from: q.0, to: q.1}
  troubles:
  - {kind: kill, at: 3.5, length: 15, agent: oven, cuts_power: true}
  changes:
  - {at: 1.683, force: true, room: 40}
  - {at: 2.421, room: 40}
  mishaps: {p.0.end: fail, p.1@2.end: overrun, r.1.end: fail}
  worlds: two
  stamps_acks: true
  on_fault: continue
  patience: 4
  is_replayed: false
  seed: 426164
a forced change lengthens a step in the instant in which its follower was sent:
  plan:
    jitter: 0
    eager: false
    agents:
      arm:
        acks: true
        delay: [0, 1]
        stops_in: 0.5
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [0, 0]
        delay: 0
      a1:
        action: work
        agent: oven
        takes: [1, 9]
        delay: 0
        after:
          a0: [0, inf]
        on_fault: hold
      a2:
        action: work
        lasts: [0, 1]
        retry: 1
        after:
          a1: [0, inf]
          a0: [0, inf]
    constraints:
    - {from: a0.start, to: a2.end, min: 0}
    - {from: a2.end, to: a1.end, min: 0}
    - {from: a1.start, to: a0.start, min: 0}
  troubles:
  - {kind: detach, at: 0, length: 70, agent: oven, acts: 1}
  - {kind: set clock, at: 12, length: -3600}
  changes:
  - {at: 3.062, force: true, room: 4}
  mishaps: {a2.end: overrun, n0.end: overrun}
  network: pipe
  worlds: routed
  sessions: true
  stamps_acks: true
  lateness: 0.025
  on_fault: continue
  is_replayed: false
  seed: 426235
a clock's error hides that a report came later than its bounds allow:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 2}
      oven: {acks: true, delay: 0.5, stops_in: 2}
    activities:
      a0:
        agent: arm
        action: work
        takes: [1, 9]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        outcomes: [x, y, z]
        end_by: 9
      a1:
        action: work
        agent: oven
        takes: [2, 3]
        delay: [0, 2]
        timestamped: true
        retry: {max: 2, wait: 1}
        optional: true
      z0:
        action: work
        agent: oven
        takes: [4, 7]
        delay: [1, 3]
        timestamped: true
        clock_error: 0.5
        retry: {max: 2, wait: 1}
        after:
          a0: [0, 3]
          a1: [0, inf]
        always: {once: a0}
  troubles:
  - {kind: reboot, at: 0, length: 0.05, agent: arm, tears: true}
  - {kind: delay news, at: 3.004, length: 3, agent: arm}
  changes:
  - {at: 1.662, room: 40}
  mishaps: {a0@2.end: doubt, a1@2.end: fail, z0@2.end: overrun, n1.end: hurry}
  network: pipe
  worlds: routed
  one_robot: true
  sessions: true
  stamps_acks: true
  on_fault: function
  patience: 4
  is_replayed: false
  seed: 409964
a person fails a step in doubt in the instant in which its turn comes:
  plan:
    jitter: 1
    eager: false
    agents:
      arm: {acks: true, delay: 0}
      oven:
        acks: true
        delay: [0, 1]
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 2]
        delay: [0, 5]
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: arm
        lasts: [1, 21]
        retry: {max: 2, wait: 0, proved: true}
        start_after: 2
        repeatable: true
  troubles:
  - {kind: kill, at: 1.0015, length: 3, agent: oven, acts: 2, cuts_power: true}
  orders:
  - {verb: fail, at: 3}
  changes:
  - {at: 8.004, room: 8, adds_a_branch: true}
  network: pipe
  worlds: two
  stamps_acks: true
  on_fault: skip
  is_replayed: false
  seed: 411887
a report that comes after a cancel shows that a lossy step overran its bounds:
  plan:
    jitter: 0
    eager: false
    agents:
      arm: {acks: true, delay: 0, stops_in: 2}
      oven: {acks: true, delay: 0.5}
    activities:
      a0:
        agent: arm
        action: work
        takes: [2, 2]
        delay: [0, 2]
        timestamped: true
        outcomes: [x, y]
        lossy: true
        confirmed: false
        if_silent: y
      a1:
        action: work
        agent: arm
        takes: [1, 8]
        delay: [0, 2]
        timestamped: true
        timeout: 5
        outcomes: [x, y]
        when:
          a0: [y]
      a2:
        action: work
        agent: oven
        takes: [1, 4]
        delay: 0
        retry: 2
        repeatable: true
        after:
          a0: [1, inf]
      a3:
        takes: [0, inf]
        manual: GO?
        after:
          a2: [0, inf]
        on_stale: fail
        when:
          a1: [done, y]
      a4:
        takes: [0, inf]
        manual: GO?
        after:
          a3: [0, inf]
      a5:
        action: work
        agent: arm
        takes: [0, 0]
        delay: [0, 5]
        after:
          a4: [0, inf]
          a1: [0, inf]
        lossy: true
        confirmed: false
        when:
          a1: [failed]
  troubles:
  - {kind: cut, at: 1.541, length: 7, agent: arm}
  orders:
  - {verb: confirm, at: 12.856}
  - {verb: skip, at: 1}
  - {verb: cancel, at: 4}
  mishaps: {a0.end: overrun}
  on_fault: continue
  patience: 4
  is_replayed: false
  seed: 432809
