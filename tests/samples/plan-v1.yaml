# Frozen: every key of version 1. Later releases must open this file as it is.
$schema: plan.schema.json
version: 1
name: every key
notes: {author: Zoë, revision: 3}
unit: min
jitter: 100 ms
agents:
  r1: {delay: [0, 30 s], timestamped: true, confirmed: true, jitter: 0.2 s, notes: a rover}
  plc: {delay: 0}
events: [spare]
labels:
  scan: {agent: plc, action: scan, uses: [lidar], jitter: 0, external_report: true, on_fault: abort, patience: 5 s, notes: core form}
contingent:
  - {from: scan.start, to: scan.end, min: 1, max: 2.5, delay: 2 s, timestamped: true, confirmed: true, on_fault: continue, patience: 1, notes: [a, 1]}
  - {from: origin, to: dawn, min: 0, max: 1 h, delay: never}
  - {from: origin, to: mail, min: 0, max: 5, delay: [1, inf]}
constraints:
  - {from: scan.end, to: spare, min: 0, max: 10, cost: 2.5, fixed: true, notes: soon after}
activities:
  fetch:
    agent: r1
    takes: [1, 2]
    delay: [1 s, 20 s]
    timestamped: false
    confirmed: false
    jitter: 0.3 s
    start_after: 0.5
    action: {name: drive, to: dock, speed: 0.5}
    uses: [dock, arm]
    external_report: true
    on_fault: continue
    patience: 10 s
    notes: first
  belt: {agent: plc, lasts: [20 s, 5], after: {fetch: [0, 45 s]}, action: belt}
  drop: {agent: r1, takes: [10 s, 20 s], after: fetch, during: belt, end_by: 10}
  beep: {lasts: 1 s, after: [drop, belt]}
