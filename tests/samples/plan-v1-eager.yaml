version: 1
eager: true
agents:
  auv: {delay: [0, 30], timestamped: true, clock_error: 2}
activities:
  dive: {agent: auv, takes: [60, 120], clock_error: 1}
contingent:
  - {from: origin, to: sunrise, min: 0, max: 9, delay: [0, 4], timestamped: true, clock_error: 0.5}
