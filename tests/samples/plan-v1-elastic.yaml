version: 1
unit: min
jitter: 3 s
labels:
  cure: {}
constraints:
  - {from: cure.start, to: cure.end, min: 29.95, max: 30.05, elastic: true}
