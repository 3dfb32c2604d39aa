version: 1
agents:
  spindle: {jitter: 1, stops_in: 8}
activities:
  mill: {agent: spindle, lasts: 60}
  open: {takes: [1, 2], after: mill, stops_in: 500 ms}
labels:
  rinse: {stops_in: 2}
constraints:
  - {from: rinse.start, to: rinse.end, min: 5, max: 9}
