version: 1
unit: min
agents:
  rover: {delay: [0, 0.5], acks: true}
labels:
  review: {manual: "Is the core whole?", inputs: {core: drill}, retry: 1, on_stale: fail}
contingent:
  - {from: review.start, to: review.end, min: 1, max: inf, on_fault: hold}
activities:
  survey: {agent: rover, takes: [1, 2], retry: {max: 2, wait: 0.25}, on_fault: skip}
  go: {takes: [0, 10], manual: "GO for drill?", after: survey}
  drill: {agent: rover, takes: [5, 9], inputs: {site: survey, word: go}, after: {go: [1, 3]}, on_stale: fail}
