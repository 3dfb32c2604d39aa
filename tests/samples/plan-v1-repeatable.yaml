version: 1
activities:
  weigh: {takes: [2, 4], retry: 1, repeatable: true}
labels:
  rinse: {repeatable: true}
contingent:
  - {from: rinse.start, to: rinse.end, min: 5, max: 9}
